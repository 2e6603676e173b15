import type { Labels } from '../../lab/support/scrape.js';

/** Where a fault was put. With no field it is the whole cell. Servers are `fs1` and so on, and partitions `/vicepa`. */
export interface Place {
  server?: string;
  service?: string;
  partition?: string;
  volume?: string;
  /** The exporter's own link. */
  exporter?: true;
}

/** One thing that was done to the cell. Here and below, times are seconds from the first cause. */
export interface Cause {
  name: string;
  /** Absent where nothing is wrong, so that no message is excused. */
  place?: Place;
  began: number;
  /** When it had been mended, or the scene ended. */
  ended: number;
  /** Ordinary work, or one user's own trouble. It never excuses a page. */
  harmless?: boolean;
  /** Users are about to suffer from it, whether or not those of the scene do. */
  threatens?: boolean;
  /** If users notice nothing, it was not staged. */
  mustHurt?: boolean;
  /** The times at which a part of it was mended, and the places that were then left at fault. */
  changes?: { at: number; left: Place[] }[];
}

/** Someone who does one thing to one volume, again and again. */
export interface User {
  client: 'new' | 'cache';
  operation: 'read' | 'write';
  volume: string;
  /** Absent for a replicated volume. */
  server?: string;
  partition?: string;
  /** `error` is absent if it worked, or had not ended when the scene did. */
  tries: { began: number; ended: number; error?: string }[];
}

export interface Message {
  at: number;
  alerts: { status: 'firing' | 'resolved'; labels: Labels; annotations: Labels }[];
}

/** All that the judge is given. */
export interface SceneRecord {
  seed: number;
  title: string;
  canaries: boolean;
  ended: number;
  /** The server that holds the databases. */
  databases: string;
  /** By server, its addresses, and any that the VLDB was wrongly given for it. */
  addresses: Record<string, string[]>;
  volumes: Record<string, { id: number; servers: string[] }>;
  causes: Cause[];
  users: User[];
  pagers: Record<string, Message[]>;
  marks: { at: number; text: string }[];
  /** What went wrong with the staging. */
  failures: string[];
}
