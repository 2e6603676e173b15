import { DATABASES } from '../../cell/databases.js';
import { counted, formatBytes, formatCount, formatPercent } from '../../text/format.js';
import { usedShare } from '../facts/health.js';
import type { CellFacts, ExporterFacts, Status } from '../facts/status.js';
import { runRows } from './collectors.js';
import { drainSection } from './draining.js';
import { address, type Content, type Html, html, joined } from './html.js';
import type { Page } from './layout.js';
import { ago, badge, DOT, empty, icon, idOf, section, staleMark, table } from './parts.js';
import { noteRows, problemGroups } from './problems.js';
import { silenceTable } from './silences.js';
import { serverCards } from './server-card.js';

export function overviewPage(status: Status, query: URLSearchParams): Page {
  const { state, groups, cells, servers, serverCount, notes, noteCount, collectors, exporter } = status;
  const link = (page: string, words: string): Html =>
    html`<a href="${address(page, { cell: query.get('cell') ?? undefined })}">${words}</a>`;
  const headline = headlineOf(status);
  const listed = groups.reduce((sum, { problems }) => sum + problems.length, 0);
  const firing = Object.values(status.counts).reduce((sum, count) => sum + count);
  return {
    title: headline,
    body: [
      html`<div id="verdict" class="verdict ${state}">
        ${icon(state)}
        <div>
          <h1 aria-live="polite">${headline}</h1>
          ${cells.map(cellLine)}
        </div>
      </div>`,
      html`<div id="problems">
        ${problemGroups(groups)}
        ${firing > listed && html`<p id="all" class="all">${link('problems', `All ${formatCount(firing)} problems`)}</p>`}
        ${warnings(status)}
      </div>`,
      status.silences.length > 0 &&
        section('silences', 'Silences', silenceTable(status.silences, false), link('silences', 'Add or expire')),
      drainSection(cells),
      section(
        'servers',
        'Servers',
        serverCards(servers),
        serverCount > servers.length
          ? link('servers', `The worst ${servers.length}; see all ${serverCount}`)
          : 'worst first',
      ),
      notes.length > 0 &&
        section(
          'notes',
          'Notes',
          noteRows(notes),
          noteCount > notes.length && link('notes', `All ${formatCount(noteCount)}`),
        ),
      section(
        'collectors',
        'Collectors',
        collectors.failing > 0 || collectors.total === 0
          ? runRows(collectors.runs, 1)
          : empty([badge('ok'), ` All ${formatCount(collectors.total)} worked at their last run.`]),
        [
          collectors.failing > 0 && [
            `${formatCount(collectors.failing)} of ${formatCount(collectors.total)} fail`,
            DOT,
          ],
          link('collectors', 'All, with their commands'),
        ],
      ),
      receivers(exporter),
    ],
  };
}

function headlineOf({ state, ready, counts, serverCount, collectors }: Status): string {
  const milder = [
    counts.info > 0 && `${formatCount(counts.info)} for information`,
    counts.silenced > 0 && `${formatCount(counts.silenced)} silenced`,
    counts.maintenance > 0 && `${formatCount(counts.maintenance)} in maintenance`,
  ];
  const leads = {
    critical: [counted(counts.critical, 'critical problem'), counts.warning > 0 && counted(counts.warning, 'warning')],
    warning: [counted(counts.warning, 'warning')],
    pending: ['Trouble, but no alert yet'],
    unknown: [
      !ready || (serverCount > 0 && collectors.failing === 0)
        ? 'The first readings are under way'
        : serverCount > 0
          ? 'Not everything can be read'
          : 'No server was found',
    ],
    ok: ['Nothing is wrong'],
  };
  if (state === 'maintenance') {
    const how = [counts.silenced > 0 && 'silenced', counts.maintenance > 0 && 'in maintenance']
      .filter(Boolean)
      .join(' or ');
    return `${counted(counts.maintenance + counts.silenced, 'problem')} ${how}, and nothing else is wrong`;
  }
  return [...leads[state], ...milder].filter(Boolean).join(', ');
}

function cellLine({ name, shard, servers, serversUp, serversUnread, volumes, space, vldb, quorum }: CellFacts): Html {
  const lost = Object.entries(quorum).flatMap(([service, has]) => (has ? [] : service));
  const isSound = DATABASES.every((service) => quorum[service]);
  const facts = [
    html`<a href="${address('', { cell: name })}"><b>${name}</b></a>`,
    shard.of > 1 && `shard ${shard.number} of ${shard.of}`,
    servers > 0 && `${serversUp} of ${counted(servers, 'server')} up`,
    lost.length > 0 ? html`<b>no quorum: ${lost.join(', ')}</b>` : isSound && 'databases have quorum',
    volumes !== undefined && counted(volumes, 'volume'),
    space && `${formatPercent(usedShare(space))} of ${formatBytes(space.sizeBytes)} used`,
    serversUnread > 0 && `not counting ${counted(serversUnread, 'unread server')}`,
    vldb?.stale && ['VLDB ', staleMark(vldb)],
  ];
  return html`<p>${joined(facts, DOT)}</p>`;
}

/** Trouble that is not a firing alert, such as a pending one or a failing collector. */
function warnings({ state, pending, collectors, exporter }: Status): Content {
  const line = (mark: Html, words: Content): Html => html`<p class="line">${mark}<span>${words}</span></p>`;
  const [failing] = state === 'unknown' ? collectors.runs : [];
  const lines = [
    ...pending.map((sign) => line(badge('pending'), sign)),
    failing &&
      line(badge('unknown'), [
        html`<a href="#collectors">${counted(collectors.failing, 'collector fails', 'collectors fail')}</a>. `,
        `${failing.collector} on ${failing.server ?? failing.cell}: ${failing.error?.message ?? ''}`,
      ]),
    !exporter.lastReloadSucceeded &&
      line(
        badge('warning', 'exporter'),
        html`The last reload failed; the log says why. The configuration in force was read
        ${ago(exporter.configLoadedAt)}.`,
      ),
    exporter.stateWriteErrors > 0 &&
      line(
        badge('warning', 'exporter'),
        `${counted(exporter.stateWriteErrors, 'write')} under state_dir failed; the log says why.`,
      ),
  ].filter(Boolean);
  return lines.length > 0 && html`<div id="amiss" class="card group">${lines}</div>`;
}

function receivers({ receivers: all }: ExporterFacts): Content {
  const rows = all.map(({ name, type, failing, lastError, sent, queued, lastSuccessAt }) => ({
    id: idOf('receiver', name),
    cells: [
      name === type ? name : `${name} (${type})`,
      failing
        ? [badge('warning', 'failing'), ' ', lastError]
        : sent > 0
          ? badge('ok')
          : badge('unknown', 'not tried yet'),
      [formatCount(sent), lastSuccessAt !== undefined && [', last ', ago(lastSuccessAt)]],
      formatCount(queued),
    ],
  }));
  return rows.length > 0 && section('receivers', 'Notifications', table(['Receiver', 'State', 'Sent', 'Queued'], rows));
}
