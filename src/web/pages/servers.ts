import { CANARY_OPERATIONS } from '../../cell/canary.js';
import { counted, formatBytes, formatCount, formatDuration, formatLatency, formatPercent } from '../../text/format.js';
import type { ServerDetail, ServerList } from '../facts/servers.js';
import { busiestSections } from './activity.js';
import { eventRows } from './events.js';
import { runRows } from './collectors.js';
import { address, type Content, html, joined } from './html.js';
import type { Page } from './layout.js';
import {
  ago,
  alsoInCells,
  badge,
  DOT,
  empty,
  idOf,
  orders,
  pager,
  pageTitle,
  pairs,
  section,
  staleMark,
  table,
  UNKNOWN,
  volumeLink,
} from './parts.js';
import { problemGroups } from './problems.js';
import { gauges, serverCards } from './server-card.js';

const ORDERS = {
  worst: 'worst first',
  name: 'by name',
  fill: 'fullest partition',
  blocked: 'most blocked connections',
  volumes: 'most volumes',
};

export function serversPage(list: ServerList, query: URLSearchParams): Page {
  return {
    title: 'Servers',
    body: [
      pageTitle('Servers', [
        formatCount(list.total),
        DOT,
        html`<a href="${address('differences', { cell: query.get('cell') ?? undefined })}">How they differ</a>`,
      ]),
      list.total > 1 && orders('servers', query, ORDERS),
      serverCards(list.servers),
      pager('servers', query, list),
    ],
  };
}

export function serverPage(server: ServerDetail): Page {
  const { name, cell, state, groups, addresses, services, threads, version, uuid } = server;
  const clients = threads?.clients.map(({ address: client, calls }) => `${client} (${counted(calls, 'call')})`) ?? [];
  const identity = pairs([
    ['Addresses', addresses.join(', ') || UNKNOWN],
    ['Version', version ?? UNKNOWN],
    ['UUID', uuid],
    [
      'Services',
      services.map(({ name: service, up }) =>
        up === undefined
          ? badge('unknown', `${service} not asked`)
          : up
            ? badge('ok', service)
            : badge('critical', `${service} silent`),
      ),
    ],
    ['Clients with calls open', clients.length > 0 && joined(clients)],
  ]);
  const links = Object.entries({ volumes: 'Its volumes', history: 'Its history', silences: 'Silence it' }).map(
    ([page, words]) => html`<a href="${address(page, { cell, server: name })}">${words}</a>`,
  );
  return {
    title: name,
    body: [
      pageTitle([name, ' ', badge(state)], joined([cell, ...links], DOT)),
      alsoInCells('server', server),
      html`<div id="problems">${problemGroups(groups, { server: name })}${unlistedSigns(server)}</div>`,
      html`<div id="now" class="halves">
        <div class="card server">${gauges(server)}</div>
        <div class="card padded">${identity}</div>
      </div>`,
      activity(server),
      events(server),
      canaries(server),
      usage(server),
      transactions(server),
      processes(server),
      section('collectors', 'Collectors', runRows(server.runs)),
    ],
  };
}

/** An alert that is only pending is not among the problems, and still gives the server its state. */
function unlistedSigns({ signs, groups }: ServerDetail): Content {
  const shown = new Set(groups.flatMap(({ problems }) => problems.map(({ summary }) => summary)));
  const isCut = groups.some(({ count, problems }) => count > problems.length);
  const lines = signs
    .filter((sign) => !isCut && !shown.has(sign))
    .map((sign) => html`<p class="line">${badge('pending')}<span>${sign}</span></p>`);
  return lines.length > 0 && html`<div id="pending" class="card group">${lines}</div>`;
}

function activity({ cell, name, services, activity: busiest }: ServerDetail): Content {
  const more = html`<a href="${address('activity', { cell, server: name })}">More</a>`;
  return services.some((service) => service.name === 'fileserver') && busiestSections(busiest, more);
}

function events({ cell, name, events: latest }: ServerDetail): Content {
  const all = html`<a href="${address('events', { cell, server: name })}">All</a>`;
  return latest.length > 0 && section('events', 'Events', eventRows(latest, { withServer: false }), all);
}

function canaries({ cell, canaries: readings }: ServerDetail): Content {
  if (!readings) return undefined;
  const rows = readings.map((reading) => {
    const results = CANARY_OPERATIONS.map((operation) => reading.operations[operation]);
    const errors = new Set(results.flatMap((result) => result?.error ?? []));
    return {
      id: idOf('canary', reading.volume),
      cells: [
        reading.partition,
        volumeLink(cell, reading.volume),
        ...results.map((result) => {
          if (!result) return UNKNOWN;
          return result.error === undefined ? badge('ok', formatLatency(result.seconds)) : badge('critical', 'failed');
        }),
        [reading.setupFault ?? reading.untried ?? [...errors].join('; '), staleMark(reading)],
      ],
    };
  });
  return section('canaries', 'Canaries', table(['Partition', 'Volume', 'Write', 'Read', 'Create', 'Remark'], rows));
}

function usage({ usage: reading }: ServerDetail): Content {
  if (!reading) return undefined;
  const { hosts, clients, bytes, operations, caches, seconds, startedAt } = reading;
  const missed = caches.flatMap(({ name, gets, misses }) =>
    gets > 0 ? `${name.replace('_', ' ')} ${formatPercent(misses / gets)}` : [],
  );
  const summary = pairs([
    ['Started', ago(startedAt)],
    ['Known to it', `${counted(hosts, 'host')}, ${counted(clients, 'client')}`],
    ['Data', `${formatBytes(bytes.fetch)} fetched, ${formatBytes(bytes.store)} stored`],
    ['Cache misses', missed.length > 0 && joined(missed)],
  ]);
  const rows = operations.map(({ name, calls, meanSeconds }) => ({
    id: idOf('operation', name),
    cells: [name, formatCount(calls), meanSeconds === undefined ? UNKNOWN : formatLatency(meanSeconds)],
  }));
  const calls = rows.length > 0 ? table(['Operation', 'Calls', 'Mean time'], rows) : empty('It had no call.');
  const body = html`<div class="halves">
    <div>${calls}</div>
    <div class="card padded">${summary}</div>
  </div>`;
  return section('usage', 'Calls', body, [
    `in ${formatDuration(seconds)}, the exporter's own included `,
    staleMark(reading),
  ]);
}

function transactions({ cell, transactions: reading }: ServerDetail): Content {
  if (!reading) return undefined;
  const rows = reading.open.map(({ procedure, volume, partition, startedAt, progressAt }) => ({
    id: idOf(procedure, volume, partition, startedAt),
    cells: [
      procedure,
      volume === undefined ? UNKNOWN : volumeLink(cell, volume),
      partition ?? UNKNOWN,
      ago(startedAt),
      progressAt === undefined ? UNKNOWN : ago(progressAt),
    ],
  }));
  const body =
    rows.length > 0
      ? table(['Procedure', 'Volume', 'Partition', 'Began', 'Last progress'], rows)
      : empty('None is open.');
  const cut = reading.count > rows.length && `the first ${rows.length} of ${formatCount(reading.count)} `;
  return section('transactions', 'Transactions', body, [cut, staleMark(reading)]);
}

function processes({ processes: reading }: ServerDetail): Content {
  if (!reading) return undefined;
  const tones = { running: 'ok', stopped: 'critical', disabled: 'maintenance' } as const;
  const rows = reading.instances.map(({ name, state, status, starts, coreFile }) => ({
    id: idOf('process', name),
    cells: [name, badge(tones[state], state), [status, coreFile && '; it has left a core file'], starts ?? UNKNOWN],
  }));
  return section(
    'processes',
    'Processes',
    table(['Instance', 'State', 'bos says', 'Starts'], rows),
    staleMark(reading),
  );
}
