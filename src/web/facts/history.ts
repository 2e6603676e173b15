import { SEVERITIES, severityRank } from '../../alerts/alert.js';
import { alertNamed } from '../../alerts/catalogue/index.js';
import { readServer } from '../../alerts/silence-request.js';
import { HOUR, now, toWall } from '../../clock.js';
import type { HistoryEntry } from '../../notify/history.js';
import type { Source } from '../source.js';
import { oneOf } from './problems.js';
import { byName, chosenCells, pageOf, type Paging, serversOf } from './selection.js';
import { wallTime } from './time.js';

export const HOURS = ['1', '6', '24', '168', '720'];
const ALERTS_A_PAGE = 50;
const MOST_BARS = 30;

type Delivery = HistoryEntry['notifications'][number];

export interface PastAlert extends Omit<HistoryEntry, 'key' | 'fingerprint' | 'startsAt' | 'endsAt' | 'notifications'> {
  startsAt: string;
  /** Absent while it fires. */
  endsAt?: string;
  notifications: (Omit<Delivery, 'at' | 'lastAt'> & { at: string; lastAt: string })[];
}

export interface AlertHistory extends Paging {
  alerts: PastAlert[];
  /** The worst of the alerts that fired in the last `hours`, in the order of their starts. */
  timeline: {
    hours: number;
    from: string;
    to: string;
    total: number;
    alerts: Pick<PastAlert, 'id' | 'severity' | 'summary' | 'startsAt' | 'endsAt'>[];
  };
  /** What `server=` takes, retired servers too. */
  servers: string[];
}

export function alertHistory(source: Source, query: URLSearchParams): AlertHistory {
  const reports = chosenCells(source, query);
  const all = source.history();
  const past = [...new Set(all.flatMap(({ labels }) => labels.server ?? []))];
  const [host, name, id, cell] = ['server', 'alert', 'id', 'cell'].map((key) => query.get(key) || undefined);
  const server =
    host &&
    readServer(
      host,
      reports.map((report) => report.cell),
      past,
    );
  const wanted = {
    server,
    cell: cell?.toLowerCase(),
    alertname: name && alertNamed(name).name,
    severity: oneOf(query, 'severity', SEVERITIES),
  };
  const chosen = all
    .filter((entry) => (id ?? entry.id) === entry.id)
    .filter(({ labels }) =>
      Object.entries(wanted).every(([label, value]) => value === undefined || labels[label] === value),
    )
    .sort((a, b) => b.startsAt - a.startsAt);
  const [shown, paging] = pageOf(chosen, query, ALERTS_A_PAGE);

  const hours = Number(oneOf(query, 'hours', HOURS) ?? 24);
  const to = toWall(now());
  const recent = chosen.filter(({ endsAt = to }) => endsAt >= to - hours * HOUR);
  const bars = recent.toSorted((a, b) => severityRank(a.severity) - severityRank(b.severity)).slice(0, MOST_BARS);
  const alerts = bars
    .sort((a, b) => a.startsAt - b.startsAt)
    .map((entry) => ({ id: entry.id, severity: entry.severity, summary: entry.summary, ...timesOf(entry) }));
  return {
    ...paging,
    alerts: shown.map(describe),
    timeline: { hours, from: wallTime(to - hours * HOUR), to: wallTime(to), total: recent.length, alerts },
    servers: [...new Set([...serversOf(reports).map((one) => one.server.name), ...past])].sort(byName),
  };
}

function timesOf({ startsAt, endsAt }: HistoryEntry): Pick<PastAlert, 'startsAt' | 'endsAt'> {
  return { startsAt: wallTime(startsAt), endsAt: endsAt === undefined ? undefined : wallTime(endsAt) };
}

function describe(entry: HistoryEntry): PastAlert {
  const { id, alert, severity, labels, summary, others, muted, diagnosis } = entry;
  const notifications = entry.notifications.map((one) => ({
    ...one,
    at: wallTime(one.at),
    lastAt: wallTime(one.lastAt),
  }));
  return { id, alert, severity, labels, summary, ...timesOf(entry), others, muted, diagnosis, notifications };
}
