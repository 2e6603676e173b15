import { type Alert, type Diagnosis, SEVERITIES, severityRank } from '../../alerts/alert.js';
import { ALERTS } from '../../alerts/catalogue/index.js';
import { prepareDiagnoses } from '../../alerts/diagnosis/index.js';
import type { FiringAlert } from '../../alerts/firing.js';
import { mistypedNames, type Note, notesOn } from '../../alerts/notes.js';
import { groupProblems, type ProblemGroup } from '../../alerts/problems.js';
import { worstFew } from '../../checks/finding.js';
import type { CellReport } from '../../metrics/report.js';
import type { Sliced } from '../../sliced.js';
import { InputError, quote } from '../../text/input-error.js';
import type { Source } from '../source.js';
import { chosenCells, inBatches, pageOf, type Paging, serverCalled, type ServerIn, withCell } from './selection.js';
import { weightOf } from '../../alerts/alert.js';

const PROBLEMS_A_PAGE = 50;
const NOTES_A_PAGE = 20;
const LISTED_A_GROUP = 5;
const MOST_GROUPS = 40;

export interface ProblemList extends Paging {
  groups: ProblemGroup[];
}

export interface NoteList extends Paging {
  notes: Note[];
}

/** Those on these cells or on the exporter itself, less those that also fire at a worse severity. */
export function* firingIn(
  source: Source,
  reports: CellReport[],
  wanted: (alert: Alert) => boolean = () => true,
): Sliced<FiringAlert[]> {
  const cells = new Set<string | undefined>([undefined, ...reports.map(({ cell }) => cell.name)]);
  const found: FiringAlert[] = [];
  yield* inBatches(source.firing(), (batch) => {
    found.push(...batch.filter((one) => one.mutedBy !== 'worse' && cells.has(one.labels.cell) && wanted(one)));
  });
  return found;
}

export function isOn({ report, server }: ServerIn): (alert: Alert) => boolean {
  return ({ labels }) => labels.server === server.name && labels.cell === report.cell.name;
}

/** The worst few of each kind, diagnosed. */
export function* worstProblems(source: Source, firing: FiringAlert[]): Sliced<ProblemGroup[]> {
  return yield* diagnosedGroups(source, firing, LISTED_A_GROUP, MOST_GROUPS);
}

export function* problemList(source: Source, query: URLSearchParams): Sliced<ProblemList> {
  const reports = chosenCells(source, query);
  const names = ALERTS.map(({ name }) => name);
  const [name, severity] = [oneOf(query, 'alert', names), oneOf(query, 'severity', SEVERITIES)];
  const host = query.get('server');
  const isThere = host ? isOn(serverCalled(reports, host)) : () => true;
  const chosen = yield* firingIn(
    source,
    reports,
    (one) => (name ?? one.name) === one.name && (severity ?? one.severity) === one.severity && isThere(one),
  );
  const ranked: { alert: FiringAlert; kind: number; badness: number }[] = [];
  yield* inBatches(chosen, (batch) => {
    for (const alert of batch) {
      ranked.push({
        alert,
        kind: rankOf(alert) * names.length + names.indexOf(alert.name),
        badness: alert.badness || 0,
      });
    }
  });
  yield;
  ranked.sort((a, b) => a.kind - b.kind || b.badness - a.badness);
  yield;
  const [shown, paging] = pageOf(ranked, query, PROBLEMS_A_PAGE);
  const alerts = shown.map(({ alert }) => alert);
  return { ...paging, groups: yield* diagnosedGroups(source, alerts, PROBLEMS_A_PAGE, PROBLEMS_A_PAGE) };
}

export function* allNotes(source: Source, reports: CellReport[]): Sliced<Note[]> {
  let notes = mistypedNames(source.config.alerting, source.reports());
  for (const report of reports) {
    notes = notes.concat(
      notesOn(report).map((note) => ({ ...note, summary: withCell(source, note.cell, note.summary) })),
    );
    yield;
  }
  return notes;
}

export function* noteList(source: Source, query: URLSearchParams): Sliced<NoteList> {
  const reports = chosenCells(source, query);
  const host = query.get('server');
  const name = host ? serverCalled(reports, host).server.name : undefined;
  const chosen = (yield* allNotes(source, reports)).filter(({ server }) => name === undefined || server === name);
  const [notes, paging] = pageOf(chosen, query, NOTES_A_PAGE);
  return { ...paging, notes };
}

/** Muted alerts come last, in groups of their own. Otherwise they could push a real problem off the list. */
function rankOf({ muted, severity }: FiringAlert): number {
  return severityRank(severity) + (muted ? SEVERITIES.length : 0);
}

export function* diagnosedGroups(
  source: Source,
  firing: FiringAlert[],
  listed: number,
  most: number,
  diagnosed = listed,
): Sliced<ProblemGroup[]> {
  const kinds = new Map<string, { rank: number; count: number; worst: FiringAlert[] }>();
  yield* inBatches(firing, (batch) => {
    for (const alert of batch) {
      const rank = rankOf(alert);
      const key = `${rank} ${String(alert.isPending)} ${alert.name} ${alert.labels.cell ?? ''}`;
      const kind = kinds.get(key) ?? { rank, count: 0, worst: [] };
      kinds.set(key, kind);
      kind.count += weightOf(alert);
      kind.worst.push(alert);
    }
    for (const kind of kinds.values()) kind.worst = worstFew(kind.worst, listed, ({ badness }) => badness);
  });
  const groups: ProblemGroup[] = [];
  const isAmongCells = source.reports().length > 1 || undefined;
  for (const { count, worst } of [...kinds.values()].sort((a, b) => a.rank - b.rank).slice(0, most)) {
    const diagnoses = new Map<Alert, Diagnosis>();
    for (const alert of worst.slice(0, diagnosed)) {
      // The agent has done this too, unless a listing has come since.
      yield* prepareDiagnoses([alert], source.reports(), source.config.alerting.alerts);
      yield;
      diagnoses.set(alert, source.diagnose(alert));
    }
    const diagnose = (alert: Alert): Diagnosis => diagnoses.get(alert) ?? source.diagnose(alert);
    for (const group of groupProblems(worst, { listed, diagnosed, diagnose }))
      groups.push({ ...group, count, isAmongCells });
  }
  return groups;
}

export function oneOf(query: URLSearchParams, key: string, words: readonly string[]): string | undefined {
  const word = query.get(key) || undefined;
  if (word === undefined || words.includes(word)) return word;
  throw new InputError(`${key}: expected one of ${words.join(', ')}, got ${quote(word)}.`);
}
