import { HANGS_AFTER } from '../cell/held-calls.js';
import { now } from '../clock.js';
import { findingsOf } from './findings.js';
import type { Setting } from './setting.js';
import { type Cause, CAUSES, type Finding, PLACE_KINDS, type PlaceKind, TREE } from './tree.js';

// All these times are in intervals of the probe.

/** A fault that is not certain counts once it has lasted this long, or has come back within `RELAPSE.soon`. */
const CONFIRMED_AFTER = 1.5;
const RELAPSE = { soon: 9, within: 60 };
/** A fault with one of these causes has already lasted this long when it is first seen. */
const SEEN_AFTER: Partial<Record<Cause, number>> = { calls_hang: HANGS_AFTER.usually };
/** A place must serve this long before it is `ok`, and longer if it fails slowly or its fault has come and gone. */
const QUIET = { once: 3.5, failsSlowly: 6, relapsed: 12 };
/**
 * Clients wait before they try a place again. So a fault that has lasted for `lasted` counts for as long again after
 * its end, up to `most`.
 */
const AFTERMATH = { lasted: 1.8, most: 3 };
/**
 * After a fault of the whole cell, each place that failed with it has this long to recover before it gets its own page.
 */
const SETTLING = 18;
/** A fault that lasts this long has been paged. */
const PAGED_AFTER = 6;
/** The page of a place stays open this long beside that of a place below it, so that there is no gap between them. */
const HANDOVER = 12;
/** A place that is still slow after a fault has not recovered. After this long, the warning of slowness takes over. */
const SLOW_FOR = 60;
/** The probes of two places can see the same moment this far apart. */
const SLACK = 3;

/** In seconds. One scrape, or one evaluation of the rules, sees one judgement. */
const JUDGEMENT_KEPT = 0.05;

interface Memory {
  /** When its recent faults began, and when the latest was last seen. */
  faults: number[];
  failedAt: number;
  isFailing: boolean;
  /** What was last seen. */
  cause?: Cause;
  /** Since when it has not been seen to serve. */
  unwellSince?: number;
  /** Since when it has been `failing` in its own name. */
  blamedSince?: number;
  /** Since when it has been at fault without being `ok` again. */
  openSince?: number;
  /** No fault was seen: `openSince` is the exporter's start. */
  isGuess?: boolean;
  /** When its users' calls last took long. */
  slowAt?: number;
  /** When its calls were last slowed by an outage or by another place, so that their times say nothing of this one. */
  disturbedAt?: number;
}

interface Node {
  own: Finding;
  judged: Finding;
  memory: Memory;
  parents: Node[];
  /** It cannot serve, by its own fault or for want of a link, so that nothing below it can be judged. */
  isOut: boolean;
  /** Since when the latest place at or below it has been unwell without a page of its own. */
  awaitsSince?: number;
}

/** Judges each place of one cell: once, for the agent, the rule file and `check` alike. */
export class Places {
  #memories = new Map<string, Memory>();
  #last?: { at: number; places: Finding[]; atFault: Finding[]; byServer: Map<string | undefined, Finding[]> };

  /** `find` is there for tests, which tell a story in findings. */
  constructor(
    readonly setting: () => Setting,
    private readonly find: (setting: Setting) => Finding[] = findingsOf,
  ) {}

  /** The places of one server, or with no name those of the whole cell. */
  of(server?: string): readonly Finding[] {
    if (!this.#last || now() - this.#last.at > JUDGEMENT_KEPT) this.judge();
    return this.#last?.byServer.get(server) ?? [];
  }

  /** The places that fail now, whether or not another explains it. */
  atFault(): readonly Finding[] {
    this.of();
    return this.#last?.atFault ?? [];
  }

  /** Call it at least once an interval, since a place's state depends on its past. */
  judge(time = now()): readonly Finding[] {
    const setting = this.setting();
    const clock = { time, interval: setting.interval, isOneReading: setting.isOneReading };
    const nodes = this.#descend(this.find(setting), clock);
    ascend(nodes, clock);
    const places = nodes.map(({ judged }) => judged);
    const byServer = new Map<string | undefined, Finding[]>();
    for (const place of places) byServer.set(place.server, [...(byServer.get(place.server) ?? []), place]);
    const atFault = nodes.flatMap(({ own }) => (own.state === 'failing' ? own : []));
    this.#last = { at: now(), places, atFault, byServer };
    return places;
  }

  /** When the file server was last out, or held up by another place. Its times from before then would mislead. */
  disturbedAt(server: string): number {
    return this.#memories.get(keyOf('fileserver', { server }))?.disturbedAt ?? -Infinity;
  }

  /**
   * Only a volume that is at fault has a finding. So one that serves again gets a finding here until it has recovered.
   */
  #mendedVolumes(found: Finding[], nodes: ReadonlyMap<string, Node>): Finding[] {
    const keys = new Set(found.map((one) => keyOf('volume', one)));
    return (this.#last?.places ?? [])
      .filter((one) => one.kind === 'volume' && one.state !== 'ok' && !keys.has(keyOf('volume', one)))
      .filter((one) => nodes.has(keyOf('fileserver', one)))
      .map((one) => ({ ...one, state: 'ok', cause: undefined, isCertain: undefined }));
  }

  /** From the top down: which places are at fault themselves, and which only follow. */
  #descend(findings: Finding[], clock: Clock): Node[] {
    const nodes = new Map<string, Node>();
    const memories = new Map<string, Memory>();
    for (const kind of PLACE_KINDS) {
      const ofKind = kind === 'machine' ? machinesOf([...nodes.values()]) : findings.filter((one) => one.kind === kind);
      if (kind === 'volume') ofKind.push(...this.#mendedVolumes(ofKind, nodes));
      for (const own of ofKind) {
        const key = keyOf(kind, own);
        const memory = this.#memories.get(key) ?? firstMemory(kind, clock.time);
        const parents = TREE[kind].needs.flatMap((need) => nodes.get(keyOf(need, own)) ?? []);
        memories.set(key, memory);
        nodes.set(key, judgeBelow(parents, own, memory, clock));
      }
    }
    this.#memories = memories;
    return [...nodes.values()];
  }
}

interface Clock {
  time: number;
  interval: number;
  isOneReading: boolean;
}

/** The exporter may have been restarted in the middle of an incident, whose page must wait for what is below it. */
function firstMemory(kind: PlaceKind, time: number): Memory {
  const mayBeOpen = kind === 'link' || kind === 'fileserver';
  return {
    faults: [],
    isFailing: false,
    ...(mayBeOpen ? { failedAt: time, openSince: time, isGuess: true } : { failedAt: -Infinity }),
  };
}

function keyOf(kind: PlaceKind, place: Omit<Finding, 'kind' | 'state'>): string {
  const { labels } = TREE[kind];
  const names = (['server', 'partition', 'volume'] as const).filter((name) => labels.includes(name));
  return [kind, ...names.map((name) => place[name])].join(' ');
}

function partsOf(nodes: Node[]): Map<string | undefined, Node[]> {
  const parts = new Map<string | undefined, Node[]>();
  for (const node of nodes.filter(({ own }) => TREE[own.kind].partOf === 'machine'))
    parts.set(node.own.server, [...(parts.get(node.own.server) ?? []), node]);
  return parts;
}

/** A machine is at fault when a service that users need is. Only the exporter's link can explain a silent service. */
function machinesOf(nodes: Node[]): Finding[] {
  return [...partsOf(nodes)].map(([server, parts]): Finding => {
    const isFailing = parts.some(({ own, judged }) => own.isCertain === true || judged.state === 'failing');
    const isUnwell = parts.some(({ memory }) => memory.unwellSince !== undefined);
    return { kind: 'machine', server, state: isFailing ? 'failing' : isUnwell ? 'recovering' : 'ok', isCertain: true };
  });
}

function judgeBelow(parents: Node[], own: Finding, memory: Memory, clock: Clock): Node {
  const { time, interval } = clock;
  remember(memory, own, clock);
  const [previous = -Infinity, latest = time] = [memory.faults.at(-2), memory.faults.at(-1)];
  const isConfirmed =
    own.isCertain === true ||
    clock.isOneReading ||
    time - latest >= CONFIRMED_AFTER * interval ||
    latest - previous < RELAPSE.soon * interval;
  const isFailing = memory.isFailing && isConfirmed;

  const explaining = parents.filter((parent) => explains(parent, own, memory, clock));
  const judged = { ...own };
  if (own.state !== 'unused' && explaining.length > 0) Object.assign(judged, { state: 'affected', cause: undefined });
  else if (memory.isFailing && !isFailing) judged.state = 'suspect';

  memory.blamedSince = judged.state === 'failing' ? (memory.blamedSince ?? time) : undefined;
  if (isFailing && (memory.openSince === undefined || memory.isGuess))
    Object.assign(memory, { openSince: latest, isGuess: false });
  if (judged.state === 'affected' || (isFailing && time - latest >= PAGED_AFTER * interval)) memory.disturbedAt = time;
  // A file server that merely waits for the databases can still be asked about its partitions.
  const isOut =
    isFailing ||
    own.state === 'unused' ||
    own.state === 'affected' ||
    explaining.some((parent) => parent.own.kind !== 'databases');
  return { own, judged, memory, parents, isOut };
}

function remember(memory: Memory, { state, cause, isSlow }: Finding, { time, interval }: Clock): void {
  const isFailing = state === 'failing';
  if (isFailing && !memory.isFailing) {
    const recent = memory.faults.filter((began) => time - began < RELAPSE.within * interval);
    memory.faults = [...recent.slice(-1), time - ((cause && SEEN_AFTER[cause]) ?? 0) * interval];
  }
  if (isFailing) Object.assign(memory, { failedAt: time, cause });
  if (isSlow) memory.slowAt = time;
  memory.isFailing = isFailing;
  const isUnwell = isFailing || state === 'recovering' || state === 'affected';
  memory.unwellSince = isUnwell ? (memory.unwellSince ?? time) : undefined;
}

function explains(parent: Node, own: Finding, memory: Memory, { time, interval }: Clock): boolean {
  const { kind } = parent.own;
  const isIndependent = own.cause !== undefined && !CAUSES[own.cause];
  if (kind === 'databases' && isIndependent && own.kind !== 'critical_volume') return false;
  if (parent.isOut) return true;
  // After a power cut the servers return one by one, and that is still the same incident.
  const { failedAt, openSince } = parent.memory;
  if (TREE[kind].labels.includes('server') || openSince === undefined) return false;
  const lasted = failedAt - openSince;
  const settling = lasted >= PAGED_AFTER * interval ? SETTLING * interval : lasted;
  return time - failedAt < settling && (memory.unwellSince ?? Infinity) <= failedAt + SLACK * interval;
}

/** From the bottom up: a place that was at fault is `ok` only when it, and all that failed with it, is seen to serve. */
function ascend(nodes: Node[], clock: Clock): void {
  const { time, interval } = clock;
  const databases = nodes.find(({ own }) => own.kind === 'databases');
  for (const node of nodes.toReversed()) {
    const { own, judged, memory, parents } = node;
    // The page for an outage of the databases is that of their servers.
    if (databases?.memory.openSince !== undefined && (own.kind === 'vlserver' || own.kind === 'ptserver'))
      node.awaitsSince = databases.awaitsSince;
    if (judged.state === 'ok' || judged.state === 'suspect') {
      if (isRecovering(node, clock)) judged.state = 'recovering';
      else memory.openSince = undefined;
    }
    if (judged.state === 'recovering' && hasJustEnded(memory, clock)) judged.cause = 'just_ended';
    const isPaged = time - (memory.blamedSince ?? time) >= HANDOVER * interval;
    const ownSince = isPaged || TREE[own.kind].isMinor ? undefined : memory.unwellSince;
    for (const parent of parents) parent.awaitsSince = latestOf(parent.awaitsSince, node.awaitsSince, ownSince);
  }
  const parts = partsOf(nodes);
  for (const { judged } of nodes.filter((node) => node.own.kind === 'machine' && node.judged.state === 'ok')) {
    const states = parts.get(judged.server)?.map((part) => part.judged.state) ?? [];
    if (states.includes('recovering') || states.includes('affected')) judged.state = 'recovering';
  }
}

function isRecovering({ own, memory, awaitsSince }: Node, { time, interval, isOneReading }: Clock): boolean {
  const { faults, failedAt, openSince, slowAt = -Infinity } = memory;
  if (openSince === undefined || isOneReading || own.kind === 'machine') return false;
  const since = (time - failedAt) / interval;
  const quiet = TREE[own.kind].failsSlowly && !memory.isGuess ? QUIET.failsSlowly : QUIET.once;
  if (since < (faults.length > 1 ? QUIET.relapsed : quiet)) return true;
  if (since < SLOW_FOR && time - slowAt < QUIET.once * interval) return true;
  // A place that was unwell long before this fault has a page of its own.
  return since < SETTLING + HANDOVER && (awaitsSince ?? -Infinity) >= openSince - PAGED_AFTER * interval;
}

/** A long outage has already been paged, so its time must not add up to a second alert. */
function hasJustEnded({ faults, failedAt, cause, isFailing }: Memory, { time, interval }: Clock): boolean {
  const lasted = failedAt - (faults.at(-1) ?? failedAt);
  const isRecent = time - failedAt <= Math.min(lasted, AFTERMATH.most * interval);
  return !isFailing && cause !== 'down' && lasted >= AFTERMATH.lasted * interval && isRecent;
}

function latestOf(...times: (number | undefined)[]): number | undefined {
  const known = times.filter((one) => one !== undefined);
  return known.length > 0 ? Math.max(...known) : undefined;
}
