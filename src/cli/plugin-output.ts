import type { Note } from '../alerts/notes.js';
import type { Problem, ProblemGroup } from '../alerts/problems.js';
import type { Verdict } from '../nagios/verdict.js';
import { formatCount, printable, printableJson } from '../text/format.js';
import type { Diagnosis } from '../alerts/alert.js';

/** In the order of their exit statuses. */
export const STATUSES = ['OK', 'WARNING', 'CRITICAL', 'UNKNOWN'];
const LISTED = 20;

export interface CheckFlags {
  server?: string[];
  alert?: string[];
  volume?: string;
  warning?: string;
  critical?: string;
  /** Seconds from the start of the process. */
  timeout?: number;
  perfdata?: boolean;
  url?: string;
  json?: boolean;
  /** How many times -v was given. */
  verbose?: number;
}

/** Prints as a Nagios plugin does, and returns the exit status. `readings` are shown only with -v. */
export function printVerdict(verdict: Verdict, { json, verbose }: CheckFlags, readings: string[] = []): number {
  const most = verbose ? Infinity : LISTED;
  const { status, summary, groups, notes, unread, perfdata = [], causes = [] } = verdict;
  const missing = [...unread.slice(0, most).map((one) => `NOT READ ${one}`), ...rest(unread.length - most)];
  const lines = [
    `AFS ${status}: ${summary}`,
    ...causes.flatMap(({ state, summary: words, ...diagnosis }) => [
      '',
      `${state === 'ok' ? 'NOTE' : state.toUpperCase()} ${words}`,
      ...diagnosisLines(diagnosis),
    ]),
    ...groups.flatMap((group) => groupLines(group, most)),
    ...(missing.length > 0 ? ['', ...missing] : []),
    ...notes.flatMap(noteLines),
    ...(verbose && readings.length > 0 ? ['', ...readings.map((one) => `READ ${one}`)] : []),
  ];
  // To Nagios, what follows a bar is performance data.
  const [first, ...others] = lines.map((line) => printable(line).replaceAll('|', '\\x7c'));
  const text = [perfdata.length > 0 ? `${first ?? ''} | ${printable(perfdata.join(' '))}` : first, ...others].join(
    '\n',
  );
  process.stdout.write(`${json ? printableJson(JSON.stringify(verdict, null, 2)) : text}\n`);
  return STATUSES.indexOf(status);
}

/** Nagios shows standard output alone. A person at a terminal has seen the error already. */
export function printRefusal(summary: string, json: boolean): void {
  if (process.stdout.isTTY && process.stderr.isTTY) return;
  printVerdict({ status: 'UNKNOWN', summary, groups: [], notes: [], unread: [] }, { json });
}

function groupLines({ alert, severity, cell, isAmongCells, count, problems }: ProblemGroup, most: number): string[] {
  const where = isAmongCells && cell ? ` in ${cell}` : '';
  const lines = problems
    .slice(0, most)
    .flatMap((problem) => [
      `${severity.toUpperCase()} ${alert}${where}: ${problem.summary}${remarkOn(problem)}`,
      ...(problem.diagnosis ? diagnosisLines(problem.diagnosis) : []),
    ]);
  return ['', ...lines, ...rest(count - Math.min(most, problems.length), problems.length === count)];
}

function diagnosisLines({ facts, commands }: Diagnosis): string[] {
  return [...facts.map((fact) => `    ${fact}`), ...commands.map((command) => `    $ ${command}`)];
}

function remarkOn({ silence, inMaintenance, isPending }: Problem): string {
  if (silence) return ` (silenced: ${silence.comment})`;
  return inMaintenance ? ' (in a maintenance window)' : isPending ? ' (pending)' : '';
}

function rest(count: number, isInJson = true): string[] {
  return count > 0 ? [`... and ${formatCount(count)} more; ${isInJson ? '--json' : 'the status page'} lists them`] : [];
}

function noteLines({ summary, paths = [] }: Note): string[] {
  return ['', `NOTE ${summary}`, ...paths.map((path) => `    ${path}`)];
}
