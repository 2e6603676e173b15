import { DAY } from '../../clock.js';
import { LEAST_HISTORY } from '../../past/trend.js';
import { counted, formatBytes, formatCount } from '../../text/format.js';
import type { Usage, UseFacts } from '../facts/space-use.js';
import { address, type Content, type Html, html, joined } from './html.js';
import { sizeAndQuota, volumeTable } from './inventory.js';
import type { Page } from './layout.js';
import {
  badge,
  DOT,
  empty,
  idOf,
  pageTitle,
  pairs,
  section,
  serverLink,
  sortedAs,
  table,
  UNKNOWN,
  volumeLink,
} from './parts.js';
import { caveats, changed, choiceField, csvLink, filterForm, signedBytes, textField } from './past-parts.js';
import { chart, sparkline } from './usage-plot.js';

const SPANS = { '': 'Last 30 days', '7d': 'Last 7 days', '90d': 'Last 90 days', '365d': 'Last year' };
const SOON = 30 * DAY;

export function usagePage(usage: Usage, query: URLSearchParams): Page {
  const { subjects, servers, partitions, groups, groupsOmitted, growers, growersSince } = usage;
  const [first] = subjects;
  const isVolume = first?.kind === 'volume';
  const isPart = first !== undefined && first.kind !== 'cell';
  const title = isPart ? `Usage of ${first.kind === 'group' ? 'the group ' : ''}${first.name}` : 'Usage';
  const links = [
    isPart && html`<a href="${address('usage', { cell: query.get('cell') ?? undefined })}">The whole cell</a>`,
    first?.kind === 'server' && serverLink(first.cell, first.name),
    isVolume
      ? volumeLink(first.cell, first.name, 'Its page')
      : html`<a href="${changed('volumes', query, { sort: 'used' })}">Its volumes</a>`,
    csvLink('usage', query),
  ];
  const fields = [
    choiceField(query, 'since', 'Growth over', SPANS),
    !isPart && textField(query, 'volume', 'Volume', 'a name or an id'),
  ];
  const parts = (id: string, heading: string, rows: UseFacts[], aside?: Content): Content =>
    rows.length > 0 && section(id, heading, useTable(rows, query), aside);
  const since = query.get('since') || '30d';
  return {
    title,
    isStill: true,
    body: [
      pageTitle(title, joined(links, DOT)),
      filterForm('usage', query, fields, isPart ? [first.kind] : []),
      caveats(usage),
      subjects.length > 0
        ? subjects.map((one) => overview(one, subjects.length > 1))
        : empty('Nothing is known of it here.'),
      parts('servers', 'Servers', servers, 'moves are not growth'),
      parts('partitions', 'Partitions', partitions, 'moves are not growth'),
      parts(
        'groups',
        'Groups',
        groups,
        groupsOmitted > 0 && `the largest; the CSV has ${formatCount(groupsOmitted)} more`,
      ),
      !isVolume &&
        section(
          'growers',
          'Largest growers',
          growers.length > 0
            ? volumeTable(growers)
            : empty(growersSince ? 'No volume has grown.' : 'No earlier sizes have been stored yet.'),
          growersSince !== undefined && [
            `since ${growersSince.slice(0, 10)}`,
            DOT,
            html`<a href="${changed('volumes', query, { sort: 'growth', since })}">More</a>`,
          ],
        ),
    ],
  };
}

function overview(use: UseFacts, isNamed: boolean): Html {
  const { kind, cell, name, volumes, usedBytes, growthSince, bytesPerDay, historyDays, partialAt, madeUpUntil } = use;
  const figures = pairs([
    ['Cell', isNamed && cell],
    [
      'Used',
      usedBytes === undefined
        ? UNKNOWN
        : [formatBytes(usedBytes), kind !== 'volume' && ` in ${counted(volumes ?? 0, 'read/write volume')}`],
    ],
    [kind === 'group' || kind === 'volume' ? 'Quota' : 'Disks', limit(use)],
    ['Growth', growthSince === undefined ? UNKNOWN : [growth(use), ` since ${growthSince.slice(0, 10)}`]],
    ['Trend', bytesPerDay !== undefined && `${signedBytes(bytesPerDay)} a day, from ${counted(historyDays, 'day')}`],
    ['Full', outlook(use, true)],
    ['First to fill', firstToFill(use)],
  ]);
  const remarks = [
    madeUpUntil !== undefined && [
      badge('pending', 'made up'),
      ` The past up to ${madeUpUntil.slice(0, 10)} was made up for the demo. `,
    ],
    partialAt.length > 0 && 'A hollow mark is a day on which a server could not be read.',
  ];
  return html`<div id="${idOf(kind, cell, name)}" class="card padded use">
    <div>${figures}</div>
    <div>
      ${chart(use)}
      <p class="remark">${remarks}</p>
    </div>
  </div>`;
}

function useTable(rows: UseFacts[], query: URLSearchParams): Html {
  const severalCells = new Set(rows.map(({ cell }) => cell)).size > 1;
  const since = query.get('since') || undefined;
  const target = ({ kind, cell, name, server }: UseFacts): string =>
    kind === 'partition'
      ? address('volumes', { cell, server, partition: name, sort: 'used' })
      : address('usage', { cell, [kind]: name, since });
  return table(
    ['Name', 'Volumes', 'Used', rows[0]?.kind === 'group' ? 'Quota' : 'Disks', 'Growth', 'Over time', 'Full'],
    rows.map((use) => ({
      id: idOf(use.kind, use.cell, use.name),
      cells: [
        html`<a href="${target(use)}">${use.name}</a> ${severalCells && use.cell}`,
        use.volumes === undefined ? UNKNOWN : formatCount(use.volumes),
        use.usedBytes === undefined ? UNKNOWN : html`<span class="whole">${formatBytes(use.usedBytes)}</span>`,
        limit(use),
        growth(use),
        sparkline(use),
        fullCell(use),
      ],
    })),
  );
}

/** What fills first sorts first. A partition is named only if it fills before the whole. */
function fullCell(use: UseFacts): Content {
  const content = [outlook(use, false), use.firstFull && ['; ', firstToFill(use)]];
  const soonest = use.outlook === 'full' ? 0 : Date.parse(use.firstFull?.fullAt ?? use.fullAt ?? '');
  return Number.isNaN(soonest) ? content : sortedAs(-soonest, content);
}

function limit({ kind, limitBytes, freeBytes = 0, usedBytes }: UseFacts): Content {
  if (limitBytes !== undefined) return sizeAndQuota({ usedBytes: limitBytes - freeBytes, quotaBytes: limitBytes });
  return (kind === 'group' || kind === 'volume') && usedBytes !== undefined ? 'unlimited' : UNKNOWN;
}

function growth({ growthBytes }: UseFacts): Content {
  return growthBytes === undefined ? UNKNOWN : html`<span class="whole">${signedBytes(growthBytes)}</span>`;
}

function fullDate(fullAt: string, atLength: boolean): Content {
  const left = (Date.parse(fullAt) - Date.now()) / 1000;
  if (left <= 0) return badge('warning', 'full now');
  const words = `about ${fullAt.slice(0, 10)}${atLength ? `, in ${counted(Math.round(left / DAY), 'day')}` : ''}`;
  return left < SOON ? badge('warning', words) : words;
}

function firstToFill({ kind, firstFull }: UseFacts): Content {
  if (!firstFull) return false;
  const { server, partition, fullAt } = firstFull;
  return [kind === 'cell' && `${server} `, `${partition} `, fullDate(fullAt, false)];
}

function outlook({ outlook: kind, fullAt = '', historyDays }: UseFacts, atLength: boolean): Content {
  if (kind === 'full') return badge('warning', 'full now');
  if (kind === 'filling') return fullDate(fullAt, atLength);
  const tooLittle = `There is too little history for a date: ${counted(historyDays, 'day')}, and it takes ${LEAST_HISTORY / DAY}.`;
  const words = {
    too_little_history: atLength ? tooLittle : 'too little history',
    not_growing: 'not growing',
    no_limit: 'no limit is known',
    over_ten_years: 'not in ten years',
  };
  return html`<span class="quiet">${words[kind]}</span>`;
}
