import { commandLine, volumeWord } from '../../alerts/diagnosis/case.js';
import type { ProblemGroup } from '../../alerts/problems.js';
import { entryName, VldbTable } from '../../cell/vldb-table.js';
import { MOST_NAMED } from '../../checks/finding.js';
import { checkPolicy, type Violation } from '../../checks/policy.js';
import { now } from '../../clock.js';
import type { CellReport } from '../../metrics/report.js';
import { classifier } from '../../policy/classify.js';
import type { Sliced } from '../../sliced.js';
import { formatDuration } from '../../text/format.js';
import { InputError, quote } from '../../text/input-error.js';
import type { Source } from '../source.js';
import { type VolumeEvents, volumeEvents } from './events.js';
import { firingIn, worstProblems } from './problems.js';
import { chosenCells, NotFound, required } from './selection.js';
import { type Freshness, freshness, steadyTime, wallTime } from './time.js';
import { type Copy, copiesOf } from './volume-copies.js';
import { type VolumePast, volumePast } from './volume-past.js';
import { familiesNamed, type Family, familyNumbered } from './volume-names.js';
import { withReach } from './volume-reach.js';
import { figuresOf } from './volume-figures.js';
import { judgeVolume, type VolumeVerdict } from './volume-verdict.js';

export interface VolumeDetail extends VolumeEvents {
  name: string;
  cell: string;
  /** The other cells that have a volume of this name, if the address names no cell. */
  alsoIn: string[];
  verdict: VolumeVerdict;
  /** Absent while the VLDB is unread. */
  vldb?: Freshness & { hasEntry: boolean };
  lock?: { operation: string; since?: string };
  /** Absent without a policy. */
  classes?: string[];
  /** This and `overdueIn` are absent where they are not checked or not known. */
  violations?: Omit<Violation, 'volume'>[];
  /** `at` is that of the backup clone. `lastAt` is in the volume's header, and stays when the clone is gone. */
  backup: { at?: string; lastAt?: string; overdueIn?: string[] };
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
  const [first, ...others] = yield* familiesCalled(reports, asked);
  if (first) return { ...(yield* describe(source, ...first)), alsoIn: others.map(([{ cell }]) => cell.name) };
  for (const report of reports) {
    const past = yield* volumePast(report, entryName(asked));
    if (!past?.deleted) continue;
    const { volume: name = asked, cell } = past.deleted;
    const verdict = judgeVolume(report, source.config.alerting.alerts, { name });
    return {
      name,
      cell,
      alsoIn: [],
      verdict,
      backup: {},
      release: {},
      copies: [],
      groups: [],
      commands: [],
      events: [],
      past,
    };
  }
  const why = reports.every(({ cell }) => cell.vldb)
    ? 'A new volume shows after the next reading of the VLDB.'
    : 'The VLDB has not been read, so it may exist all the same.';
  throw new NotFound(`No volume ${quote(asked)} is known. ${why}`);
}

/** The verdict that `check --volume --url` prints. */
export function* volumeVerdict(source: Source, query: URLSearchParams): Sliced<VolumeVerdict> {
  const asked = required(query, 'volume', "a volume's name or id");
  const reports = chosenCells(source, query);
  const found = yield* familiesCalled(reports, asked);
  if (found.length > 1) {
    const cells = found.map(([{ cell }]) => cell.name).join(', ');
    throw new InputError(`${quote(asked)} is in more than one cell; give --cell with one of ${cells}`);
  }
  // A cell whose VLDB is unread may be the one that has it.
  const [report = reports.find(({ cell }) => !cell.vldb) ?? reports[0], family] = found[0] ?? [];
  if (!report) throw new InputError('no cell is configured');
  const verdict = judgeVolume(report, source.config.alerting.alerts, family ?? { name: asked });
  const { vldb } = report.cell;
  if (!family?.entry && vldb) {
    const age = formatDuration(now() - vldb.at);
    verdict.causes.at(-1)?.facts.push(`The VLDB was read ${age} ago. If the volume is newer, leave out --url.`);
  }
  return { ...verdict, causes: [...verdict.causes, ...figuresOf(report, family?.entry)] };
}

function* familiesCalled(reports: CellReport[], nameOrId: string): Sliced<[CellReport, Family][]> {
  const found: [CellReport, Family][] = [];
  for (const report of reports) {
    const family = familyNumbered(report.cell, nameOrId) ?? (yield* familyCalled(report, nameOrId));
    if (family) found.push([report, family]);
  }
  return found;
}

function* familyCalled(report: CellReport, name: string): Sliced<Family | undefined> {
  const parent = entryName(name);
  let found: Family | undefined;
  yield* familiesNamed(report, parent, (family) => {
    if (family.name === name || family.name === parent) found ??= family;
  });
  return found;
}

function* describe(source: Source, report: CellReport, family: Family): Sliced<Omit<VolumeDetail, 'alsoIn'>> {
  const { cell, findings } = report;
  const { name, entry } = family;
  const copies = copiesOf(family).map((copy) => withReach(report, copy));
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
    verdict: judgeVolume(report, source.config.alerting.alerts, family),
    vldb: cell.vldb && { ...freshness(cell.vldb.at, cell.runs.get('vldb')), hasEntry: entry !== undefined },
    lock:
      entry?.lock === undefined
        ? undefined
        : { operation: entry.lock, since: lockedSince === undefined ? undefined : steadyTime(lockedSince) },
    classes,
    violations: classes && (yield* violationsOf(report, family)),
    backup: {
      at: created('bk'),
      lastAt: copies.find(({ kind }) => kind === 'rw')?.backedUpAt,
      overdueIn: overdueIn(report, name),
    },
    release: { at: created('ro'), unreleasedSince: unreleased && wallTime(unreleased.since) },
    copies,
    groups: yield* worstProblems(source, firing),
    commands: [commandLine(report, 'vos', 'examine', '-id', word)],
    ...volumeEvents(report, String(family.id)),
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
