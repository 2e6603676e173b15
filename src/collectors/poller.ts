import type { Answer, Command } from '../afs/command.js';
import type { Tool } from '../afs/tools.js';
import type { RegisteredServer } from '../afs/parsers/listaddrs.js';
import type { Service } from '../afs/ports.js';
import type { RxSocket } from '../afs/rx/socket.js';
import type { Cell, Server } from '../cell/cell.js';
import type { CellSettings } from '../cell/settings.js';
import type { Shard } from '../cell/shard.js';
import type { CollectorSettings } from './settings.js';

/** What a collector may use of the scheduler: one cell, and the ways to reach it. */
export interface Poller {
  readonly cell: Cell;
  readonly settings: CellSettings;
  readonly context: PollerContext;
  readonly discovery: ServerList;
  /** The flags that this machine's vos takes, once it has said. */
  readonly vosFlags?: ReadonlySet<string>;
  learnFlags(): Promise<void>;
  /** Settles when `server.up` says whether the service answers now. */
  checkService(server: Server, service: Service): Promise<void>;
  /** Whether the question travels over the exporter's own socket, and so starts no tool. */
  isCheap(server: Server, service: Service, command: (host: string) => Command<unknown>): boolean;
  askDatabase<T>(command: Command<T>, timeout: number): Promise<Answer<T> & Currency>;
}

export interface PollerContext {
  rx: RxSocket;
  /** A file server takes each connection of this socket for a client that it has never met. */
  newcomer: RxSocket;
  shard: Shard;
  /** Each collector runs one time. */
  once: boolean;
  config: () => PollSettings;
  /** Has the checks and the volumes' series take in a new reading at once. Otherwise they do within a second. */
  onNews: (cell: Cell) => void;
}

export interface PollSettings {
  commands: Record<Tool, string[]>;
  collectors: CollectorSettings;
}

/** What the cell's list of servers is made from. */
export interface ServerList {
  readonly registered: RegisteredServer[];
  readonly databases: string[];
  vldbHosts: string[];
  register(registered: RegisteredServer[]): void;
  noteAddresses(host: string, addresses: string[]): Promise<void>;
  askDnsAgain(): void;
  findDatabases(): Promise<void>;
  /** Makes the list anew. */
  update(): Promise<void>;
}

export interface Currency {
  /** The database server that answered is not known to have the current copy. */
  isDoubtful?: boolean;
}
