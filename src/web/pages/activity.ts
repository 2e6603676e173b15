import { listed } from '../../text/format.js';
import { activityTable, type ListName } from '../activity-tables.js';
import type { Activity, ActivityView } from '../facts/activity.js';
import { address, type Content, html, joined } from './html.js';
import type { Page } from './layout.js';
import { ago, DOT, empty, idOf, pageTitle, prose, section, serverLink, table, volumeLink } from './parts.js';

const SERVERS_NAMED = 3;

export function activityPage(activity: ActivityView, query: URLSearchParams): Page {
  const { server, unknownOn, incompleteOn, clients, flows } = activity;
  const cell = query.get('cell') ?? undefined;
  const options = { withServers: server === undefined };
  const remarks = [
    clients && unknownOn.length > 0 && `The clients of ${listed(unknownOn)} are not known.`,
    incompleteOn.length > 0 &&
      `The peers of ${listed(incompleteOn)} could not all be read at once, so a client may be missing, or its figures some minutes old.`,
    flows &&
      "Calls are counted from the audit logs, where any user can forge a line. Packets and bytes are the servers' own counts.",
  ];
  return {
    title: server === undefined ? 'Activity' : `Activity on ${server}`,
    body: [
      server === undefined
        ? pageTitle('Activity', 'who causes the load')
        : pageTitle(
            ['Activity on ', serverLink(cell, server)],
            html`<a href="${address('activity', { cell })}">All servers</a>`,
          ),
      listSection(activity, 'clients', options),
      html`<div id="beside" class="halves activity">
        ${listSection(activity, 'volumes', options)} ${listSection(activity, 'users', options)}
      </div>`,
      flows && listSection(activity, 'flows', options),
      html`<div id="remarks">${remarks.map((remark) => remark && html`<p class="remark">${remark}</p>`)}</div>`,
    ],
  };
}

/** The clients and the volumes of one server, side by side. */
export function busiestSections(activity: Activity, more: Content): Content {
  const options = { withServers: false, more };
  return html`<div id="busiest" class="halves activity">
    ${listSection(activity, 'clients', options)} ${listSection(activity, 'volumes', options)}
  </div>`;
}

function listSection(
  activity: Activity,
  name: ListName,
  { withServers, more }: { withServers: boolean; more?: Content },
): Content {
  const { title, headings, rows, whyEmpty } = activityTable(activity, name);
  const drawn = rows.map(({ cell, servers, cells, volume }, place) => ({
    id: idOf(name, place),
    cells: [
      ...cells.map((text, at) => (at === volume ? volumeLink(cell, text) : text)),
      ...(withServers ? [serverList(cell, servers)] : []),
    ],
  }));
  const { clientsReadAt, volumesListedAt } = activity;
  const readAt =
    activity[name] && { clients: clientsReadAt, volumes: volumesListedAt, users: undefined, flows: undefined }[name];
  const body =
    rows.length > 0 ? table([...headings, ...(withServers ? ['Servers'] : [])], drawn) : empty(prose(whyEmpty));
  return section(name, title, body, joined([readAt !== undefined && ['as of ', ago(readAt)], more], DOT));
}

function serverList(cell: string, servers: string[]): Content {
  const links = servers
    .slice(0, SERVERS_NAMED)
    .map((server) => html`<a href="${address('activity', { cell, server })}">${server}</a>`);
  return [joined(links), servers.length > links.length && ` and ${servers.length - links.length} more`];
}
