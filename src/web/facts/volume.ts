import { commandLine, volumeWord } from '../../alerts/diagnosis/case.js';
import type { ProblemGroup } from '../../alerts/problems.js';
import { entryName, VldbTable } from '../../cell/vldb-table.js';
import { MOST_NAMED } from '../../checks/finding.js';
import { checkPolicy, type Violation } from '../../checks/policy.js';
import type { CellReport } from '../../metrics/report.js';
import { classifier } from '../../policy/classify.js';
import type { Sliced } from '../../sliced.js';
import { InputError, quote } from '../../text/input-error.js';
import type { Source } from '../source.js';
import { firingIn, worstProblems } from './problems.js';
import { chosenCells, NotFound, required } from './selection.js';
import { type Freshness, freshness, steadyTime, wallTime } from './time.js';
import { type Copy, copiesOf } from './volume-copies.js';
import { type VolumePast, volumePast } from './volume-past.js';
import { familiesNamed, type Family, familyNumbered } from './volume-names.js';

export interface VolumeDetail {
  name: string;
  cell: string;
  /** Absent while the VLDB is unread. */
  vldb?: Freshness & { hasEntry: boolean };
  lock?: { operation: string; since?: string };
  /** Absent without a policy. */
  classes?: string[];
  /** This and `overdueIn` are absent where they are not checked or not known. */
  violations?: Omit<Violation, 'volume'>[];
  backup: { at?: string; overdueIn?: string[] };
  /** `at` is of the replica that was released longest ago. */
  release: { at?: string; unreleasedSince?: string };
  copies: Copy[];
  groups: ProblemGroup[];
  commands: string[];
  /** Absent until the past has been read. */
  past?: VolumePast;
}

export function* volumeDetail(source: Source, query: URLSearchParams): Sliced<VolumeDetail> {
  const asked = required(query, 'name', "a volume's name or id");
  const reports = chosenCells(source, query);
  for (const report of reports) {
    const family = familyNumbered(report.cell, asked) ?? (yield* familyCalled(report, asked));
    if (family) return yield* describe(source, report, family);
  }
  for (const report of reports) {
    const past = yield* volumePast(report, entryName(asked));
    if (!past?.deleted) continue;
    const { volume: name = asked, cell } = past.deleted;
    return { name, cell, backup: {}, release: {}, copies: [], groups: [], commands: [], past };
  }
  const why = reports.every(({ cell }) => cell.vldb)
    ? 'A new volume shows after the next reading of the VLDB.'
    : 'The VLDB has not been read, so it may exist all the same.';
  throw new NotFound(`No volume ${quote(asked)} is known. ${why}`);
}

function* familyCalled(report: CellReport, name: string): Sliced<Family | undefined> {
  const parent = entryName(name);
  let found: Family | undefined;
  yield* familiesNamed(report, parent, (family) => {
    if (family.name === name || family.name === parent) found ??= family;
  });
  return found;
}

function* describe(source: Source, report: CellReport, family: Family): Sliced<VolumeDetail> {
  const { cell, findings } = report;
  const { name, entry } = family;
  const copies = copiesOf(family);
  const lockedSince = cell.locks.get(name)?.since;
  const unreleased = findings.replicas?.unreleased.get(name);
  const created = (kind: Copy['kind']): string | undefined =>
    copies.flatMap((copy) => (copy.kind === kind && copy.inVldb !== false && copy.createdAt) || []).sort()[0];
  const firing = yield* firingIn(
    source,
    [report],
    ({ labels: { volume } }) => volume !== undefined && volume.startsWith(name) && entryName(volume) === name,
  );
  const classes = classesOf(report, name);
  const word = entry ? volumeWord(family) : (copies[0]?.id ?? family.id);
  return {
    name,
    cell: cell.name,
    vldb: cell.vldb && { ...freshness(cell.vldb.at, cell.runs.get('vldb')), hasEntry: entry !== undefined },
    lock:
      entry?.lock === undefined
        ? undefined
        : { operation: entry.lock, since: lockedSince === undefined ? undefined : steadyTime(lockedSince) },
    classes,
    violations: classes && (yield* violationsOf(report, family)),
    backup: { at: created('bk'), overdueIn: overdueIn(report, name) },
    release: { at: created('ro'), unreleasedSince: unreleased && wallTime(unreleased.since) },
    copies,
    groups: yield* worstProblems(source, firing),
    commands: [commandLine(report, 'vos', 'examine', '-id', word)],
    past: yield* volumePast(report, name, family.id),
  };
}

/** Checked afresh, since the findings name only the first of many. */
function* violationsOf(
  { cell, settings: { policy } }: CellReport,
  { entry }: Family,
): Sliced<VolumeDetail['violations']> {
  if (!policy || !cell.vldb) return undefined;
  const alone = new VldbTable();
  if (entry) alone.add(entry);
  const { violations } = yield* checkPolicy(policy, yield* alone.seal(), cell);
  return violations.map(({ class: className, reason, server, partition }) => ({
    class: className,
    reason,
    server,
    partition,
  }));
}

function overdueIn({ findings: { backups } }: CellReport, name: string): string[] | undefined {
  const sets = backups?.filter(({ overdue }) => overdue.some(({ volume }) => volume === name)).map((set) => set.name);
  return sets?.length === 0 && backups?.some(({ overdue }) => overdue.length >= MOST_NAMED) ? undefined : sets;
}

function classesOf({ settings: { policy } }: CellReport, name: string): string[] | undefined {
  try {
    return policy && classifier(policy)([name])[0]?.flatMap((index) => policy.classes[index]?.name ?? []);
  } catch (error) {
    // A pattern that is too slow already shows as a failing check, and should not cost the rest of the page.
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
