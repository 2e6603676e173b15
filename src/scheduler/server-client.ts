import pLimit, { type LimitFunction } from 'p-limit';
import type { Command } from '../afs/command.js';
import type { Failure } from '../afs/failure.js';
import { PORTS, type Service } from '../afs/ports.js';
import { FileService } from '../afs/rx/file-service.js';
import { noteQueued, noteUnqueued, type OwnCall, type Peer } from '../afs/rx/own-calls.js';
import type { Server } from '../cell/cell.js';
import { now } from '../clock.js';
import type { SchedulerContext } from './cell-poller.js';
import type { Pool } from '../collectors/collector.js';
import { isQueueStuck } from './queue.js';
import { Reachability } from './reachability.js';
import { Routes } from './routes.js';
import type { Asked, ToolOptions } from './run-timed.js';

/** A poll that takes longer may be waiting on a dead machine. */
const OVERDUE_MS = 1000;
const MOST_CALLS_IN_A_QUEUE = 2;

export interface ClientContext extends Pick<SchedulerContext, 'rx' | 'pools' | 'config' | 'onHealth' | 'stopped'> {
  readyFor(command: Command<unknown>): Promise<void>;
  /** Runs the task when there is room for a child with this command. */
  child<T>(pool: Pool, command: Command<unknown>, task: () => Promise<T>): Promise<T>;
  runTool<T>(command: Command<T>, options: ToolOptions): Promise<Asked<T>>;
  /** The command line that asks the same. */
  byHand(command: Command<unknown>): string;
}

export interface Request {
  pool: Pool;
  timeout: number;
  /** Aborts when the answer is no longer wanted. */
  signal: AbortSignal;
}

/** Asks one server. It asks nothing of a service that is down, and starts no tool while its queue of calls stands still. */
export class ServerClient {
  readonly reachability: Reachability;
  readonly routes: Routes;
  /** A server has one listing and one scan at a time. */
  readonly turns = { listing: pLimit(1), scan: pLimit(1) };
  readonly #volserverCalls = pLimit(MOST_CALLS_IN_A_QUEUE);
  /** When a call that needs a thread last timed out. It may still be in the service's queue. */
  readonly #gaveUpAt = new Map<Service, number>();
  /** Its last poll was overdue, so the next keeps out of the pool for prompt servers. */
  #isSlow = false;
  /** The socket has one channel to each service for the calls of questions. */
  readonly #callsOverRx = new Map<Service, LimitFunction>();
  #fileService?: FileService;

  constructor(
    private readonly server: Server,
    private readonly context: ClientContext,
  ) {
    this.reachability = new Reachability(server, {
      ...context,
      probeWith: (question, host, timeout) =>
        context.child('probe', question(host), () =>
          context.runTool(question(host), { timeout: timeout(), server: server.name }),
        ),
    });
    this.routes = new Routes(server, this.reachability, context);
  }

  async ask<T>(service: Service, command: (host: string) => Command<T>, request: Request): Promise<Asked<T>> {
    const sample = command(this.server.host);
    await Promise.all([this.context.readyFor(sample), this.routes.prepare(service, sample)]);
    const inTurn = this.#callsOverRx.get(service) ?? pLimit(1);
    this.#callsOverRx.set(service, inTurn);
    const overRx = (): Promise<Asked<T> | undefined> => this.#attemptOverRx(service, command, request);
    const byTool = async (): Promise<Asked<T> | undefined> => {
      const pool = request.pool === 'poll' && this.#isSlow ? 'probe' : request.pool;
      return (
        this.#refusal<T>(service, sample) ??
        this.context.child(pool, sample, () => this.#attempt(service, command, { ...request, pool }))
      );
    };
    const untilAnswered = async (): Promise<Asked<T>> => {
      for (;;) {
        const asked = !this.routes.goesOverRx(service, sample)
          ? await byTool()
          : await (needsThread(sample) ? inTurn(overRx) : overRx());
        request.signal.throwIfAborted();
        if (asked) return asked;
      }
    };
    return service === 'volserver' && needsThread(sample) ? this.#volserverCalls(untilAnswered) : untilAnswered();
  }

  runOnServer<T>(command: Command<T>, { timeout, signal }: Omit<Request, 'pool'>): Promise<Asked<T>> {
    const options = { timeout, server: this.server.name, signals: [signal] };
    return this.context.pools.child('listing', () => this.context.runTool(command, options));
  }

  /** One connection for as long as the server keeps its address, so that the server keeps one entry for it. */
  async fileService(): Promise<FileService | undefined> {
    const { server, reachability } = this;
    await (server.services.has('fileserver') ? reachability.firstPing('fileserver') : undefined);
    const isReached = server.services.has('fileserver') ? reachability.answersPings('fileserver') : server.isWatched;
    if (!isReached || server.addresses.length === 0) return undefined;
    if (this.#fileService?.address !== server.host) {
      this.#fileService?.close();
      this.#fileService = new FileService(this.context.rx, server.host);
    }
    return this.#fileService;
  }

  close(): void {
    this.#fileService?.close();
    this.routes.close();
  }

  /** Undefined if it must be tried again: by the tool, or at the server's other address. */
  async #attemptOverRx<T>(
    service: Service,
    commandFor: (host: string) => Command<T>,
    { pool, timeout, signal }: Request,
  ): Promise<Asked<T> | undefined> {
    const { server, reachability } = this;
    const { host } = server;
    // A full queue is no reason to refuse, since this call takes the place of the last.
    if (server.up.get(service) === false) return this.#refusal(service, commandFor(host));
    const command = commandFor(host);
    const timer = pool === 'poll' ? setTimeout(() => reachability.suspect(service), OVERDUE_MS) : undefined;
    const asked = await this.routes
      .askOverRx(service, command, { timeout, signals: [signal, reachability.lost(service)] })
      .finally(() => clearTimeout(timer));
    if (!asked || (!asked.ok && (signal.aborted || server.host !== host))) return undefined;
    reachability.noteAnswer(service, asked);
    asked.command = this.context.byHand(command);
    if (!asked.ok) asked.failure.command = asked.command;
    return asked;
  }

  /** Undefined if it must be tried again: in the other pool, or at the server's other address. */
  async #attempt<T>(
    service: Service,
    commandFor: (host: string) => Command<T>,
    { pool, timeout, signal }: Request,
  ): Promise<Asked<T> | undefined> {
    const { server, context, reachability } = this;
    const { host } = server;
    const command = commandFor(host);
    // Much may have happened during the wait for a slot.
    if (this.#refusal(service, command) || (pool === 'poll' && this.#isSlow)) return undefined;
    const giveWay = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const overdue = (): void => {
      this.#isSlow = true;
      reachability.suspect(service);
      timer = setInterval(() => context.pools.isCrowded && giveWay.abort(), 100);
    };
    if (pool === 'poll') timer = setTimeout(overdue, OVERDUE_MS);
    const signals = [signal, giveWay.signal, reachability.lost(service)];
    const run = (): Promise<Asked<T>> => context.runTool(command, { timeout, server: server.name, signals });
    const peer = { address: host, port: PORTS[service] };
    const asked = await (needsThread(command) ? asOwnCall(peer, pool, run) : run()).finally(() => clearTimeout(timer));
    if (!asked.ok && (signal.aborted || giveWay.signal.aborted || server.host !== host)) return undefined;
    if (asked.ok && asked.seconds * 1000 < OVERDUE_MS) this.#isSlow = false;
    if (asked.ok && needsThread(command)) this.#gaveUpAt.delete(service);
    else if (!asked.ok && asked.failure.reason === 'timeout' && needsThread(command))
      this.#gaveUpAt.set(service, now());
    reachability.noteAnswer(service, asked);
    return asked;
  }

  #refusal<T>(service: Service, command: Command<unknown>): Asked<T> | undefined {
    const { name, host, up, queues } = this.server;
    const refuse = (reason: Failure['reason'], message: string, flag: string): Asked<T> => {
      const byHand = `rxdebug ${host} ${PORTS[service]} ${flag}`;
      return { ok: false, failure: { reason, message, command: byHand }, command: byHand, seconds: 0 };
    };
    if (up.get(service) === false) {
      return refuse(
        'unreachable',
        `the ${service} on ${name} does not answer on UDP port ${PORTS[service]}`,
        '-version',
      );
    }
    if (needsThread(command) && isQueueStuck(queues.get(service), this.#gaveUpAt.get(service), now())) {
      return refuse(
        'timeout',
        `not asked, because calls are waiting for a thread of the ${service} on ${name}`,
        '-noconns',
      );
    }
    return undefined;
  }
}

/** Keeps a tool's call out of the count of users' calls that wait. */
async function asOwnCall<T>(peer: Peer, pool: Pool, run: () => Promise<Asked<T>>): Promise<Asked<T>> {
  const call: OwnCall = { tool: pool === 'listing' ? 'listing' : 'poll' };
  noteQueued(peer, call);
  const asked = await run().finally(() => noteUnqueued(peer, call));
  if (!asked.ok && asked.failure.reason === 'timeout' && call.tool === 'poll') noteQueued(peer, { tool: 'given up' });
  return asked;
}

/** The Rx listener answers rxdebug itself. */
function needsThread({ tool }: Command<unknown>): boolean {
  return tool !== 'rxdebug';
}
