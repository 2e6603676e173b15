/**
 * The places at which users' work can fail, and what each needs. Whether an alert may begin, when it may end, and what
 * Alertmanager inhibits all follow from this tree and from the state of each place.
 */

export type PlaceKind =
  | 'link'
  | 'vlserver'
  | 'ptserver'
  | 'databases'
  | 'quorum'
  | 'fileserver'
  | 'machine'
  | 'volserver'
  | 'bosserver'
  | 'partition'
  | 'volume'
  | 'critical_volume';

interface Declared {
  /** The labels that tell one such place from another. */
  labels: string[];
  /** A fault of one of these can cause a fault here. */
  needs: PlaceKind[];
  /** The faults of a machine's services are one incident. */
  partOf?: PlaceKind;
  /** A fault here alone does not stop users, so the page of a place above does not wait for it to end. */
  isMinor?: boolean;
  /** Some of its faults show only when a call times out, so a relapse takes longer to see. */
  failsSlowly?: boolean;
}

const CELL = ['cell'];
const SERVER = [...CELL, 'server'];
const PARTITION = [...SERVER, 'partition'];

/** Each place stands after those that it needs. */
export const TREE: Record<PlaceKind, Declared> = {
  /** The exporter's own way to the cell. */
  link: { labels: CELL, needs: [] },
  vlserver: { labels: SERVER, needs: ['link'], partOf: 'machine' },
  ptserver: { labels: SERVER, needs: ['link'], partOf: 'machine' },
  /** Whether clients can look up volumes and users at any database server. */
  databases: { labels: CELL, needs: ['link'] },
  /** Whether the databases can be changed. */
  quorum: { labels: CELL, needs: ['link'], isMinor: true },
  fileserver: { labels: SERVER, needs: ['link', 'databases'], partOf: 'machine', failsSlowly: true },
  machine: { labels: SERVER, needs: ['link'] },
  // It does not start until its file server serves.
  volserver: { labels: SERVER, needs: ['fileserver'], isMinor: true },
  bosserver: { labels: SERVER, needs: ['machine'], isMinor: true },
  partition: { labels: PARTITION, needs: ['fileserver'] },
  volume: { labels: [...PARTITION, 'volume'], needs: ['partition', 'fileserver'], isMinor: true },
  /** A volume of `critical_volumes`, at all its sites together. */
  critical_volume: { labels: [...CELL, 'volume'], needs: ['link', 'databases'] },
};

export const PLACE_KINDS = Object.keys(TREE) as PlaceKind[];

/**
 * - `ok`: it has been seen to serve.
 * - `suspect`: something is wrong that is brief or unconfirmed, and explains nothing else.
 * - `failing`: it is at fault.
 * - `affected`: a place that it needs is at fault, so it has no alert of its own.
 * - `recovering`: it has yet to be seen to serve, after a fault or after the exporter's start.
 * - `unused`: a file server does not serve, and the VLDB sends nobody to it.
 */
export type PlaceState = 'ok' | 'suspect' | 'failing' | 'affected' | 'recovering' | 'unused';

/** What was seen at a place. Those that are true here can come from a fault of the databases. */
export const CAUSES = {
  /** It has answered nothing for over a minute. */
  down: true,
  probe_fails: true,
  blocked: true,
  /** Calls wait for a thread, but too few for users to notice. */
  calls_wait: true,
  /** The probe was served, but only after a second or more. */
  probe_late: true,
  new_clients_fail: true,
  calls_hang: true,
  entries_lost: true,
  root_not_found: true,
  listing_differs: true,
  refused: false,
  packets_lost: false,
  full_packets_lost: false,
  canary_fails: false,
  volumes_refused: false,
  reads_fail: false,
  restarts: false,
  /** Users' calls fail, and nothing shows that this is more than one user's own errors. */
  unconfirmed: false,
  /** The fault has only just ended, and clients have yet to try again. */
  just_ended: false,
  no_quorum: false,
  lost: false,
  no_entry: false,
};

export type Cause = keyof typeof CAUSES;

/** What a place's own readings say of it, whatever the places above it do. */
export interface Finding {
  kind: PlaceKind;
  server?: string;
  partition?: string;
  volume?: string;
  state: PlaceState;
  cause?: Cause;
  /** One failed call may be chance. This fault counts at once. */
  isCertain?: boolean;
  /** Its users' calls take long, so a fault that it had is not yet seen to be gone. */
  isSlow?: boolean;
}

/** The place and all that it needs, near or far. */
export function withAncestors(kind: PlaceKind): PlaceKind[] {
  return [...new Set([kind, ...TREE[kind].needs.flatMap(withAncestors)])];
}

export function wholeOf(kind: PlaceKind): PlaceKind {
  return TREE[kind].partOf ?? kind;
}
