import * as z from 'zod';
import { fromWall, toWall } from '../clock.js';
import { SEVERITIES } from '../alerts/alert.js';
import { type StoredDeferral, storedDeferralSchema } from './deferrals.js';
import { textOf, worthQuoting, type TrackedAlert } from './tracked-alert.js';

/** What one receiver was sent and is owed. It outlasts a restart. */
export interface NotificationLog {
  /** The alerts that it knows to be firing. */
  told: TrackedAlert[];
  /** Those whose page was due, and has not been delivered. */
  owed: TrackedAlert[];
  sentAt: [groupKey: string, time: number][];
  /** Mails that only some of its recipients have. */
  deferred?: StoredDeferral[];
}

const index = z.int().nonnegative();
/** Wall seconds. */
const time = z.number().min(0).max(1e11);

/** Each alert is stored once, as a row; rows share their kinds, and receivers refer to rows by position. */
export const snapshotSchema = z
  .object({
    kinds: z.array(z.object({ name: z.string(), severity: z.enum(SEVERITIES), labels: z.array(z.string()) })),
    /** Fingerprint, kind, start, end (null while firing), badness, then the values of the other labels. */
    alerts: z.array(z.tuple([z.string(), index, time, time.nullable(), z.number()], z.string())),
    /** Row, summary, description, runbook, first summary. */
    texts: z.array(z.tuple([index, z.string(), z.string(), z.string(), z.string().nullish()])),
    receivers: z.record(
      z.string(),
      z.object({
        told: z.array(index),
        owed: z.array(index),
        sentAt: z.array(z.tuple([z.string(), time])),
        deferred: z.array(storedDeferralSchema).optional(),
      }),
    ),
  })
  .refine(
    ({ kinds, alerts, texts, receivers }) =>
      alerts.every((row) => kinds[row[1]]?.labels.filter((label) => !isImplied(label)).length === row.length - 5) &&
      texts.every(([row]) => row < alerts.length) &&
      Object.values(receivers).every(({ told, owed }) => told.concat(owed).every((row) => row < alerts.length)),
    'it refers to an alert or a kind that it does not hold',
  );

type Snapshot = z.output<typeof snapshotSchema>;
type Row = Snapshot['alerts'][number];
type Kind = Snapshot['kinds'][number];

export function writeSnapshot(logs: Map<string, NotificationLog>): Snapshot {
  const offset = toWall(0);
  const wall = (steady: number): number => Math.max(0, Math.round((steady + offset) * 1000) / 1000);
  const rows = new Map<TrackedAlert, number>();
  const rowOf = (tracked: TrackedAlert): number => rows.get(tracked) ?? rows.set(tracked, rows.size).size - 1;
  const receivers: Snapshot['receivers'] = {};
  for (const [id, { told, owed, sentAt, deferred }] of logs) {
    receivers[id] = {
      told: told.map(rowOf),
      owed: owed.map(rowOf),
      sentAt: sentAt.map(([key, at]) => [key, wall(at)]),
      deferred,
    };
  }

  const all = [...rows.keys()];
  const kinds: Kind[] = [];
  let kind = -1;
  const alerts = all.map((tracked): Row => {
    const { fingerprint, name, severity, labels, startsAt, endsAt, badness } = tracked;
    const names = Object.keys(labels);
    if (!isKind(kinds[kind], tracked, names)) kind = kinds.findIndex((other) => isKind(other, tracked, names));
    if (kind < 0) kind = kinds.push({ name, severity, labels: names }) - 1;
    const row: Row = [fingerprint, kind, wall(startsAt), endsAt === undefined ? null : wall(endsAt), finite(badness)];
    for (const label of names) if (!isImplied(label)) row.push(labels[label] ?? '');
    return row;
  });
  const texts = worthQuoting(all).map((tracked): Snapshot['texts'][number] => {
    const { summary, description, runbookUrl } = textOf(tracked);
    return [rowOf(tracked), summary, description, runbookUrl, tracked.opening ?? null];
  });
  return { kinds, alerts, texts, receivers };
}

/** Throws unless `saved` is a snapshot. */
export function readSnapshot(saved: unknown): Map<string, NotificationLog> {
  const { kinds, alerts, texts, receivers } = snapshotSchema.parse(saved);
  const restored = alerts.map(([fingerprint, kind, start, end, badness, ...values]): TrackedAlert => {
    const { name, severity, labels: names } = kinds[kind] as Kind;
    const labels: Record<string, string> = { alertname: name, severity };
    names.filter((label) => !isImplied(label)).forEach((label, position) => (labels[label] = values[position] ?? ''));
    const startsAt = fromWall(start);
    const endsAt = end === null ? undefined : fromWall(end);
    return {
      fingerprint,
      name,
      severity,
      labels,
      startsAt,
      endsAt,
      badness,
      muted: false,
      alert: undefined,
      text: undefined,
      opening: undefined,
    };
  });
  const alertAt = (row: number): TrackedAlert => restored[row] as TrackedAlert;
  for (const [row, summary, description, runbookUrl, opening] of texts) {
    Object.assign(alertAt(row), { text: { summary, description, runbookUrl }, opening: opening ?? undefined });
  }
  return new Map(
    Object.entries(receivers).map(([id, { told, owed, sentAt, deferred }]) => [
      id,
      {
        told: told.map(alertAt),
        owed: owed.map(alertAt),
        sentAt: sentAt.map(([key, at]) => [key, fromWall(at)]),
        deferred,
      },
    ]),
  );
}

function isKind(kind: Kind | undefined, { name, severity }: TrackedAlert, labels: string[]): boolean {
  if (kind?.name !== name || kind.severity !== severity || kind.labels.length !== labels.length) return false;
  return labels.every((label, position) => kind.labels[position] === label);
}

/** The kind gives the values of these. */
function isImplied(label: string): boolean {
  return label === 'alertname' || label === 'severity';
}

/** JSON has no infinity. */
function finite(value: number): number {
  return Math.max(-Number.MAX_VALUE, Math.min(value, Number.MAX_VALUE));
}
