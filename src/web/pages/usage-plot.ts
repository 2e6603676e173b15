import { formatBytes } from '../../text/format.js';
import type { UseFacts } from '../facts/space-use.js';
import { type Content, type Html, html } from './html.js';

/** The drawing is stretched to its box, so the labels stand beside it as text, and keep their size on a phone. */
const SIDE = 1000;

interface Scaled {
  line: string;
  x: (at: number) => string;
  y: (bytes: number) => string;
  words: string;
}

const dateOf = (at: number): string => new Date(at * 1000).toISOString().slice(0, 10);

function scaled({ name, history }: UseFacts, low: number, high: number): Scaled | undefined {
  const [first, last] = [history[0], history.at(-1)];
  if (!first || !last || last[0] <= first[0]) return undefined;
  const x = (at: number): string => ((SIDE * (at - first[0])) / (last[0] - first[0])).toFixed(0);
  const y = (bytes: number): string =>
    (high > low ? SIDE - (SIDE * (bytes - low)) / (high - low) : SIDE / 2).toFixed(0);
  const words = `${name}: from ${formatBytes(first[1])} on ${dateOf(first[0])} to ${formatBytes(last[1])} on ${dateOf(last[0])}`;
  return { line: `M${history.map(([at, bytes]) => `${x(at)} ${y(bytes)}`).join(' ')}`, x, y, words };
}

export function sparkline(use: UseFacts): Content {
  const sizes = use.history.map(([, bytes]) => bytes);
  const drawn = scaled(use, Math.min(...sizes), Math.max(...sizes));
  return (
    drawn &&
    html`<svg class="plot spark" viewBox="0 -100 ${SIDE} ${SIDE + 200}" preserveAspectRatio="none" role="img">
      <title>${drawn.words}</title>
      <path d="${drawn.line}" />
    </svg>`
  );
}

/** From zero, so that a small change looks small. */
export function chart(use: UseFacts): Html {
  const { history, partialAt } = use;
  const top = roundUp(Math.max(1024, ...history.map(([, bytes]) => bytes)));
  const drawn = scaled(use, 0, top);
  if (!drawn) return html`<p class="quiet">The plot begins with the second day.</p>`;
  const { line, x, y, words } = drawn;
  const [from = 0, to = 0] = [history[0]?.[0], history.at(-1)?.[0]];
  const marks = history.map(([at, bytes]) => {
    const isPartial = partialAt.includes(at);
    const dot = `M${x(at)} ${y(bytes)}h0`;
    const title = html`<title>${dateOf(at)}: ${formatBytes(bytes)}${isPartial && ', with a server missing'}</title>`;
    return html`<path class="${isPartial ? 'ring' : 'point'}" d="${dot}">${title}</path
      >${isPartial && html`<path class="hole" d="${dot}" />`}`;
  });
  const when = (at: number): string =>
    to - from < 2 * 86_400 ? new Date(at * 1000).toISOString().slice(5, 16).replace('T', ' ') : dateOf(at);
  return html`<div class="chart">
    <p class="sizes">${[top, top / 2, 0].map((bytes) => html`<span>${formatBytes(bytes)}</span>`)}</p>
    <svg viewBox="0 0 ${SIDE} ${SIDE}" preserveAspectRatio="none" role="img" aria-label="${words}">
      <path class="grid" d="M0 0H${SIDE}M0 ${SIDE / 2}H${SIDE}M0 ${SIDE}H${SIDE}" />
      <path class="area" d="${line}V${SIDE}H0z" />
      <path d="${line}" />
      ${marks}
    </svg>
    <p class="dates">${[from, (from + to) / 2, to].map((at) => html`<span>${when(at)}</span>`)}</p>
  </div>`;
}

/** To a figure that reads well in its own unit, and whose half does. */
function roundUp(bytes: number): number {
  const unit = 1024 ** Math.floor(Math.log2(bytes) / 10);
  const step = 2 * 10 ** Math.floor(Math.log10(bytes / unit / 2));
  return Math.ceil(bytes / unit / step) * step * unit;
}
