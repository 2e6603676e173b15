import type { Logger } from 'pino';
import { type Cell, fileServers } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import type { VldbTable } from '../cell/vldb-table.js';
import { now, toWall } from '../clock.js';
import type { CellSettings } from '../cell/settings.js';
import type { Sliced } from '../sliced.js';
import { checkBackups, type SetReport } from './backups.js';
import { Derived } from './derived.js';
import type { ExemptSite } from './exempt-sites.js';
import { type Dangling, findDanglingMounts } from './mounts.js';
import { checkPolicy, type Compliance } from './policy.js';
import { checkReplicas, type Replicas } from './replicas.js';
import { type Audit, auditVldb, type Rechecks, type Suspects } from './vldb-audit.js';

const BACKUPS_AGE_EVERY = 300;

/** What the checks last found. One whose inputs are unknown is absent. */
export interface Findings {
  policy?: Compliance;
  audit?: Audit;
  replicas?: Replicas;
  backups?: SetReport[];
  mounts?: Map<string, Dangling>;
}

export interface CheckRunnerOptions {
  settings: () => CellSettings;
  trustOneReading: boolean;
  /** False in every shard but the first. */
  cellWide: boolean;
  exemptSites?: () => readonly ExemptSite[] | undefined;
  log: Logger;
}

/** Keeps a cell's findings up to date. */
export class CheckRunner {
  readonly findings: Findings = {};
  /** These two outlast outages of the VLDB, and restarts. */
  suspects: Suspects = new Map();
  unreleased: Replicas['unreleased'] = new Map();
  /** What a fresh look said of some of the audit's findings, by their keys. */
  rechecks: Rechecks = new Map();
  /** The checks that were failing before a restart. */
  readonly failedBefore = new Set<string>();
  readonly checks: Pick<Derived<unknown>, 'nudge' | 'settle'>[];

  constructor(
    private readonly cell: Cell,
    private readonly options: CheckRunnerOptions,
  ) {
    const { settings, trustOneReading, cellWide, exemptSites = () => undefined } = options;
    const listings = (): unknown[] =>
      fileServers(cell).flatMap(({ listed, up }) => [listed?.at, up.get('volserver') === false]);
    this.checks = [
      this.#check(
        'policy',
        () => [settings().policy],
        (vldb) => {
          const { policy } = settings();
          return policy && cellWide ? checkPolicy(policy, vldb, cell) : undefined;
        },
      ),
      this.#check(
        'audit',
        () => [this.rechecks, exemptSites(), ...listings()],
        () => {
          const rules = { trustOneReading, releases: cellWide, rechecks: this.rechecks, exemptSites: exemptSites() };
          return cell.vldb && auditVldb(cell, cell.vldb, this.suspects, rules);
        },
      ),
      this.#check('replicas', listings, (vldb) => checkReplicas(cell, vldb, this.unreleased)),
      this.#check(
        'backups',
        () => [settings(), Math.floor(now() / BACKUPS_AGE_EVERY), ...listings()],
        (vldb, onFault) => {
          const { backups } = settings();
          return backups.length > 0 ? checkBackups(backups, cell, vldb, toWall(now()), onFault) : undefined;
        },
      ),
      this.#check(
        'mounts',
        () => fileServers(cell).flatMap(({ contents }) => [...contents.values()].map(({ at }) => at)),
        (vldb) => findDanglingMounts(cell, vldb),
      ),
    ];
  }

  /** A check that cannot finish shows as a failing collector of its name, and once mended as one that works. */
  noteOutcome(name: string, error: Error | undefined): void {
    const { cell, options } = this;
    const before = cell.runs.get(name);
    if (!error && !before && !this.failedBefore.delete(name)) return;
    if (error && !before?.failure) options.log.error({ cell: cell.name, check: name }, error.message);
    cell.runs.set(name, {
      failure: error && { reason: 'other', message: error.message },
      errors: { other: (before?.errors.other ?? 0) + Number(error !== undefined) },
      lastSuccess: error ? before?.lastSuccess : now(),
      at: now(),
      seconds: 0,
    });
  }

  #check<K extends keyof Findings>(
    name: K,
    inputs: () => unknown[],
    work: (vldb: VldbTable, onFault: (fault: Error) => void) => Sliced<Findings[K]> | undefined,
  ): Derived<Findings[K]> {
    const { cell } = this;
    let fault: Error | undefined;
    return new Derived({
      longestRest: 120,
      inputs: () => [currentVldb(cell)?.at, cell.aliases, ...inputs()],
      *compute() {
        fault = undefined;
        const vldb = currentVldb(cell);
        const check = vldb && work(vldb.value, (error) => (fault ??= error));
        return check ? yield* check : undefined;
      },
      publish: (value, error) => {
        const knownBefore = this.findings.policy?.unknownHosts ?? [];
        this.findings[name] = value;
        this.suspects = this.findings.audit?.suspects ?? this.suspects;
        this.unreleased = this.findings.replicas?.unreleased ?? this.unreleased;
        // Without a VLDB the check has not run, so it is not known to work again.
        if (currentVldb(cell)) this.noteOutcome(name, error ?? fault);
        for (const host of this.findings.policy?.unknownHosts.filter((one) => !knownBefore.includes(one)) ?? []) {
          this.options.log.warn({ cell: cell.name, host }, 'the policy names a host that is no server of the cell');
        }
      },
    });
  }
}
