import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration, listed, printable, printableJson } from '../text/format.js';
import { PassingError } from '../text/input-error.js';
import { activityTable, type ListName } from '../web/activity-tables.js';
import type { ActivityView } from '../web/facts/activity.js';
import { callApi } from './api-client.js';
import type { Flags } from './flags.js';

const REFRESH_MS = 3000;
const CLEAR_SCREEN = '\x1b[H\x1b[2J';
const ROWS = { ofOneList: 25, ofSeveral: 10 };
const LISTS = { client: 'clients', user: 'users', volume: 'volumes' } as const;

export interface TopFlags {
  server?: string;
  by?: keyof typeof LISTS;
  url?: string;
  json?: boolean;
}

/** It exits 1 if the list that was asked for is not known. */
export async function top(flags: Flags, own: TopFlags): Promise<number> {
  const { server, by, url, json } = own;
  const query = new URLSearchParams({ ...(flags.cell && { cell: flags.cell }), ...(server && { server }) });
  const read =
    url === undefined
      ? await (await import('./top-reading.js')).startWatching(flags, own, query)
      : () => askExporter(url, query);
  let activity = await read();
  const isKnown = activity[LISTS[by ?? 'client']] !== undefined;
  if (json || !process.stdout.isTTY) {
    process.stdout.write(
      json ? `${printableJson(JSON.stringify(chosenOf(activity, by), null, 2))}\n` : drawn(activity, by),
    );
    if (json && !isKnown)
      process.stderr.write(`afs-exporter: ${activityTable(activity, LISTS[by ?? 'client']).whyEmpty}\n`);
    return isKnown ? 0 : 1;
  }
  for (let fault = ''; ;) {
    const heading = `${new Date().toISOString().slice(11, 19)} UTC, ${activity.server ?? 'all servers'}. Ctrl-C ends it.${fault}`;
    process.stdout.write(CLEAR_SCREEN + fitted(`${printable(heading)}\n\n${drawn(activity, by)}`));
    try {
      [activity, fault] = [await read(), ''];
    } catch (error) {
      if (!(error instanceof PassingError)) throw error;
      fault = ` These figures are old: ${error.message}`;
    }
    await sleep(REFRESH_MS);
  }
}

async function askExporter(url: string, query: URLSearchParams): Promise<ActivityView> {
  const answer = await callApi(url, `activity?${query.toString()}`);
  if ('unknownOn' in answer) return answer as ActivityView;
  throw new PassingError('the answer is not that of an afs-exporter; check --url');
}

function chosenOf(activity: ActivityView, by: TopFlags['by']): ActivityView {
  const others = by ? [...Object.values(LISTS), 'flows'].filter((name) => name !== LISTS[by]) : [];
  return { ...activity, ...Object.fromEntries(others.map((name) => [name, undefined])) };
}

function drawn(activity: ActivityView, by: TopFlags['by']): string {
  const audited = (['users', 'flows'] as const).filter((name) => activity[name]);
  const names: ListName[] = by ? [LISTS[by]] : ['clients', 'volumes', ...audited];
  const { clients, unknownOn, incompleteOn, clientsReadAt, volumesListedAt } = activity;
  const ago = (time: string): string => formatDuration(Math.max(0, Date.now() - Date.parse(time)) / 1000);
  const remarks = [
    ...(clientsReadAt && names.includes('clients') ? [`The clients are as of ${ago(clientsReadAt)} ago.`] : []),
    ...(volumesListedAt && names.includes('volumes') ? [`The volumes are as listed ${ago(volumesListedAt)} ago.`] : []),
    ...(clients && unknownOn.length > 0 ? [`The clients of ${listed(unknownOn)} are not known.`] : []),
    ...(incompleteOn.length > 0
      ? [`The peers of ${listed(incompleteOn)} could not all be read at once, so a client may be missing.`]
      : []),
  ];
  const blocks = [...names.map((name) => listLines(activity, name, by ? ROWS.ofOneList : ROWS.ofSeveral)), remarks];
  return `${blocks.flatMap((lines) => (lines.length > 0 ? lines.map(printable).join('\n') : [])).join('\n\n')}\n`;
}

function listLines(activity: ActivityView, name: ListName, most: number): string[] {
  const { title, headings, rows, whyEmpty } = activityTable(activity, name);
  if (rows.length === 0) return [`${title}: ${whyEmpty}`];
  const lines = [
    [...headings, 'Servers'],
    ...rows.slice(0, most).map(({ cells, servers }) => [...cells, listed(servers)]),
  ];
  const widths = headings.map((_, at) => Math.max(...lines.map((cells) => cells[at]?.length ?? 0)));
  return [title, ...lines.map((cells) => cells.map((text, at) => text.padEnd(widths[at] ?? 0)).join('  '))];
}

/** What does not fit would push the busiest off the top of the screen. */
function fitted(text: string): string {
  const { rows, columns } = process.stdout;
  const lines = text.split('\n').slice(0, rows || Infinity);
  return lines.map((line) => line.slice(0, columns || Infinity)).join('\n');
}
