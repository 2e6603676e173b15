import type { FailureReason } from '../../afs/failure.js';
import { counted, formatCount, formatDuration } from '../../text/format.js';
import type { RunFacts, RunList } from '../facts/collectors.js';
import { type Html, html, joined } from './html.js';
import type { Page } from './layout.js';
import { ago, badge, command, DOT, empty, idOf, orders, pager, pageTitle, serverLink, staleMark } from './parts.js';

const FAILURES: Record<FailureReason, string> = {
  timeout: 'timed out',
  unreachable: 'unreachable',
  permission: 'not permitted',
  parse: 'not understood',
  tool: 'tool failed',
  other: 'failed',
};
const ORDERS = { failing: 'failures first', slowest: 'slowest first', name: 'by collector' };

/** Failures come first, and the first `opened` of them are open. */
export function runRows(runs: RunFacts[], opened = 5): Html {
  const rows = runs.map((run, at) => runRow(run, at < opened));
  return runs.length > 0 ? html`<div class="card group">${rows}</div>` : empty('None has run yet.');
}

function runRow(run: RunFacts, mayOpen: boolean): Html {
  const { collector, cell, server, error, ranAt, durationSeconds, intervalSeconds, lastSuccessAt } = run;
  const errors = Object.entries(run.errors).map(([reason, count]) => `${formatCount(count)} ${reason}`);
  const details = [
    server !== undefined && serverLink(cell, server),
    durationSeconds > 0 &&
      `took ${durationSeconds < 10 ? `${Math.round(durationSeconds * 1000)} ms` : formatDuration(durationSeconds)}`,
    intervalSeconds !== undefined && `runs every ${formatDuration(intervalSeconds)}`,
    error && (lastSuccessAt === undefined ? 'has never worked' : html`last worked ${ago(lastSuccessAt)}`),
    errors.length > 0 && `errors so far: ${errors.join(', ')}`,
  ];
  // A collector that begins to fail gets a new id, so that it opens.
  return html`<details id="${idOf(collector, cell, server, !error)}" class="run" ${error && mayOpen && html`open`}>
    <summary>
      ${error ? badge('warning', FAILURES[error.reason]) : badge('ok')}
      <span class="what">${collector} <span class="quiet">on</span> ${server ?? cell}</span>
      <span class="quiet">${staleMark({ readAt: ranAt, stale: run.stale }) || ago(ranAt)}</span>
    </summary>
    <div class="body">
      ${error && html`<p class="error">${error.message}</p>`} ${run.command !== undefined && command(run.command)}
      <p class="links">${joined(details, DOT)}</p>
    </div>
  </details>`;
}

export function collectorsPage(list: RunList, query: URLSearchParams): Page {
  return {
    title: 'Collectors',
    body: [
      pageTitle('Collectors', `${counted(list.total, 'last run')}, each with its command`),
      list.total > 1 && orders('collectors', query, ORDERS),
      runRows(list.runs),
      pager('collectors', query, list),
    ],
  };
}
