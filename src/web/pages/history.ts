import { counted, formatCount, formatDuration, listed } from '../../text/format.js';
import { type AlertHistory, HOURS, type PastAlert } from '../facts/history.js';
import { address, type Content, type Html, html, joined } from './html.js';
import type { Page } from './layout.js';
import { badge, DOT, empty, icon, idOf, orders, pager, pageTitle, section, table, utc } from './parts.js';
import { commandList } from './problems.js';
import { SEVERITIES } from '../../alerts/alert.js';
import { ALERTS } from '../../alerts/catalogue/index.js';

/** In percent of the time line, so that a short alert can still be seen. */
const THINNEST_BAR = 0.6;
const ORDERS = { newest: 'newest first', oldest: 'oldest first', worst: 'worst first', longest: 'longest first' };

type Period = AlertHistory['timeline']['downtime'][number];
type Delivery = PastAlert['notifications'][number];

export function historyPage(history: AlertHistory, query: URLSearchParams): Page {
  const { alerts, total, timeline } = history;
  const isOne = Boolean(query.get('id'));
  const cell = query.get('cell') ?? undefined;
  const worst =
    timeline.total > timeline.alerts.length && `the worst ${timeline.alerts.length} of ${formatCount(timeline.total)}`;
  return {
    title: 'History',
    body: [
      pageTitle(
        'History',
        isOne ? html`<a href="${address('history', { cell })}">All alerts</a>` : counted(total, 'alert'),
      ),
      !isOne && filters(history, query),
      isOne &&
        total === 0 &&
        empty('That alert is no longer in the history, which keeps the latest 1,000 of each severity.'),
      (!isOne || timeline.total > 0) &&
        section(
          'timeline',
          `The last ${span(timeline.hours)}`,
          [
            timeline.total === 0 &&
              empty(total > 0 ? 'No alert fired in this time. Older ones are below.' : 'No alert fired.'),
            timeline.total + timeline.downtime.length > 0 && timeLine(timeline, cell),
          ],
          joined([worst, 'times are UTC'], DOT),
        ),
      total > 0 &&
        section('alerts', 'Alerts', [
          total > 1 && orders('history', query, ORDERS),
          html`<div class="card group">${alerts.map((one) => entry(one, isOne))}</div>`,
        ]),
      pager('history', query, history),
    ],
  };
}

function span(hours: number): string {
  return hours === 1 ? 'hour' : hours <= 24 ? `${hours} hours` : `${hours / 24} days`;
}

function filters({ servers }: AlertHistory, query: URLSearchParams): Html {
  const option = (value: string, words: string, chosen: string | null): Html =>
    html`<option value="${value}" ${value === chosen && html`selected`}>${words}</option>`;
  const choice = (
    label: string,
    name: string,
    all: string,
    values: readonly string[],
    words = (value: string): string => value,
  ): Html => {
    // The address may name a server by another of its names, or an alert in other letters.
    const given = query.get(name) || undefined;
    const known = given === undefined || values.includes(given) ? values : [given, ...values];
    return html`<label
      >${label}
      <select name="${name}">
        ${option('', all, null)}${known.map((value) => option(value, words(value), query.get(name)))}
      </select></label
    >`;
  };
  const kept = ['cell', 'sort'].map(
    (name) => query.has(name) && html`<input type="hidden" name="${name}" value="${query.get(name) ?? ''}" />`,
  );
  return html`<form id="filters" class="fields" action="${address('history')}" data-kept>
    ${kept} ${choice('Server', 'server', 'All', servers)}
    ${choice('Alert', 'alert', 'All', ALERTS.map(({ name }) => name).sort())}
    ${choice('Severity', 'severity', 'All', SEVERITIES)}
    ${choice('When', 'hours', 'Any time', HOURS, (hours) => `Last ${span(Number(hours))}`)}
    <button>Show</button>
  </form>`;
}

function timeLine({ from, to, hours, alerts, downtime }: AlertHistory['timeline'], cell?: string): Html {
  const [start, end] = [Date.parse(from), Date.parse(to)];
  const percent = (time: string): number => Math.max(0, (100 * (Date.parse(time) - start)) / (end - start));
  const ticks = [0, 1, 2, 3, 4].map((quarter) => new Date(start + (quarter * (end - start)) / 4).toISOString());
  const bar = (period: Period): Html => {
    const left = Math.min(percent(period.from), 100 - THINNEST_BAR);
    const width = Math.max(THINNEST_BAR, percent(period.to) - left);
    return html`<rect x="${left.toFixed(2)}%" width="${width.toFixed(2)}%" height="100%" rx="2" />`;
  };
  const track = (periods: Period[], when: string): Html =>
    html`<svg role="img" aria-label="${when}">
      ${[25, 50, 75].map((at) => html`<line x1="${at}%" x2="${at}%" y2="100%" />`)} ${periods.map(bar)}
    </svg>`;
  const rows = alerts.map(({ id, severity, summary, startsAt, endsAt }) => {
    const when = `${severity}, from ${utc(startsAt)} ${endsAt ? `to ${utc(endsAt)}` : 'until now'}`;
    return html`<a
      id="${idOf('bar', id)}"
      class="span ${severity}"
      href="${address('history', { cell, id })}"
      title="${when}"
    >
      <span>${icon(severity)} ${summary}</span>
      ${track(watchedParts({ from: startsAt, to: endsAt ?? to }, downtime), when)}
    </a>`;
  });
  if (downtime.length > 0) {
    const when = listed(downtime.toReversed().map((one) => `from ${utc(one.from)} to ${utc(one.to)}`));
    const seconds = downtime.reduce((sum, one) => sum + secondsBetween(one.from > from ? one.from : from, one.to), 0);
    rows.unshift(
      html`<div id="downtime" class="span unknown" title="${when}">
        <span>${icon('unknown')} The exporter was not running for ${formatDuration(seconds)}</span>
        ${track(downtime, when)}
      </div>`,
    );
  }
  return html`<div class="card padded">
    <div class="span axis">
      <p>${ticks.map((time) => html`<span>${hours > 24 ? time.slice(5, 10) : time.slice(11, 16)}</span>`)}</p>
    </div>
    ${rows}
  </div>`;
}

/** What is left of a period without the downtime, which is in order. */
function watchedParts({ from, to }: Period, downtime: Period[]): Period[] {
  const gaps = downtime.filter((gap) => gap.from >= from && gap.to <= to);
  const starts = [from, ...gaps.map((gap) => gap.to)];
  const first = downtime.find((gap) => gap.from < from && gap.to > from && gap.to <= to);
  return starts.map((start, at) => ({ from: at === 0 ? (first?.to ?? start) : start, to: gaps[at]?.from ?? to }));
}

function secondsBetween(from: string, to: string): number {
  return (Date.parse(to) - Date.parse(from)) / 1000;
}

function howLong({ startsAt, endsAt, unwatchedSeconds = 0, flood }: PastAlert): Content {
  if (!endsAt) return html`<b>${flood && `${formatCount(flood.firing)} `}still firing</b>`;
  const seen = formatDuration(secondsBetween(startsAt, endsAt) - unwatchedSeconds);
  return unwatchedSeconds > 0 ? `seen for ${seen}` : `lasted ${seen}`;
}

function remarksOn(past: PastAlert): (string | false | undefined)[] {
  const { alert, labels, startsAt, endsAt, unwatchedSeconds = 0, recordedSince, others, flood, mutes = [] } = past;
  const unnamed = flood ? flood.count - flood.examples.length : 0;
  return [
    `${alert}${labels.cell ? ` in ${labels.cell}` : ''} began at ${utc(startsAt)}${endsAt ? ` and ended at ${utc(endsAt)}` : ''}.`,
    unwatchedSeconds > 0 &&
      `For ${formatDuration(unwatchedSeconds)} of that time the exporter was not running, so it is not known whether the alert held.`,
    others !== undefined && `${formatCount(others)} more like it began then, and have no row of their own.`,
    flood &&
      `This row stands for the rest of a flood, and ends with the last of them: ${flood.examples.join(', ')}${unnamed > 0 ? ` and ${formatCount(unnamed)} more` : ''}.`,
    ...mutes.map(({ reason, from, to }) => {
      if (from === undefined) return `At some time: ${reason}`;
      return `${to === undefined ? `Since ${utc(from)}` : `From ${utc(from)} to ${utc(to)}`}: ${reason}`;
    }),
    recordedSince && `What was sent before ${utc(recordedSince)} was not recorded.`,
  ];
}

/** Why somebody may not have been told of the alert. A failed attempt does not count if a later one succeeded. */
function fateOf({ notifications, mutes = [], muted }: PastAlert): Content {
  const pages = notifications.filter(({ status }) => status === 'firing');
  const told = new Set(pages.flatMap(({ receiver, delivered }) => (delivered ? receiver : [])));
  const untold = [...new Set(pages.map(({ receiver }) => receiver))].filter((receiver) => !told.has(receiver));
  const reasons = [...(muted === undefined ? [] : [muted]), ...mutes.map(({ reason }) => reason)];
  return [
    untold.length > 0 && badge('warning', `not delivered to ${listed(untold)}`),
    reasons.some((reason) => reason.startsWith('Silenced')) && badge('maintenance', 'silenced'),
    reasons.some((reason) => !reason.startsWith('Silenced')) && badge('maintenance', 'in maintenance'),
  ];
}

function entry(past: PastAlert, isOpen: boolean): Html {
  const { id, severity, summary, startsAt, recordedSince, diagnosis, notifications, omittedAttempts } = past;
  return html`<details id="${idOf('past', id)}" class="problem" ${isOpen && html`open`}>
    <summary>
      ${badge(severity)}
      <span class="what">${summary} ${fateOf(past)}</span>
      <time class="quiet" datetime="${startsAt}">${startsAt.slice(5, 16).replace('T', ' ')}, ${howLong(past)}</time>
    </summary>
    <div class="body">
      ${remarksOn(past).map((remark) => remark && html`<p>${remark}</p>`)}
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
      ${notifications.length > 0 ? deliveries(past) : !recordedSince && html`<p class="quiet">No receiver was sent it.</p>`}
      ${omittedAttempts !== undefined && html`<p class="quiet">Left out from the middle: ${counted(omittedAttempts, 'attempt')}.</p>`}
    </div>
  </details>`;
}

function deliveries({ id, flood, notifications }: PastAlert): Content {
  const rows = notifications.map((delivery, row) => {
    const { receiver, headline, lastHeadline, answer, at, lastAt, count } = delivery;
    return {
      id: idOf('sent', id, row),
      cells: [
        receiver,
        [
          html`<time datetime="${at}">${utc(at)}</time>`,
          count > 1 && html`<br />${formatCount(count)} times, until ${utc(lastAt)}`,
        ],
        [
          headline,
          lastHeadline !== undefined && html`<br />The last time: ${lastHeadline}`,
          html`<p class="quiet">${whatItSaid(delivery, flood !== undefined)}</p>`,
        ],
        [outcomeOf(delivery), ' ', answer],
      ],
    };
  });
  return table(['Receiver', 'When', 'Sent', 'Answer'], rows);
}

function whatItSaid({ status, named, counted: unnamed = 0 }: Delivery, isFlood: boolean): string | undefined {
  if (named === undefined) return undefined;
  if (isFlood) return `It named ${formatCount(named)} of these as ${status}, and only counted ${formatCount(unnamed)}.`;
  return named > 0 ? undefined : `It counted this alert as ${status}, and did not name it.`;
}

function outcomeOf({ delivered, named }: Delivery): Html {
  if (!delivered) return badge('warning', 'failed');
  return named === 0 ? badge('info', 'only counted') : badge('ok', 'delivered');
}
