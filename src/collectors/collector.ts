import type { Answer, Command } from '../afs/command.js';
import type { Failure } from '../afs/failure.js';
import type { Service } from '../afs/ports.js';
import type { FileService } from '../afs/rx/file-service.js';
import type { Cell, Server } from '../cell/cell.js';
import type { CollectorName } from './settings.js';
import type { Currency, Poller } from './poller.js';

/** Stores what it learns in the cell, and returns what went wrong, if anything. The scheduler does the rest. */
export type Collector = ServerCollector | CellCollector;

/**
 * `poll` is for servers that answer promptly. `probe` is for fallback probes, and for whatever else may wait on a slow
 * or dead server. `listing` is for the holder of a turn.
 */
export type Pool = 'poll' | 'probe' | 'listing';
export type Turn = 'listing' | 'scan';

interface Common {
  name: CollectorName;
  /** The services that it asks. One that no enabled collector asks is neither up nor down. */
  services: Service[];
  /** It works on what the others have read, so a single reading runs it after them. */
  runsLast?: boolean;
}

export interface ServerCollector extends Common {
  scope: 'server';
  /** A slow collector takes turns with the others of its kind. */
  turn?: Turn;
  appliesTo(server: Server, poller: Poller): boolean;
  collect(poll: ServerPoll): Promise<Failure | undefined>;
  /** Called while it fails: drops the values read before the cutoff. */
  forget(server: Server, cutoff: number): void;
}

export interface CellCollector extends Common {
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
