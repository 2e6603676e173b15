import type { ZodType } from 'zod';
import type { Answer, Command } from '../afs/command.js';
import type { Failure } from '../afs/failure.js';
import type { Service } from '../afs/ports.js';
import type { FileService } from '../afs/rx/file-service.js';
import type { Tool } from '../afs/tools.js';
import type { Cell, Server } from '../cell/cell.js';
import type { CellSettings } from '../cell/settings.js';
import type { Window } from '../config/window.js';
import type { Currency, Poller } from './poller.js';
import type { CollectorName, CollectorSettings } from './settings.js';

/** Stores what it learns in the cell, and returns what went wrong, if anything. The scheduler does the rest. */
export type Collector = ServerCollector<CollectorName> | CellCollector<CollectorName>;

/**
 * The pools of child processes. `poll` is for servers that answer promptly. `probe` is for fallback probes, and for
 * whatever else may wait on a slow or dead server. `listing` is for listings and scans.
 */
export type Pool = 'poll' | 'probe' | 'listing';

/** A listing opens every volume of a server, so it waits for other work there. A scan reads the server's disks. */
export type Cost = 'listing' | 'scan';

/** The keys that every collector has in the configuration. Times are in seconds. */
export interface Timing {
  enabled: boolean;
  interval: number;
  timeout: number;
}

export interface ListingLimits {
  max_share: number;
  max_wait: number;
  quiet_hours: Window[];
}

type Defaults = Omit<Timing, 'enabled'> & { enabled?: false };

interface Common<Name, Keys> {
  /** In the configuration, in `collect[]` and in the `collector` label. */
  name: Name;
  /** A function gets the settings of the collectors whose defaults are plain values. */
  defaults: Defaults | ((others: CollectorSettings) => Defaults);
  /** Its own keys in the configuration, beside the timing. */
  keys?: { [Key in keyof Keys]-?: ZodType<Keys[Key]> };
  /** The program that it cannot do without. */
  tool?: Tool;
  /** The services that it asks. One that no enabled collector asks is neither up nor down. */
  services: readonly Service[];
  /**
   * A cheap question that shows whether one of those services answers. A firewall that drops debug packets, or lets
   * only a wrapper's machine through, must not make a server look dead.
   */
  fallbackProbe?: (host: string, service: Service) => Command<unknown>;
  /** It works on what the others have read, so a single reading runs it after them. */
  runsLast?: boolean;
  rerunsOnReload?: boolean;
  /** False if a cell lacks a key that it needs. No reading is then expected of it there. */
  isConfigured?: (settings: CellSettings) => boolean;
}

export interface ServerCollector<Name, Keys = object> extends Common<Name, Keys> {
  scope: 'server';
  /** Absent for a cheap poll. */
  cost?: Cost;
  appliesTo(server: Server, poller: Poller): boolean;
  collect(poll: ServerPoll): Promise<Failure | undefined>;
  /** Called while it fails: drops the values read before the cutoff. */
  forget(server: Server, cutoff: number): void;
}

export interface CellCollector<Name, Keys = object> extends Common<Name, Keys> {
  scope: 'cell';
  appliesTo?(poller: Poller): boolean;
  /** The most seconds to its next run, if what is known calls for one before its interval has passed. */
  againWithin?(poller: Poller): number | undefined;
  collect(poll: CellPoll): Promise<Failure | undefined>;
  forget?(cell: Cell, cutoff: number): void;
}

export interface CellPoll {
  poller: Poller;
  /** The tool is ended when `abandoned` aborts. */
  askDatabase: <T>(command: Command<T>, abandoned?: AbortSignal) => Promise<Answer<T> & Currency>;
  /** For the exporter's own calls. Undefined where its packets do not reach the server. */
  fileService: (server: Server) => Promise<FileService | undefined>;
}

export interface ServerPoll extends CellPoll {
  server: Server;
  ask: <T>(service: Service, command: (host: string) => Command<T>, options?: AskOptions) => Promise<Answer<T>>;
  /** Runs a tool that reads the server's disks, and so says nothing of its services. */
  runOnServer: <T>(command: Command<T>) => Promise<Answer<T>>;
}

export interface AskOptions {
  pool?: Pool;
  /** In seconds, where the collector's own does not fit. */
  timeout?: number;
}

export function isFileServer({ services }: Server): boolean {
  return services.has('fileserver');
}

export function failureOf(answer: Answer<unknown>): Failure | undefined {
  return answer.ok ? undefined : answer.failure;
}

/** The value, or the part of it that was complete. */
export function partsOf<T>(answer: Answer<T[]>): T[] {
  return (answer.ok ? answer.value : answer.partial) ?? [];
}
