import type { Severity } from '../../alerts/alert.js';
import { formatDuration } from '../../text/format.js';
import type { History } from '../facts/time.js';
import { type Html, html } from './html.js';

const [WIDTH, HEIGHT] = [120, 24];
const SHORTEST_GAP_SECONDS = 60;

export interface Scale {
  low: number;
  high: number;
  format: (value: number) => string;
}

/** Drawn in SVG, since the Content-Security-Policy allows no style attribute. The figure stands beside it as text. */
export function bar(share: number, level: Severity | undefined): Html {
  const percent = (100 * Math.min(1, Math.max(0, share))).toFixed(1);
  return html`<svg class="bar ${level}" aria-hidden="true"><rect width="${percent}%" height="100%" /></svg>`;
}

export function spanOf(history: History): string {
  const seconds = (history.at(-1)?.[0] ?? 0) - (history[0]?.[0] ?? 0);
  return formatDuration(seconds < 60 ? seconds : 60 * Math.round(seconds / 60));
}

/** The line is broken where readings are missing. */
export function plot(what: string, history: History, { low, high, format }: Scale, level?: Severity): Html {
  const [first, last] = [history[0], history.at(-1)];
  if (!first || !last || last[0] === first[0]) return html`<span class="plot"></span>`;
  const x = (at: number): string => ((WIDTH * (at - first[0])) / (last[0] - first[0])).toFixed(1);
  const y = (value: number): string => (HEIGHT - 2 - ((HEIGHT - 4) * (value - low)) / (high - low || 1)).toFixed(1);
  const path = unbrokenRuns(history).map((run) => `M${run.map(([at, value]) => `${x(at)} ${y(value)}`).join(' ')}h0`);
  const peak = Math.max(...history.map(([, value]) => value));
  const words = `${what} over ${spanOf(history)}: from ${format(first[1])} to ${format(last[1])}, at most ${format(peak)}`;
  return html`<svg class="plot ${level}" viewBox="0 0 ${WIDTH} ${HEIGHT}" preserveAspectRatio="none" role="img">
    <title>${words}</title>
    <path d="${path}" />
  </svg>`;
}

function unbrokenRuns(history: History): History[] {
  const steps = history.map(([at], index) => at - (history[index - 1]?.[0] ?? at));
  const usual = steps.toSorted((a, b) => a - b)[Math.floor(steps.length / 2)] ?? 0;
  const runs: History[] = [];
  history.forEach((point, index) => {
    if (index === 0 || (steps[index] ?? 0) > Math.max(SHORTEST_GAP_SECONDS, 3 * usual)) runs.push([]);
    runs.at(-1)?.push(point);
  });
  return runs;
}
