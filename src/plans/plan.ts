// What a plan is. It is plain data, so that it travels as JSON from an exporter to the command that prints the script.
import type { Cell } from '../cell/cell.js';
import type { Area } from '../cell/draining.js';
import type { CellSettings } from '../cell/settings.js';

/** All that a plan is made from. */
export interface Ground {
  cell: Cell;
  settings: Pick<CellSettings, 'policy' | 'draining' | 'canary_volumes' | 'backups' | 'auth' | 'encrypt'>;
  limits: SpaceLimits;
}

export interface SpaceLimits {
  /** A partition that takes a volume stays below this share of its size. */
  fullAt: number;
  /** Its quotas stay within this share. Unless the limit is firm, it gives way when a volume fits nowhere else. */
  committedAt: number;
  isCommitmentFirm: boolean;
}

export type Position = Required<Area>;

export interface Step {
  /** A read/write volume, or one read-only site. */
  kind: 'volume' | 'replica';
  volume: string;
  /** That of the read/write volume, if the entry has one. */
  id: number;
  from: Position;
  to: Position;
  /** What it adds to the partition that it goes to. */
  bytes: number;
  /** The backup volume is made again. */
  backup?: boolean;
  /** The read-only clone beside it follows it. */
  clone?: boolean;
}

export type UnplacedReason =
  | 'no_target'
  | 'policy'
  | 'replicas'
  | 'no_room'
  | 'locked'
  | 'unfinished_release'
  | 'unavailable'
  | 'unread'
  | 'name'
  | 'not_in_vldb';

export interface Unplaced extends Position {
  volume: string;
  id: number;
  reason: UnplacedReason;
  /** The reason in words, with the cure. */
  why: string;
}

export interface Fill {
  sizeBytes: number;
  freeBytes: number;
}

export interface PartitionChange extends Position {
  before: Fill;
  after: Fill;
  /** Why it takes no volume, if so. */
  closed?: 'emptied' | 'draining' | 'down';
}

export interface Plan {
  action: 'evacuate' | 'balance';
  cell: string;
  /** What is emptied or evened out. With none, the whole cell is evened out. */
  areas: Area[];
  madeAt: string;
  /** When the oldest reading behind it was taken. */
  readAt: string;
  fullAt: number;
  totals: { volumes: number; replicas: number; bytes: number; unplaced: number };
  partitions: PartitionChange[];
  /** Today's accesses of each server, if they were to be evened out. */
  accesses?: { server: string; before: number; after: number }[];
  notes: string[];
  unplaced: Unplaced[];
  steps: Step[];
  /** Every server's addresses, with the one that the script uses first. */
  servers: { name: string; addresses: string[] }[];
  /** An address of each database server. The script trusts the VLDB only while they are in step. */
  databases: string[];
  /** What vos needs to reach the cell as the exporter does. */
  vosFlags: ('-localauth' | '-encrypt')[];
}
