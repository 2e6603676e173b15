import type { Site, VldbEntry } from '../afs/parsers/listvldb.js';
import { type Cell, serverName } from '../cell/cell.js';
import { detach } from '../text/detach.js';
import type { VldbTable } from '../cell/vldb-table.js';
import { classifier } from '../policy/classify.js';
import type { Policy } from '../policy/policy.js';
import { batchesOf, type Sliced } from '../sliced.js';
import { FairFew } from './finding.js';

const CLASS_REASONS = [
  'misplaced',
  'not_replicated',
  'unexpectedly_replicated',
  'no_local_clone',
  'replicas_share_server',
] as const;

export type PolicyReason = (typeof CLASS_REASONS)[number] | 'unclassified';

export interface Violation {
  class?: string;
  reason: PolicyReason;
  volume: string;
  server?: string;
  partition?: string;
}

export interface Compliance {
  /** A volume counts in every class that matches its name. */
  classes: { name: string; volumes: number; compliant: number }[];
  counts: { class?: string; reason: PolicyReason; count: number }[];
  /** Up to MOST_NAMED of each reason. */
  violations: Violation[];
  unknownHosts: string[];
}

interface Place {
  server: string;
  partition: string;
}

type Breach = Omit<Violation, 'volume'>;

export function* checkPolicy(policy: Policy, vldb: VldbTable, cell: Cell): Sliced<Compliance> {
  const classify = classifier(policy);
  const judge = judgeFor(policy, cell);
  const classes = policy.classes.map(({ name }) => ({ name, volumes: 0, compliant: 0 }));
  const counts: Compliance['counts'] = [
    ...classes.flatMap(({ name }) => CLASS_REASONS.map((reason) => ({ class: name, reason, count: 0 }))),
    { reason: 'unclassified', count: 0 },
    { reason: 'replicas_share_server', count: 0 },
  ];
  const countOf = new Map(counts.map((count) => [`${count.reason} ${count.class ?? ''}`, count]));
  const named = new Map<PolicyReason, FairFew<Violation>>();

  for (const entries of batchesOf(vldb)) {
    const matches = classify(entries.map(({ name }) => name));
    entries.forEach((entry, at) => {
      const breaches = judge(entry, matches[at] ?? []);
      for (const tally of (matches[at] ?? []).map((index) => classes[index])) {
        if (tally) tally.volumes++;
        if (tally && breaches.length === 0) tally.compliant++;
      }
      for (const breach of breaches) {
        const count = countOf.get(`${breach.reason} ${breach.class ?? ''}`);
        if (count) count.count++;
        const ofReason = named.get(breach.reason) ?? new FairFew<Violation>();
        ofReason.add(breach.server, () => ({ ...breach, volume: detach(entry.name) }));
        named.set(breach.reason, ofReason);
      }
    });
    yield;
  }
  const hosts = new Set(policy.classes.flatMap(({ sites }) => sites.map(({ host }) => host)));
  const unknownHosts = [...hosts].filter((host) => !cell.aliases.has(host));
  return { classes, counts, violations: [...named.values()].flatMap((few) => few.all()), unknownHosts };
}

/** Whether a volume whose name matches these classes may be at a place. */
export function siteRule(policy: Policy, cell: Cell): (matches: readonly number[], place: Place) => boolean {
  const listed = policy.classes.map(
    ({ sites }) => new Set(sites.map(({ host, partition }) => `${serverName(cell, host)} ${partition}`)),
  );
  const listedByAny = new Set(listed.flatMap((sites) => [...sites]));
  return (matches, { server, partition }) => {
    const site = `${server} ${partition}`;
    if (matches.length === 0) return !listedByAny.has(site);
    return matches.some((index) => listed[index]?.size === 0 || listed[index]?.has(site));
  };
}

// The verdict depends only on an entry's classes and sites, which most entries share with many others.
function judgeFor(policy: Policy, cell: Cell): (entry: VldbEntry, matches: readonly number[]) => Breach[] {
  const allows = siteRule(policy, cell);
  const verdicts = new Map<Site[], Map<string, Breach[]>>();
  return ({ sites }, matches) => {
    const ofSites = verdicts.get(sites) ?? new Map<string, Breach[]>();
    const key = matches.join();
    let breaches = ofSites.get(key);
    if (!breaches) {
      const places = (kind: Site['kind']): Place[] =>
        sites
          .filter((site) => site.kind === kind)
          .map(({ host, partition }) => ({ server: serverName(cell, host), partition }));
      const [readWrite, readOnly] = [places('rw'), places('ro')];
      const first = policy.classes[matches[0] ?? -1]?.name;
      const reason = first === undefined ? 'unclassified' : 'misplaced';
      breaches = [
        ...distinct([...readWrite, ...readOnly])
          .filter((place) => !allows(matches, place))
          .map((place): Breach => ({ class: first, reason, ...place })),
        ...replicationBreaches(policy, matches, readWrite[0], readOnly),
      ];
      verdicts.set(sites, ofSites.set(key, breaches));
    }
    return breaches;
  };
}

function replicationBreaches(
  policy: Policy,
  matches: readonly number[],
  home: Place | undefined,
  replicas: Place[],
): Breach[] {
  const classes = matches.flatMap((index) => policy.classes[index] ?? []);
  const wants = classes.find(({ replicated }) => replicated === true)?.name;
  const forbids = classes.find(({ replicated }) => replicated === false)?.name;
  const breaches: Breach[] = [];
  if (wants !== undefined && replicas.length === 0) {
    breaches.push({ class: wants, reason: 'not_replicated', ...home });
  } else if (wants !== undefined && home && !replicas.some((replica) => isSame(replica, home))) {
    breaches.push({ class: wants, reason: 'no_local_clone', ...home });
  } else if (wants === undefined && forbids !== undefined && replicas.length > 0) {
    breaches.push({ class: forbids, reason: 'unexpectedly_replicated', ...home });
  }
  const second = replicas.filter(({ server }, at) => replicas.findIndex((other) => other.server === server) < at);
  for (const place of distinct(second))
    breaches.push({ class: classes[0]?.name, reason: 'replicas_share_server', ...place });
  return breaches;
}

function isSame(a: Place, b: Place): boolean {
  return a.server === b.server && a.partition === b.partition;
}

function distinct(places: Place[]): Place[] {
  return places.filter((place, at) => places.findIndex((other) => isSame(other, place)) === at);
}
