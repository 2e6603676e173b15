import { createHash } from 'node:crypto';
import type { Severity } from '../../alerts/alert.js';
import { formatCount, formatDuration } from '../../text/format.js';
import type { State } from '../../alerts/health.js';
import type { Paging } from '../facts/selection.js';
import type { Freshness } from '../facts/time.js';
import { address, type Content, type Html, html, joined } from './html.js';

export type Tone = State | Severity;

export const DOT = html`<span class="dot" aria-hidden="true">&nbsp;&middot; </span>`;
export const UNKNOWN = html`<span class="quiet">unknown</span>`;

const CIRCLE = 'M8 .5a7.5 7.5 0 1 0 0 15a7.5 7.5 0 1 0 0-15';

/** An outline and a mark for each, so that colour is never the only sign. */
const ICONS: Record<Tone, [string, string]> = {
  critical: ['M5 .5h6L15.5 5v6L11 15.5H5L.5 11V5z', 'M5.5 5.5l5 5m0-5l-5 5'],
  warning: ['M8 .5L16 15H0z', 'M8 6v3.5m0 3v.01'],
  info: ['M1 1h14v14H1z', 'M8 4.5v.01m0 3v4'],
  pending: [CIRCLE, 'M8 4v4l3 2'],
  unknown: ['M8 0l8 8l-8 8l-8-8z', 'M5.5 8h5'],
  maintenance: [CIRCLE, 'M6 5.5v5m4-5v5'],
  ok: [CIRCLE, 'M4.5 8.5l2.5 2.3l4.5-5.3'],
};

export function icon(tone: Tone): Html {
  const [outline, mark] = ICONS[tone];
  return html`<svg class="icon ${tone}" viewBox="0 0 16 16" aria-hidden="true">
    <path d="${outline}" />
    <path class="mark" d="${mark}" />
  </svg>`;
}

export function badge(tone: Tone, words: Content = tone === 'ok' ? 'OK' : tone): Html {
  return html`<span class="badge ${tone}">${icon(tone)}${words}</span>`;
}

export function command(line: string): Html {
  // A line may break between words only, since a flag that is cut at its dash reads wrongly.
  const words = line.split(' ').map((word, at) => [at > 0 && ' ', html`<span>${word}</span>`]);
  return html`<div class="command"><code>${words}</code><button type="button" data-copy hidden>Copy</button></div>`;
}

/** The catalogue's texts have commands between backticks. */
export function prose(text: string): Content {
  return text.split('`').map((part, at) => (at % 2 === 1 ? html`<code>${part}</code>` : part));
}

export function age(time: string): string {
  return formatDuration((Date.now() - Date.parse(time)) / 1000);
}

export function utc(time: string): string {
  return `${time.slice(0, 10)} ${time.slice(11, 19)} UTC`;
}

export function ago(time: string): Html {
  return html`<time datetime="${time}" title="${utc(time)}">${age(time)} ago</time>`;
}

export function until(time: string): Html {
  const left = formatDuration((Date.parse(time) - Date.now()) / 1000);
  return html`<time datetime="${time}" title="${utc(time)}">in ${left}</time>`;
}

export function staleMark(reading: Partial<Freshness> | undefined): Content {
  return (
    reading?.stale && reading.readAt !== undefined && html`<span class="stale">stale, ${age(reading.readAt)} old</span>`
  );
}

export function serverLink(cell: string | undefined, name: string): Html {
  return html`<a href="${address('server', { cell, name })}">${name}</a>`;
}

/** Names the cell of an item in a list that has several, unless the item's own name does. */
export function cellAmong(all: { cell: string }[], { cell, name }: { cell: string; name: string }): Content {
  const isNeeded = all.some((one) => one.cell !== cell) && !name.endsWith(`.${cell}`);
  return isNeeded && html` <span class="quiet">in ${cell}</span>`;
}

export function volumeLink(cell: string | undefined, name: string | number, words: Content = name): Html {
  return html`<a href="${address('volume', { cell, name })}">${words}</a>`;
}

/** Says which cell a page is about, if its name is in others too. */
export function alsoInCells(
  page: string,
  { name, cell, alsoIn }: { name: string; cell: string; alsoIn: string[] },
): Content {
  const links = alsoIn.map((other) => html`<a href="${address(page, { cell: other, name })}">${other}</a>`);
  return (
    alsoIn.length > 0 &&
    empty([
      badge('info', 'several cells'),
      ` This is the ${page} in ${cell}. There is also one of this name in `,
      joined(links),
      '.',
    ])
  );
}

/** Links that put a list in another order. The first is the order that it has unless `sort=` is given. */
export function orders(page: string, query: URLSearchParams, choices: Record<string, string>): Html {
  const chosen = query.get('sort') || Object.keys(choices)[0];
  const links = Object.entries(choices).map(
    ([sort, words]) =>
      html`<a
        href="${address(page, { ...Object.fromEntries(query), page: undefined, sort })}"
        aria-current="${sort === chosen ? 'true' : 'false'}"
        >${words}</a
      >`,
  );
  return html`<nav id="orders" class="orders" aria-label="Order"><span class="quiet">Order:</span> ${links}</nav>`;
}

/** An id by which a refresh knows an element again. */
export function idOf(...identity: unknown[]): string {
  return `k${createHash('sha256').update(JSON.stringify(identity)).digest('hex').slice(0, 12)}`;
}

export function section(id: string, heading: Content, body: Content, aside?: Content): Html {
  return html`<section id="${id}">
    <div class="heading">
      <h2>${heading}</h2>
      <span class="quiet">${aside}</span>
    </div>
    ${body}
  </section>`;
}

export function pageTitle(title: Content, aside?: Content): Html {
  return html`<div class="heading title">
    <h1>${title}</h1>
    <span class="quiet">${aside}</span>
  </div>`;
}

export function empty(words: Content): Html {
  return html`<p class="card empty">${words}</p>`;
}

/** Names and values. A pair with no value is left out. */
export function pairs(rows: [string, Content][]): Html {
  const shown = rows.filter(([, value]) => value !== undefined && value !== false);
  return html`<dl class="pairs">
    ${shown.map(
      ([name, value]) =>
        html`<div>
          <dt>${name}</dt>
          <dd>${value}</dd>
        </div>`,
    )}
  </dl>`;
}

/** Content that sorts by this number, because its words would sort wrongly. */
export function sortedAs(value: number, content: Content): Html {
  return html`<data value="${value}">${content}</data>`;
}

/** On a narrow screen each row becomes a block, and its cells show their headings. `sort.js` lets it be sorted. */
export function table(headings: string[], rows: { id: string; cells: Content[] }[]): Html {
  const cell = (content: Content, at: number): Html =>
    html`<td data-heading="${headings[at]}"><div>${content}</div></td>`;
  return html`<table class="card">
    <thead>
      <tr>
        ${headings.map((heading) => html`<th scope="col">${heading}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${rows.map(
        ({ id, cells }) =>
          html`<tr id="${id}">
            ${cells.map(cell)}
          </tr>`,
      )}
    </tbody>
  </table>`;
}

export function pager(name: string, query: URLSearchParams, { page, pages }: Paging): Content {
  const link = (to: number, rel: string, words: string): Html =>
    html`<a id="${rel}" rel="${rel}" href="${address(name, { ...Object.fromEntries(query), page: to })}">${words}</a>`;
  return (
    pages > 1 &&
    html`<nav id="pager" class="pager" aria-label="Pages">
      ${page > 1 && link(page - 1, 'prev', 'Previous')}
      <span>Page ${formatCount(page)} of ${formatCount(pages)}</span>
      ${page < pages && link(page + 1, 'next', 'Next')}
    </nav>`
  );
}
