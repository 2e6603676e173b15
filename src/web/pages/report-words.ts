import { DAY } from '../../clock.js';
import { clockFace } from '../../config/window.js';
import { LEAST_HISTORY } from '../../past/trend.js';
import { counted, formatBytes, formatCount, formatDuration, formatPercent, listed } from '../../text/format.js';
import { caveatsOf } from '../facts/past-query.js';
import {
  type CellMorning,
  FULL_WITHIN_DAYS,
  type MorningReport,
  NEAR_QUOTA,
  type ReportedAlert,
} from '../facts/report.js';
import { countOfKind } from './changes.js';
import { address } from './html.js';
import { signedBytes } from './past-parts.js';

/** One topic of the report: a sentence, and the lines that bear it out. The text, the mail and the page all show these. */
export interface Topic {
  title: string;
  sentence: string;
  lines: string[];
  /** The page with all of it, relative to the exporter's address. */
  link?: string;
}

export interface Worded {
  subject: string;
  span: string;
  cells: { title: string; caveats: string[]; topics: Topic[] }[];
}

type Clock = (iso: string) => string;

export function wordsOf(report: MorningReport): Worded {
  const { since, until, timezone, cells } = report;
  const clock: Clock = (iso) =>
    new Date(clockFace(Date.parse(iso) / 1000, timezone) * 1000).toISOString().slice(0, 16).replace('T', ' ');
  const titleOf = ({ cell, shard }: CellMorning): string => (shard === undefined ? cell : `${cell}, shard ${shard}`);
  return {
    subject: `AFS report for ${listed(cells.map(titleOf))}: ${headline(cells)}`,
    span: `From ${clock(since)} to ${clock(until)} (${timezone}).`,
    cells: cells.map((one) => ({
      title: titleOf(one),
      caveats: [...(one.madeUp ? ['The past before today was made up for the demo.'] : []), ...caveatsOf(one)],
      topics: [
        alerts(one, clock),
        changes(one, since, clock),
        growth(one, clock),
        full(one),
        nearQuota(one),
        backups(one),
      ],
    })),
  };
}

function headline(cells: CellMorning[]): string {
  const sum = (count: (cell: CellMorning) => number | undefined): number =>
    cells.reduce((total, one) => total + (count(one) ?? 0), 0);
  const say = (count: number, words: (count: number) => string): string[] => (count > 0 ? [words(count)] : []);
  const deleted = sum(({ changes: own }) => own?.counts.deleted);
  const parts = [
    ...say(
      sum(({ complete }) => Number(!complete)),
      () => 'not all could be read',
    ),
    ...say(
      sum(({ alerts: own }) => own.total),
      (count) => counted(count, 'alert'),
    ),
    ...say(deleted, (count) => `${counted(count, 'volume')} deleted`),
    ...say(sum(({ changes: own }) => own?.total) - deleted, (count) =>
      counted(count, deleted > 0 ? 'other change' : 'change'),
    ),
    ...say(
      sum(({ full: own }) => own?.total),
      (count) => `${formatCount(count)} filling up`,
    ),
    ...say(
      sum(({ nearQuota: own }) => own?.total),
      (count) => `${formatCount(count)} near quota`,
    ),
    ...say(sum(overdueBackups), (count) => `${counted(count, 'backup')} missing`),
  ];
  return parts.join(', ') || (cells.some(({ warnings }) => warnings.length > 0) ? 'see the notes' : 'a quiet day');
}

function overdueBackups({ backups: { sets = [] } }: CellMorning): number {
  return sets.reduce((sum, { overdue }) => sum + overdue, 0);
}

function withRest(lines: string[], shown: number, total: number): string[] {
  return total > shown ? [...lines, `and ${formatCount(total - shown)} more`] : lines;
}

function unknown(title: string): Topic {
  return { title, sentence: 'Unknown, since the cell could not be read.', lines: [] };
}

function alerts(
  { cell, alerts: { hasHistory, total, info, unwatchedSeconds, worst } }: CellMorning,
  clock: Clock,
): Topic {
  const line = ({ severity, summary, count, startsAt, endsAt }: ReportedAlert): string => {
    const lasted = endsAt
      ? `for ${formatDuration((Date.parse(endsAt) - Date.parse(startsAt ?? '')) / 1000)}`
      : 'still firing';
    const when = startsAt === undefined ? 'now' : `${clock(startsAt)}, ${lasted}`;
    return `${severity}: ${summary}${count > 1 ? `, and ${formatCount(count - 1)} like it` : ''} (${when})`;
  };
  const sentences = hasHistory
    ? [
        total > 0 ? `${counted(total, 'alert')} fired.` : info > 0 ? 'No warning or page fired.' : 'None fired.',
        info > 0 && `${counted(info, 'note')} came up, which ${info === 1 ? 'needs' : 'need'} no action now.`,
        unwatchedSeconds >= 60 && `The exporter was not running for ${formatDuration(unwatchedSeconds)}.`,
      ]
    : [`No exporter recorded them. One reading now finds ${total > 0 ? counted(total, 'problem') : 'no problem'}.`];
  const shown = worst.reduce((sum, { count }) => sum + count, 0);
  return {
    title: 'Alerts',
    sentence: sentences.filter(Boolean).join(' '),
    lines: withRest(worst.map(line), shown, total),
    link: address('history', { cell }),
  };
}

function changes({ cell, changes: own }: CellMorning, since: string, clock: Clock): Topic {
  if (!own) return unknown('Changes');
  const { total, counts, first, watchedSince = since } = own;
  const kinds = Object.entries(counts).map(([kind, count]) => countOfKind(kind, count));
  const young = watchedSince > since ? ` The record begins at ${clock(watchedSince)}.` : '';
  const lines = first.map(({ summary, by }) => (by === undefined ? summary : `${summary}, by ${by}`));
  return {
    title: 'Changes',
    sentence: `${kinds.join(', ') || 'None'}.${young}`,
    lines: withRest(lines, first.length, total),
    link: address('changes', { cell, since }),
  };
}

function growth({ cell, growth: own }: CellMorning, clock: Clock): Topic {
  if (!own) return unknown('Growth');
  const { usedBytes, volumes = 0, bytes, since, growers } = own;
  const size = usedBytes === undefined ? '' : `${formatBytes(usedBytes)} in ${counted(volumes, 'volume')}. `;
  const from = since === undefined ? undefined : `since ${clock(since)}`;
  const byVolume = `${growers.length > 0 ? 'These grew most' : 'No volume grew'} ${from ?? ''}.`;
  const trend = bytes === undefined ? byVolume : `${bytes === 0 ? 'Unchanged' : signedBytes(bytes)} ${from ?? ''}.`;
  return {
    title: 'Growth',
    sentence: `${size}${from === undefined ? 'No earlier sizes have been stored yet.' : trend}`,
    lines: growers.map(
      ({ name, growthBytes = 0, usedBytes: now = 0 }) =>
        `${name} grew by ${formatBytes(growthBytes)} to ${formatBytes(now)}`,
    ),
    link: address('usage', { cell }),
  };
}

function full({ cell, full: own }: CellMorning): Topic {
  if (!own) return unknown('Filling up');
  const { total, soonest, historyDays } = own;
  const lines = soonest.map(({ kind, name, server, fullAt, freeBytes = 0, bytesPerDay = 0 }) => {
    const what =
      kind === 'partition'
        ? `${server ?? ''}:${name}`
        : kind === 'group'
          ? `the quota of the group ${name}`
          : 'the whole cell';
    const pace = `${formatBytes(freeBytes)} free, ${signedBytes(bytesPerDay)} a day`;
    return fullAt === undefined ? `${what} is full now` : `${what} is full about ${fullAt.slice(0, 10)} (${pace})`;
  });
  const sentence =
    historyDays !== undefined && total === 0
      ? `Too little history for a date: ${counted(historyDays, 'day')} of ${LEAST_HISTORY / DAY}.`
      : `${total > 0 ? formatCount(total) : 'Nothing'} will be full within ${FULL_WITHIN_DAYS} days${total > 0 ? ', at this pace' : ''}.`;
  return {
    title: 'Filling up',
    sentence,
    lines: withRest(lines, soonest.length, total),
    link: address('usage', { cell }),
  };
}

function nearQuota({ cell, nearQuota: own }: CellMorning): Topic {
  if (!own) return unknown('Near quota');
  const { total, fullest } = own;
  const lines = fullest.map(
    ({ name, usedBytes = 0, quotaBytes = 1 }) =>
      `${name} is at ${formatPercent(usedBytes / quotaBytes)} of ${formatBytes(quotaBytes)}`,
  );
  return {
    title: 'Near quota',
    sentence: `${total > 0 ? counted(total, 'volume is', 'volumes are') : 'No volume is'} at ${formatPercent(NEAR_QUOTA)} or more.`,
    lines: withRest(lines, fullest.length, total),
    link: address('volumes', { cell, sort: 'fill', min_fill: NEAR_QUOTA }),
  };
}

function backups(morning: CellMorning): Topic {
  const { isConfigured, sets } = morning.backups;
  const title = 'Backups';
  if (!isConfigured) return { title, sentence: 'Not checked, since no backup set is configured.', lines: [] };
  if (!sets?.length) return { title, sentence: 'Unknown, since they could not be checked.', lines: [] };
  const overdue = overdueBackups(morning);
  const unread = sets.reduce((sum, one) => sum + one.unknown, 0);
  const lines = sets
    .filter((one) => one.overdue > 0)
    .map(
      ({ set, overdue: count, examples }) =>
        `${set}: ${withRest(examples.slice(0, 5), Math.min(5, examples.length), count).join(', ')}`,
    );
  const rest = unread > 0 ? ` ${formatCount(unread)} could not be checked.` : '';
  return {
    title,
    sentence: `${overdue > 0 ? counted(overdue, 'is', 'are') : 'None is'} missing or too old.${rest}`,
    lines,
  };
}
