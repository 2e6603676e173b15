import { counted, formatCount, formatDuration } from '../../text/format.js';
import { type AlertHistory, HOURS, type PastAlert } from '../facts/history.js';
import { address, type Content, type Html, html, joined } from './html.js';
import type { Page } from './layout.js';
import { badge, DOT, empty, icon, idOf, pager, pageTitle, section, table, utc } from './parts.js';
import { commandList } from './problems.js';

/** In percent of the time line, so that a short alert can still be seen. */
const THINNEST_BAR = 0.6;

export function historyPage(history: AlertHistory, query: URLSearchParams): Page {
  const { alerts, total, timeline } = history;
  const isOne = Boolean(query.get('id'));
  const worst =
    timeline.total > timeline.alerts.length && `the worst ${timeline.alerts.length} of ${formatCount(timeline.total)}`;
  return {
    title: 'History',
    body: [
      pageTitle('History', isOne ? html`<a href="${address('history')}">All alerts</a>` : counted(total, 'alert')),
      !isOne && filters(history, query),
      section(
        'timeline',
        `The last ${span(timeline.hours)}`,
        timeline.total > 0 ? timeLine(timeline) : empty('No alert fired.'),
        joined([worst, 'times are UTC'], DOT),
      ),
      total > 0 &&
        section(
          'alerts',
          'Alerts',
          html`<div class="card group">${alerts.map((one) => entry(one, isOne))}</div>`,
          'newest first',
        ),
      pager('history', query, history),
    ],
  };
}

function span(hours: number): string {
  return hours === 1 ? 'hour' : hours <= 24 ? `${hours} hours` : `${hours / 24} days`;
}

function filters({ servers, timeline }: AlertHistory, query: URLSearchParams): Html {
  const option = (value: string, words: string, chosen: string | null): Html =>
    html`<option value="${value}" ${value === chosen && html`selected`}>${words}</option>`;
  return html`<form id="filters" class="fields" action="${address('history')}">
    <label
      >Server
      <select name="server">
        ${option('', 'All', null)}${servers.map((name) => option(name, name, query.get('server')))}
      </select></label
    >
    <label
      >Time line
      <select name="hours">
        ${HOURS.map((hours) => option(hours, `Last ${span(Number(hours))}`, String(timeline.hours)))}
      </select></label
    >
    <button>Show</button>
  </form>`;
}

function timeLine({ from, to, hours, alerts }: AlertHistory['timeline']): Html {
  const [start, end] = [Date.parse(from), Date.parse(to)];
  const percent = (time: string): number => Math.max(0, (100 * (Date.parse(time) - start)) / (end - start));
  const ticks = [0, 1, 2, 3, 4].map((quarter) => new Date(start + (quarter * (end - start)) / 4).toISOString());
  const rows = alerts.map(({ id, severity, summary, startsAt, endsAt }) => {
    const left = Math.min(percent(startsAt), 100 - THINNEST_BAR);
    const width = Math.max(THINNEST_BAR, percent(endsAt ?? to) - left);
    const when = `${severity}, from ${utc(startsAt)} ${endsAt ? `to ${utc(endsAt)}` : 'until now'}`;
    return html`<a
      id="${idOf('bar', id)}"
      class="span ${severity}"
      href="${address('history', { id })}"
      title="${when}"
    >
      <span>${icon(severity)} ${summary}</span>
      <svg role="img" aria-label="${when}">
        ${[25, 50, 75].map((at) => html`<line x1="${at}%" x2="${at}%" y2="100%" />`)}
        <rect x="${left.toFixed(2)}%" width="${width.toFixed(2)}%" height="100%" rx="2" />
      </svg>
    </a>`;
  });
  return html`<div class="card padded">
    <div class="span axis">
      <p>${ticks.map((time) => html`<span>${hours > 24 ? time.slice(5, 10) : time.slice(11, 16)}</span>`)}</p>
    </div>
    ${rows}
  </div>`;
}

function entry(past: PastAlert, isOpen: boolean): Html {
  const { id, alert, severity, labels, summary, startsAt, endsAt, others, muted, diagnosis, notifications } = past;
  const lasted = endsAt
    ? `lasted ${formatDuration((Date.parse(endsAt) - Date.parse(startsAt)) / 1000)}`
    : html`<b>still firing</b>`;
  const remarks = [
    `${alert}${labels.cell ? ` in ${labels.cell}` : ''} began at ${utc(startsAt)}${endsAt ? ` and ended at ${utc(endsAt)}` : ''}.`,
    others !== undefined && `${formatCount(others)} more like it began then, and are not kept here.`,
    muted,
  ];
  return html`<details id="${idOf('past', id)}" class="problem" ${isOpen && html`open`}>
    <summary>
      ${badge(severity)}
      <span class="what">${summary}</span>
      <time class="quiet" datetime="${startsAt}">${startsAt.slice(5, 16).replace('T', ' ')}, ${lasted}</time>
    </summary>
    <div class="body">
      ${remarks.map((remark) => remark && html`<p>${remark}</p>`)}
      ${
        diagnosis && [
          html`<h3>The diagnosis at the time</h3>
            <ul>
              ${diagnosis.facts.map((fact) => html`<li>${fact}</li>`)}
            </ul>`,
          diagnosis.commands.length > 0 &&
            html`<p class="quiet">
              The cell may have changed since: run <code>afs-exporter check</code> before you paste these.
            </p>`,
          commandList(diagnosis.commands),
        ]
      }
      ${notifications.length > 0 ? deliveries(past) : html`<p class="quiet">No receiver was sent it.</p>`}
    </div>
  </details>`;
}

function deliveries({ id, notifications }: PastAlert): Content {
  const rows = notifications.map(({ receiver, headline, delivered, answer, at, lastAt, count }, row) => ({
    id: idOf('sent', id, row),
    cells: [
      receiver,
      [
        html`<time datetime="${at}">${utc(at)}</time>`,
        count > 1 && html`<br />${formatCount(count)} times, until ${utc(lastAt)}`,
      ],
      headline,
      [badge(delivered ? 'ok' : 'warning', delivered ? 'delivered' : 'failed'), ' ', answer],
    ],
  }));
  return table(['Receiver', 'When', 'Sent', 'Answer'], rows);
}
