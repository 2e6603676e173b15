import { counted, formatCount } from '../../text/format.js';
import type { Match, VolumeSearch } from '../facts/volume-search.js';
import { address, type Html, html, joined } from './html.js';
import { inventoryForm, sizeAndQuota } from './inventory.js';
import type { Page } from './layout.js';
import { badge, cellAmong, empty, idOf, pageTitle, serverLink, table, UNKNOWN } from './parts.js';
import { siteOf, stateOf } from './volume.js';

/** By id where no entry has the name, which another volume may then have too. */
export function matchAddress({ cell, name, id, inVldb }: Match): string {
  return address('volume', { cell, name: inVldb ? name : id });
}

export function searchPage(search: VolumeSearch, query: URLSearchParams): Page {
  const { q, complete, total, offset, volumes, servers, next } = search;
  const severalCells = new Set(volumes.map(({ cell }) => cell)).size > 1;
  const rows = volumes.map((match) => {
    const { name, cell, id, inVldb, locked, replicas, home } = match;
    return {
      id: idOf(cell, id, name),
      cells: [
        html`<a href="${matchAddress(match)}">${name}</a> ${severalCells && cell}`,
        home ? siteOf(cell, home) : 'none',
        home && sizeAndQuota(home),
        home?.accessesToday === undefined ? UNKNOWN : formatCount(home.accessesToday),
        replicas,
        [
          home && stateOf(home),
          locked && badge('pending', 'locked'),
          inVldb === false && badge('warning', 'not in the VLDB'),
        ],
      ],
    };
  });
  const link = (id: string, after: string | undefined, words: string): Html =>
    html`<a id="${id}" rel="${id}" href="${address('volumes', { q, cell: query.get('cell') ?? undefined, after })}"
      >${words}</a
    >`;
  const none =
    total > 0
      ? 'There are no more.'
      : html`None was found. Give a part of a name, with no wildcard, or a whole id.
        ${q !== '' && html`If it was deleted or renamed, <a href="${address('changes', { volume: q, cell: query.get('cell') ?? undefined })}">its changes</a> tell.`}`;
  return {
    title: q ? `Volumes: ${q}` : 'Volumes',
    body: [
      pageTitle(
        'Volumes',
        q ? html`${counted(total, 'match', 'matches')} for <code>${q}</code>` : `${formatCount(total)}, by name`,
      ),
      servers.length > 0 &&
        html`<p id="servers" class="card empty">
          Servers: ${joined(servers.map((one) => [serverLink(one.cell, one.name), cellAmong(servers, one)]))}
        </p>`,
      inventoryForm(query),
      !complete &&
        empty([badge('unknown'), ' The VLDB has not been read, so only the listed partitions were searched.']),
      rows.length > 0
        ? table(['Volume', 'Site', 'Size and quota', 'Accesses today', 'Replicas', 'State'], rows)
        : empty(none),
      rows.length < total &&
        html`<nav id="pager" class="pager" aria-label="Pages">
          ${offset > 0 && link('first', undefined, 'First')}
          <span
            >${rows.length > 0 && `${formatCount(offset + 1)} to ${formatCount(offset + rows.length)} of ${formatCount(total)}`}</span
          >
          ${next !== undefined && link('next', next, 'Next')}
        </nav>`,
    ],
  };
}
