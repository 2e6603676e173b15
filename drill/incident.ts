import type { Labels } from '../lab/support/scrape.js';
import type { Scene } from './scene.js';

/** One way in which a cell, or the way to it, goes wrong; and what the pager must make of it. */
export interface Incident {
  name: string;
  title: string;
  /** How many file servers, if not three. */
  servers?: number;
  /** How many of them hold the databases, if not one. An election takes minutes. */
  dbs?: number;
  /** How many threads each file server has, if not six. */
  threads?: number;
  /** Keys of the exporter's configuration, for an incident that is about one. */
  config?(scene: Scene): object;
  /** Before the exporter starts. */
  prepare?(scene: Scene): Promise<unknown>;
  /** Times count from its call. It may run for as long as the incident lasts. */
  cause(scene: Scene): Promise<unknown>;
  /** Seconds at default settings, unless `cause` takes longer. */
  lasts: number;
  /** Every other page is a miss, and so is every other warning that `mayWarn` does not name. */
  expected: Expected[];
  mayWarn?: string[];
  /** What the user who reads a file meets, which shows that the incident is what it claims to be. */
  user?: 'served' | 'suffers';
}

export interface Expected {
  alert: string;
  severity: 'critical' | 'warning';
  /** Seconds from the cause, or from the mark called `after`. */
  within: number;
  after?: string;
  /** An empty value stands for a label that it must not have. */
  labels?: Labels;
  /** What its summary, description, diagnosis and commands must lead to. */
  says?: RegExp;
  /** It must end, and this soon after the mark. Without this, an all-clear is a miss. */
  ends?: { after: string; within: number };
}

export const FS2 = { server: 'fs2.lab.test' };
