import type { Cell, VldbReading } from '../cell/cell.js';
import { detach } from '../text/detach.js';
import type { Sliced } from '../sliced.js';
import { disksOf } from './disks.js';
import { type ExemptSite, isAt } from './exempt-sites.js';
import { FairFew } from './finding.js';
import {
  DISK_REASONS,
  type Evidence,
  findMismatches,
  findUnreleased,
  type OnMismatch,
  RELEASE_REASONS,
  type VldbProblem,
  type VldbReason,
} from './vldb-mismatches.js';

const MOST_FOLLOWED = 50_000;
const MOST_DOUBTS = 40;

export interface Audit {
  /** Only the reasons whose inputs were known. */
  counts: Map<VldbReason, { confirmed: number; unconfirmed: number }>;
  /** Up to MOST_NAMED confirmed of each reason. */
  problems: VldbProblem[];
  /** Servers whose every partition was compared. */
  audited: string[];
  suspects: Suspects;
  /** Some of the findings that no second reading has confirmed. */
  doubts: (VldbProblem & { key: string; seenAt: number })[];
}

export type Suspects = ReadonlyMap<string, Suspect>;

export interface Suspect {
  /** Absent when the VLDB alone shows it. */
  server?: string;
  seenAt: number;
  confirmed: boolean;
}

export interface AuditOptions {
  /** With one reading there is nothing to confirm a finding with. */
  trustOneReading: boolean;
  releases: boolean;
  rechecks?: Rechecks;
  exemptSites?: readonly ExemptSite[];
}

/** Whether a finding held when its entry and its partition's ids were read afresh, and when that was. */
export type Rechecks = ReadonlyMap<string, { holds: boolean; at: number }>;

/**
 * The VLDB and the listings are read at different moments, so any move looks like a fault in between. A finding is
 * confirmed when it still holds on readings that all began after it was first seen, or on a fresh look at it alone.
 */
export function* auditVldb(cell: Cell, vldb: VldbReading, before: Suspects, options: AuditOptions): Sliced<Audit> {
  const disks = disksOf(cell, { fresh: true });
  const hasListings = disks.all.some(({ listings, whole }) => whole !== undefined || listings.size > 0);
  const reasons = [...(hasListings ? DISK_REASONS : []), ...(options.releases ? RELEASE_REASONS : [])];
  const counts = new Map(reasons.map((reason) => [reason, { confirmed: 0, unconfirmed: 0 }]));
  const named = new Map(reasons.map((reason) => [reason, new FairFew<VldbProblem>()]));
  const suspects = new Map<string, Suspect>();
  let room = MOST_FOLLOWED - before.size;

  const doubts: Audit['doubts'] = [];
  const { rechecks, exemptSites = [] } = options;
  const isRefuted = (problem: VldbProblem, evidence: Evidence[]): boolean => {
    const recheck = rechecks?.size ? rechecks.get(keyOf(problem)) : undefined;
    return recheck?.holds === false && evidence.some(({ startedAt }) => startedAt < recheck.at);
  };

  const found: OnMismatch = (problem, evidence) => {
    const count = counts.get(problem.reason);
    const key = keyOf(problem);
    if (!count || suspects.has(key) || isRefuted(problem, evidence)) return;
    const earlier = before.get(key);
    const seenAt = earlier?.seenAt ?? Math.max(...evidence.map(({ at }) => at));
    const recheck = rechecks?.get(key);
    const isSeenTwice =
      earlier?.confirmed === true ||
      evidence.every(({ startedAt }) => startedAt > seenAt) ||
      (recheck?.holds === true && recheck.at > seenAt);
    const confirmed = options.trustOneReading || isSeenTwice;
    const isNew = recheck === undefined || recheck.at < seenAt;
    if (isNew && (options.trustOneReading || !isSeenTwice) && doubts.length < MOST_DOUBTS) {
      doubts.push({ ...problem, volume: detach(problem.volume), key: detach(key), seenAt });
    }
    const server = evidence.length > 1 ? problem.server : undefined;
    if (earlier || room-- > 0) suspects.set(detach(key), { server, seenAt, confirmed });
    count[confirmed ? 'confirmed' : 'unconfirmed']++;
    if (confirmed)
      named.get(problem.reason)?.add(problem.server, () => ({ ...problem, volume: detach(problem.volume) }));
  };
  if (hasListings)
    yield* findMismatches(
      cell,
      vldb,
      disks,
      found,
      (copy, evidence) => isRefuted(copy, evidence) || exemptSites.some((site) => isAt(site, copy)),
    );
  if (options.releases) yield* findUnreleased(cell, vldb, found);

  // If a server cannot be listed now, its earlier findings are kept for later, and are not reported.
  const unheard = new Set(disks.all.filter(({ whole }) => !whole).map(({ server }) => server));
  for (const [key, suspect] of before) {
    if (suspect.server !== undefined && unheard.has(suspect.server) && !suspects.has(key)) suspects.set(key, suspect);
  }
  const audited = disks.all.filter(({ whole }) => whole).map(({ server }) => server);
  return { counts, problems: [...named.values()].flatMap((few) => few.all()), audited, suspects, doubts };
}

function keyOf({ reason, volume, id, server, partition }: VldbProblem): string {
  return `${reason} ${volume} ${id ?? ''} ${server} ${partition}`;
}
