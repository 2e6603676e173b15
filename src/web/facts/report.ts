import { type Alert, type Severity, severityRank } from '../../alerts/alert.js';
import { DAY, now, toWall } from '../../clock.js';
import type { CellReport } from '../../metrics/report.js';
import type { HistoryEntry } from '../../notify/history.js';
import type { ChangeKind } from '../../past/change.js';
import { choose } from '../../past/inventory.js';
import type { Past } from '../../past/past.js';
import { promptly } from '../../past/promptly.js';
import { largestGroups } from '../../past/summary.js';
import { Uses } from '../../past/use.js';
import type { Sliced } from '../../sliced.js';
import type { Source } from '../source.js';
import { type ChangeFacts, type ChangesHead, changesOf, countsOf, factsOf } from './changes.js';
import { type InventoryVolume, volumesOf } from './inventory.js';
import { type Coverage, coverageOf, momentOf, optionalTime } from './past-query.js';
import { chosenCells } from './selection.js';
import { factsOfEach, largestGrowers, type UseFacts, useFacts } from './space-use.js';
import { wallTime } from './time.js';

export const FULL_WITHIN_DAYS = 90;
export const NEAR_QUOTA = 0.9;
const MOST = { alerts: 10, changes: 10, volumes: 5, full: 8, groups: 500 };
/** What a reader must not miss comes first. */
const BY_WEIGHT: ChangeKind[] = ['server_removed', 'server_added', 'deleted', 'shrunk', 'restored'];

/** Without `history`, no exporter has recorded what fired. `wrongNow` stands in for that with one reading. */
export type ReportSource = Pick<Source, 'reports'> & Partial<Pick<Source, 'history' | 'downtime'>>;

export interface ReportedAlert {
  alert: string;
  severity: Severity;
  summary: string;
  /** How many alerts it stands for. */
  count: number;
  /** Both are absent for what one reading found, and the second while it fires. */
  startsAt?: string;
  endsAt?: string;
}

export interface CellMorning extends Coverage {
  cell: string;
  shard?: string;
  madeUp?: boolean;
  /** `total` is of those that are critical or warnings. `hasHistory` is false if no exporter recorded them. */
  alerts: { hasHistory: boolean; total: number; info: number; unwatchedSeconds: number; worst: ReportedAlert[] };
  /** These are absent if the cell could not be read. */
  changes?: Pick<ChangesHead, 'total' | 'counts' | 'watchedSince'> & { first: ChangeFacts[] };
  growth?: { usedBytes?: number; volumes?: number; bytes?: number; since?: string; growers: InventoryVolume[] };
  /** Soonest first. `historyDays` is there if that is too little for any date. */
  full?: { total: number; soonest: Omit<UseFacts, 'history' | 'partialAt'>[]; historyDays?: number };
  nearQuota?: { total: number; fullest: InventoryVolume[] };
  /** `sets` is absent while the backups are not known. */
  backups: { isConfigured: boolean; sets?: ReturnType<Past['backups']> };
}

export interface MorningReport {
  since: string;
  until: string;
  timezone: string;
  cells: CellMorning[];
}

export interface ReportOptions {
  since: number;
  timezone?: string;
  /** What one reading found, where no exporter is running. */
  wrongNow?: Alert[];
}

export function reportView(source: ReportSource, query: URLSearchParams): Promise<MorningReport> {
  const reports = chosenCells(source, query);
  const { history, downtime } = source;
  const narrowed = { reports: () => reports, history: history?.bind(source), downtime: downtime?.bind(source) };
  return morningReport(narrowed, { since: momentOf(query, 'since') ?? toWall(now()) - DAY });
}

export async function morningReport(source: ReportSource, options: ReportOptions): Promise<MorningReport> {
  const { since, timezone = 'UTC' } = options;
  // A whole millisecond, so that the next report can begin exactly where this one's text ends.
  const until = Math.ceil(1000 * toWall(now())) / 1000;
  const cells: CellMorning[] = [];
  for (const report of source.reports()) {
    const { cell, shard, settings, past } = report;
    cells.push({
      cell: cell.name,
      shard: shard.of > 1 ? `${shard.number}/${shard.of}` : undefined,
      ...coverageOf([report]),
      alerts: alertsOf(source, report, options, until),
      ...(past && (await pastOf(past, since, until))),
      backups: { isConfigured: settings.backups.length > 0, sets: past?.backups() },
    });
  }
  return { since: wallTime(since), until: wallTime(until), timezone, cells };
}

function alertsOf(
  source: ReportSource,
  { cell }: CellReport,
  { since, wrongNow = [] }: ReportOptions,
  until: number,
): CellMorning['alerts'] {
  // An alert about the exporter itself has no cell.
  const isOwn = ({ labels }: Alert | HistoryEntry): boolean => (labels.cell ?? cell.name) === cell.name;
  const fired = (source.history?.() ?? []).filter((entry) => isOwn(entry) && (entry.endsAt ?? Infinity) > since);
  const all: ReportedAlert[] = [
    ...wrongNow.filter(isOwn).map(({ name, severity, summary }) => ({ alert: name, severity, summary, count: 1 })),
    ...fired.map(({ alert, severity, summary, flood, others = 0, startsAt, endsAt }) => ({
      alert,
      severity,
      summary,
      count: flood?.count ?? 1 + others,
      startsAt: wallTime(startsAt),
      endsAt: optionalTime(endsAt),
    })),
  ];
  const serious = all.filter(({ severity }) => severity !== 'info');
  const sum = (some: ReportedAlert[]): number => some.reduce((total, { count }) => total + count, 0);
  const hasEnded = ({ endsAt }: ReportedAlert): number => Number(endsAt !== undefined);
  serious.sort((a, b) => severityRank(a.severity) - severityRank(b.severity) || hasEnded(a) - hasEnded(b));
  const gaps = (source.downtime?.() ?? []).map(({ from, to }) =>
    Math.max(0, Math.min(to, until) - Math.max(from, since)),
  );
  return {
    hasHistory: source.history !== undefined,
    total: sum(serious),
    info: sum(all) - sum(serious),
    unwatchedSeconds: Math.round(gaps.reduce((total, gap) => total + gap, 0)),
    worst: serious.slice(0, MOST.alerts),
  };
}

async function pastOf(past: Past, since: number, until: number): Promise<Partial<CellMorning>> {
  const { summary } = past;
  if (!summary) return {};
  const cell = past.subject.cell.name;
  const found = (await promptly(changesOf(past, since))).filter(({ change }) => change.at <= until);
  const weight = (kind: ChangeKind): number => (BY_WEIGHT.includes(kind) ? BY_WEIGHT.indexOf(kind) : BY_WEIGHT.length);
  const first = found
    .toSorted((a, b) => weight(a.change.kind) - weight(b.change.kind))
    .slice(0, MOST.changes)
    // A report is mailed and passed on, so it names no user.
    .map((one) => factsOf({ ...one, by: one.change.by }));

  const uses = new Uses(past, await past.days(), summary);
  const whole = useFacts('cell', cell, uses.cell(cell), since);
  const parts = [whole, ...(await promptly(partsOf(past, uses, since)))];
  const fullAt = ({ outlook, fullAt: at }: UseFacts): number =>
    outlook === 'full' ? 0 : at ? Date.parse(at) / 1000 : Infinity;
  const filling = parts
    .filter((one) => fullAt(one) < until + FULL_WITHIN_DAYS * DAY)
    .sort((a, b) => fullAt(a) - fullAt(b));

  const growers = await largestGrowers([past], since, MOST.volumes);
  const tight = await promptly(choose([{ past }], { kinds: ['rw'], leastFill: NEAR_QUOTA }, 'fill', MOST.volumes));
  return {
    madeUp: whole.madeUpUntil !== undefined || undefined,
    changes: { total: found.length, counts: countsOf(found), watchedSince: wallTime(past.watchedSince), first },
    growth: {
      usedBytes: whole.usedBytes,
      volumes: whole.volumes,
      bytes: whole.growthSince === growers.since ? whole.growthBytes : undefined,
      since: growers.since,
      growers: growers.volumes,
    },
    full: {
      total: filling.length,
      soonest: filling.slice(0, MOST.full).map((one) => ({ ...one, history: undefined, partialAt: undefined })),
      historyDays: whole.outlook === 'too_little_history' ? whole.historyDays : undefined,
    },
    nearQuota: { total: tight.total, fullest: [...volumesOf(tight)] },
  };
}

/** Every partition, and the largest groups. */
function* partsOf({ subject }: Past, uses: Uses, since: number): Sliced<UseFacts[]> {
  const cell = subject.cell.name;
  const parts: UseFacts[] = [];
  for (const server of uses.serverNames) {
    const own = yield* factsOfEach(
      'partition',
      cell,
      uses.partitionsOf(server),
      (name) => uses.partition(server, name),
      since,
    );
    parts.push(...own.map((one) => ({ ...one, server })));
  }
  const groups = subject.settings.groups.length > 0 ? largestGroups(uses.present.groups, MOST.groups) : [];
  const names = groups.map(({ name }) => name);
  return [...parts, ...(yield* factsOfEach('group', cell, names, (name) => uses.group(name), since))];
}
