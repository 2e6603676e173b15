import { SEVERITIES, severityRank } from '../../alerts/alert.js';
import { alertNamed } from '../../alerts/catalogue/index.js';
import { readServer } from '../../alerts/silence-request.js';
import { HOUR, now, toWall } from '../../clock.js';
import type { HistoryEntry } from '../../notify/history.js';
import { counted } from '../../text/format.js';
import type { Source } from '../source.js';
import { oneOf } from './problems.js';
import { byName, chosenCells, pageOf, type Paging, serversOf, withCell } from './selection.js';
import { wallTime } from './time.js';

export const HOURS = ['1', '6', '24', '168', '720'];
const ALERTS_A_PAGE = 50;
const MOST_BARS = 30;

/** The alerts come newest first, and keep that order where these find no difference. */
const ORDERS: Record<string, (entry: HistoryEntry, wall: number) => number> = {
  newest: () => 0,
  oldest: ({ startsAt }) => startsAt,
  worst: ({ severity }) => severityRank(severity),
  longest: ({ startsAt, endsAt }, wall) => startsAt - (endsAt ?? wall),
};

type Delivery = HistoryEntry['notifications'][number];

type Reworded = 'startsAt' | 'endsAt' | 'recordedSince' | 'flood' | 'mutes' | 'notifications';

export interface PastAlert extends Omit<HistoryEntry, 'fingerprint' | Reworded> {
  startsAt: string;
  /** Absent while it fires. */
  endsAt?: string;
  recordedSince?: string;
  /** It stands for `count` alerts, of which `firing` have not ended. */
  flood?: { count: number; firing: number; examples: string[] };
  mutes?: { reason: string; from?: string; to?: string }[];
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
    /** When the exporter was not running, and so saw nothing. */
    downtime: { from: string; to: string }[];
  };
  /** What `server=` takes, retired servers too. */
  servers: string[];
}

export function alertHistory(source: Source, query: URLSearchParams): AlertHistory {
  const reports = chosenCells(source, query);
  const all = source.history();
  const past = [...new Set(all.flatMap(serversIn))];
  const [host, name, id, cell] = ['server', 'alert', 'id', 'cell'].map((key) => query.get(key) || undefined);
  const server =
    host &&
    readServer(
      host,
      reports.map((report) => report.cell),
      past,
    );
  const wanted = {
    cell: cell?.toLowerCase(),
    alertname: name && alertNamed(name).name,
    severity: oneOf(query, 'severity', SEVERITIES),
  };
  const chosen = all
    .filter((entry) => (id ?? entry.id) === entry.id)
    .filter((entry) => server === undefined || serversIn(entry).includes(server))
    .filter(({ labels }) =>
      Object.entries(wanted).every(([label, value]) => value === undefined || labels[label] === value),
    )
    .sort((a, b) => b.startsAt - a.startsAt);

  const asked = oneOf(query, 'hours', HOURS);
  const hours = Number(asked ?? 24);
  const to = toWall(now());
  const recent = chosen.filter(({ endsAt = to }) => endsAt >= to - hours * HOUR);
  const rank = ORDERS[oneOf(query, 'sort', Object.keys(ORDERS)) ?? 'newest'];
  const ordered = (asked === undefined ? chosen : recent).toSorted((a, b) => (rank ? rank(a, to) - rank(b, to) : 0));
  const [shown, paging] = pageOf(ordered, query, ALERTS_A_PAGE);
  const hasEnded = ({ endsAt }: HistoryEntry): number => Number(endsAt !== undefined);
  const bars = recent
    .toSorted((a, b) => severityRank(a.severity) - severityRank(b.severity) || hasEnded(a) - hasEnded(b))
    .slice(0, MOST_BARS);
  const downtime = source
    .downtime()
    .filter((one) => one.to >= to - hours * HOUR)
    .map((one) => ({ from: wallTime(one.from), to: wallTime(one.to) }));
  const alerts = bars
    .sort((a, b) => a.startsAt - b.startsAt)
    .map((entry) => ({ id: entry.id, severity: entry.severity, summary: summaryOf(source, entry), ...timesOf(entry) }));
  return {
    ...paging,
    alerts: shown.map((entry) => describe(source, entry)),
    timeline: { hours, from: wallTime(to - hours * HOUR), to: wallTime(to), total: recent.length, alerts, downtime },
    servers: [...new Set([...serversOf(reports).map((one) => one.server.name), ...past])].sort(byName),
  };
}

function serversIn({ labels, flood }: HistoryEntry): string[] {
  return flood?.servers ?? (labels.server === undefined ? [] : [labels.server]);
}

function summaryOf(source: Source, { alert, labels, summary, flood }: HistoryEntry): string {
  return withCell(source, labels.cell, flood ? counted(flood.count, `more ${alert} alert`) : summary);
}

function timeIfKnown(time: number | undefined): string | undefined {
  return time === undefined ? undefined : wallTime(time);
}

function timesOf({ startsAt, endsAt }: HistoryEntry): Pick<PastAlert, 'startsAt' | 'endsAt'> {
  return { startsAt: wallTime(startsAt), endsAt: timeIfKnown(endsAt) };
}

function describe(source: Source, entry: HistoryEntry): PastAlert {
  const { id, alert, severity, labels, unwatchedSeconds, others, flood, muted, diagnosis, omittedAttempts } = entry;
  return {
    id,
    alert,
    severity,
    labels,
    summary: summaryOf(source, entry),
    ...timesOf(entry),
    unwatchedSeconds,
    recordedSince: timeIfKnown(entry.recordedSince),
    others,
    flood: flood && { count: flood.count, firing: flood.firing, examples: flood.examples },
    muted,
    mutes: entry.mutes?.map(({ reason, from, to }) => ({ reason, from: timeIfKnown(from), to: timeIfKnown(to) })),
    diagnosis,
    notifications: entry.notifications.map((one) => ({ ...one, at: wallTime(one.at), lastAt: wallTime(one.lastAt) })),
    omittedAttempts,
  };
}
