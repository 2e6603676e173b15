import { counted, formatBytes, formatCount, formatPercent } from '../../text/format.js';
import type { Inventory, InventoryVolume } from '../facts/inventory.js';
import { address, type Content, type Html, html, joined } from './html.js';
import type { Page } from './layout.js';
import {
  ago,
  badge,
  DOT,
  empty,
  idOf,
  pageTitle,
  serverLink,
  staleMark,
  table,
  UNKNOWN,
  utc,
  volumeLink,
} from './parts.js';
import { caveats, changed, choiceField, csvLink, filterForm, MADE_UP, signedBytes, textField } from './past-parts.js';
import { bar } from './plots.js';

const ORDERS = {
  name: 'Name',
  used: 'Largest',
  quota: 'Largest quota',
  fill: 'Fullest',
  accesses: 'Most accessed',
  growth: 'Most grown',
  'last-access': 'Longest idle',
  files: 'Most files',
};

export function inventoryForm(query: URLSearchParams): Html {
  const fields = [
    textField(query, 'match', 'Name begins', 'user\\.'),
    textField(query, 'server', 'Server', 'any'),
    textField(query, 'partition', 'Partition', 'any'),
    textField(query, 'group', 'Group', 'any'),
    textField(query, 'min_used', 'Size from', '10G'),
    textField(query, 'min_fill', 'Fill from', '90%'),
    textField(query, 'idle', 'Idle for', '180d'),
    textField(query, 'since', 'Growth over', '7d'),
    choiceField(query, 'kind', 'Kind', { rw: 'Read/write', ro: 'Read-only', bk: 'Backup', all: 'All' }),
    choiceField(query, 'sort', 'Order', ORDERS),
  ];
  return filterForm('volumes', query, fields, ['q', 'min_accesses', 'min_growth', 'limit']);
}

export function inventoryPage(inventory: Inventory, query: URLSearchParams): Page {
  const { total, offset, volumes, next, usedBytes, growthSince, idleSince, madeUp } = inventory;
  const link = (id: string, after: string | undefined, words: string): Html =>
    html`<a id="${id}" rel="${id}" href="${changed('volumes', query, { after })}">${words}</a>`;
  const aside = [
    counted(total, 'volume'),
    usedBytes > 0 && `${formatBytes(usedBytes)} in read/write volumes`,
    idleSince !== undefined && ['not used since ', utc(idleSince)],
    csvLink('volumes', query),
  ];
  return {
    title: 'Volumes',
    // Each refresh would go through every volume again, and move the rows under the reader.
    isStill: true,
    body: [
      pageTitle('Volumes', joined(aside, DOT)),
      inventoryForm(query),
      caveats(inventory),
      volumes.length > 0 ? volumeTable(volumes) : empty(total > 0 ? 'There are no more.' : 'No volume matches.'),
      growthSince !== undefined &&
        html`<p class="remark below">Growth counts from ${utc(growthSince)}. ${madeUp && MADE_UP}</p>`,
      volumes.length < total &&
        html`<nav id="pager" class="pager" aria-label="Pages">
          ${offset > 0 && link('first', undefined, 'First')}
          <span
            >${volumes.length > 0 && `${formatCount(offset + 1)} to ${formatCount(offset + volumes.length)} of ${formatCount(total)}`}</span
          >
          ${next !== undefined && link('next', next, 'Next')}
        </nav>`,
    ],
  };
}

export function volumeTable(volumes: InventoryVolume[]): Html {
  const severalCells = new Set(volumes.map(({ cell }) => cell)).size > 1;
  const rows = volumes.map((volume) => {
    const { name, cell, id, kind, server, partition, group, state, accessesToday, growthBytes, lastAccessAt, inVldb } =
      volume;
    return {
      id: idOf(cell, id, server, partition),
      cells: [
        [
          volumeLink(cell, inVldb ? name : id, name),
          severalCells && ` ${cell}`,
          ' ',
          state !== 'online' && badge(state === 'unread' ? 'unknown' : 'warning', state.replace('_', ' ')),
          inVldb === false && badge('warning', 'not in the VLDB'),
          staleMark(volume),
        ],
        [serverLink(cell, server), ' ', partition],
        group === undefined ? UNKNOWN : html`<a href="${address('usage', { cell, group })}">${group}</a>`,
        sizeAndQuota(volume),
        growthBytes === undefined
          ? kind === 'rw' && UNKNOWN
          : html`<a class="whole" href="${address('usage', { cell, volume: id })}">${signedBytes(growthBytes)}</a>`,
        accessesToday === undefined ? UNKNOWN : formatCount(accessesToday),
        lastAccessAt === undefined ? html`<span class="quiet">none known</span>` : ago(lastAccessAt),
      ],
    };
  });
  return table(['Volume', 'Site', 'Group', 'Size and quota', 'Growth', 'Accesses today', 'Last access'], rows);
}

export function sizeAndQuota({ usedBytes, quotaBytes }: { usedBytes?: number; quotaBytes?: number }): Content {
  if (usedBytes === undefined) return UNKNOWN;
  if (!quotaBytes) return `${formatBytes(usedBytes)}, no quota`;
  const share = usedBytes / quotaBytes;
  return html`<span class="usage"
    >${bar(share, undefined)} ${formatBytes(usedBytes)} of ${formatBytes(quotaBytes)}
    <span class="quiet">${formatPercent(share)}</span></span
  >`;
}
