import { CHANGE_KINDS, type ChangeKind, changeWords } from '../../past/change.js';
import { counted, formatCount } from '../../text/format.js';
import type { ChangeFacts, ChangeList } from '../facts/changes.js';
import type { VolumePast } from '../facts/volume-past.js';
import type { VolumeDetail } from '../facts/volume.js';
import { address, type Content, type Html, html, joined } from './html.js';
import type { Page } from './layout.js';
import { ago, badge, DOT, empty, idOf, pager, pageTitle, section, table, utc, volumeLink } from './parts.js';
import { caveats, changed, choiceField, csvLink, filterForm, MADE_UP, textField } from './past-parts.js';

const LOSSES: ChangeKind[] = ['deleted', 'shrunk', 'server_removed'];
const SPANS = { '': 'All that is kept', '24h': 'Last 24 hours', '7d': 'Last 7 days', '30d': 'Last 30 days' };

const kindWords = (kind: string): string => kind.replace('_', ' ');

export function countOfKind(kind: string, count: number): string {
  const [noun, verb] = kind === 'quota' ? [kind, 'changed'] : kind.split('_');
  return verb === undefined ? `${formatCount(count)} ${kind}` : `${counted(count, noun ?? '')} ${verb}`;
}

export function changesPage(list: ChangeList, query: URLSearchParams): Page {
  const { changes, total, counts, watchedSince } = list;
  const kinds = Object.entries(counts).map(
    ([kind, count]) => html`<a href="${changed('changes', query, { kind })}">${countOfKind(kind, count)}</a>`,
  );
  const fields = [
    choiceField(query, 'since', 'When', SPANS),
    choiceField(query, 'kind', 'Kind', {
      '': 'All',
      ...Object.fromEntries(CHANGE_KINDS.map((kind) => [kind, kindWords(kind)])),
    }),
    textField(query, 'volume', 'Volume', 'a name or an id'),
    textField(query, 'server', 'Server', 'any'),
  ];
  return {
    title: 'Changes',
    body: [
      pageTitle(
        'Changes',
        joined([counted(total, 'change'), ...(kinds.length > 1 ? kinds : []), csvLink('changes', query)], DOT),
      ),
      filterForm('changes', query, fields),
      caveats(list),
      changes.length > 0 ? changeTable(changes) : empty('No change was found.'),
      watchedSince !== undefined &&
        html`<p class="remark below">
          Changes have been looked for since ${utc(watchedSince)}. Each has the time when it was found.
        </p>`,
      pager('changes', query, list),
    ],
  };
}

function changeTable(changes: ChangeFacts[]): Html {
  const hasBy = changes.some(({ by }) => by !== undefined);
  const severalCells = new Set(changes.map(({ cell }) => cell)).size > 1;
  const rows = changes.map((change) => {
    const { cell, kind, at, id, volume, server, partition, by, madeUp } = change;
    return {
      id: idOf(cell, kind, at, id, server, partition),
      cells: [
        [
          volume === undefined ? server : volumeLink(cell, kind === 'deleted' ? (id ?? volume) : volume, volume),
          severalCells && ` ${cell}`,
        ],
        LOSSES.includes(kind) ? badge('warning', kindWords(kind)) : kindWords(kind),
        [changeWords(change), ' ', madeUp && MADE_UP],
        ...(hasBy ? [by ?? html`<span class="quiet">unknown</span>`] : []),
        ago(at),
      ],
    };
  });
  return table(['Volume or server', 'Kind', 'What happened', ...(hasBy ? ['By'] : []), 'Found'], rows);
}

export function deletionNotice(past: VolumePast | undefined): Content {
  if (!past?.deleted) return false;
  const { at, after, id, by, madeUp } = past.deleted;
  const when =
    after === undefined
      ? `It was found gone at ${utc(at)}.`
      : `It was last seen at ${utc(after)}, and found gone at ${utc(at)}.`;
  const what = `This volume ${changeWords(past.deleted)}${by === undefined ? '' : `, by ${by}`}.`;
  return empty([badge('warning', 'deleted'), ` ${what} ${when} Its id was ${id ?? 'unknown'}. `, madeUp && MADE_UP]);
}

export function pastSection({ cell, name, past }: VolumeDetail): Content {
  if (!past) return false;
  const links = [
    (past.isListed || past.deleted) &&
      html`<a href="${address('usage', { cell, volume: name })}">Its size over time</a>`,
    past.changes.length > 0 && html`<a href="${address('changes', { cell, volume: name })}">All its changes</a>`,
  ];
  return section(
    'changes',
    'Changes',
    past.changes.length > 0 ? changeTable(past.changes) : empty('None was seen.'),
    joined(links, DOT),
  );
}
