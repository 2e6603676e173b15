import { EVENT_KINDS, type EventKind, traitsOfKind } from '../../logs/event-kinds.js';
import { counted, formatCount, listed } from '../../text/format.js';
import type { EventFacts, EventList, VolumeEvents } from '../facts/events.js';
import { address, type Content, html } from './html.js';
import type { Page } from './layout.js';
import {
  ago,
  badge,
  empty,
  idOf,
  pager,
  pageTitle,
  prose,
  section,
  serverLink,
  table,
  type Tone,
  volumeLink,
} from './parts.js';

const REASONS = {
  denied: 'The ACL does not allow it',
  quota: 'The volume is over its quota',
  full: 'The partition is full',
};

export function eventsPage(list: EventList, query: URLSearchParams): Page {
  const { events, kinds, total, unfollowed } = list;
  const [cell, server, volume, chosen] = ['cell', 'server', 'volume', 'kind'].map((key) => query.get(key) || undefined);
  const link = (kind: EventKind | undefined, words: string): Content =>
    html`<a
      href="${address('events', { cell, server, volume, kind })}"
      aria-current="${kind === chosen ? 'true' : 'false'}"
      >${words}</a
    >`;
  const choices = EVENT_KINDS.flatMap((kind) =>
    kinds[kind] ? [link(kind, `${wordsOf(kind)} ${formatCount(kinds[kind])}`)] : [],
  );
  const title = ['Events', volume && ` of ${volume}`, server && ` on ${server}`].filter(Boolean).join('');
  const blind = `The logs of ${listed(unfollowed)} are not being read, so crashes are the only new events that show there. Run \`afs-exporter logs\` on each server, and set \`logs_url\`.`;
  return {
    title,
    body: [
      pageTitle(title, `${formatCount(total)}, newest first`),
      choices.length > 0 &&
        html`<nav id="kinds" class="kinds" aria-label="Kinds">${link(undefined, 'all')} ${choices}</nav>`,
      html`<div id="events">
        ${events.length > 0 ? eventRows(events, { withServer: true }) : empty('There is no event.')}
      </div>`,
      unfollowed.length > 0 && html`<p id="unfollowed" class="remark">${prose(blind)}</p>`,
      pager('events', query, list),
    ],
  };
}

export function eventRows(events: EventFacts[], { withServer }: { withServer: boolean }): Content {
  const rows = events.map(({ cell, server, kind, at, firstAt, count, summary, log, line, volume, id }, place) => ({
    id: idOf('event', server, kind, firstAt, place),
    cells: [
      ago(at),
      ...(withServer ? [serverLink(cell, server)] : []),
      badge(toneOf(kind), wordsOf(kind)),
      [
        volume !== undefined && summary.endsWith(volume)
          ? [summary.slice(0, -volume.length), volumeLink(cell, id ?? volume, volume)]
          : summary,
        count > 1 && html` <span class="quiet">(${counted(count, 'line')}, the first ${ago(firstAt)})</span>`,
        line !== undefined && html`<p class="logged quiet">${log}: <code>${line}</code></p>`,
      ],
    ],
  }));
  return html`<div class="events">
    ${table(['When', ...(withServer ? ['Server'] : []), 'Kind', 'What happened'], rows)}
  </div>`;
}

/** For the page of a volume. A section that would be empty is left out. */
export function volumeEventSections(cell: string, { events, refusals = [] }: VolumeEvents): Content {
  const rows = refusals.map(({ at, server, reason, operation, count, address: client, user }) => ({
    id: idOf('refusal', server, reason, client, user),
    cells: [
      ago(at),
      REASONS[reason],
      user === undefined ? client : `${user} from ${client}`,
      formatCount(count),
      operation,
      serverLink(cell, server),
    ],
  }));
  const headings = ['Last', 'Why', 'Who', 'Calls', 'Last call', 'Server'];
  return [
    rows.length > 0 &&
      section('refusals', 'Refused calls', table(headings, rows), 'by the audit logs, in the last day'),
    events.length > 0 && section('events', 'Events', eventRows(events, { withServer: true })),
  ];
}

function wordsOf(kind: EventKind): string {
  return kind === 'io_error' ? 'I/O error' : kind.replaceAll('_', ' ');
}

/** A client that cannot be called back has mostly just been switched off. */
function toneOf(kind: EventKind): Tone {
  const { topic, isLoss } = traitsOfKind(kind);
  if (isLoss || kind === 'io_error') return 'critical';
  return topic === undefined || kind === 'callback_failed' ? 'info' : 'warning';
}
