import pLimit from 'p-limit';
import type { Command } from '../afs/command.js';
import type { Failure } from '../afs/failure.js';
import { PORTS, type Service } from '../afs/ports.js';
import { FileService } from '../afs/rx/file-service.js';
import type { Server } from '../cell/cell.js';
import { now } from '../clock.js';
import type { SchedulerContext } from './cell-poller.js';
import type { Pool } from '../collectors/collector.js';
import { isQueueStuck } from './queue.js';
import { Reachability } from './reachability.js';
import type { Asked, ToolOptions } from './run-timed.js';

/** A poll that takes longer may be waiting on a dead machine. */
const OVERDUE_MS = 1000;
const MOST_CALLS_IN_A_QUEUE = 2;

export interface ClientContext extends Pick<SchedulerContext, 'rx' | 'pools' | 'config' | 'onHealth'> {
  readyFor(command: Command<unknown>): Promise<void>;
  /** Runs the task when there is room for a child with this command. */
  child<T>(pool: Pool, command: Command<unknown>, task: () => Promise<T>): Promise<T>;
  runTool<T>(command: Command<T>, options: ToolOptions): Promise<Asked<T>>;
}

export interface Request {
  pool: Pool;
  timeout: number;
  /** Aborts when the answer is no longer wanted. */
  signal: AbortSignal;
}

/** Runs tools against one server. It starts none for a service that is down, or whose queue of calls is not moving. */
export class ServerClient {
  readonly reachability: Reachability;
  /** A server has one listing and one scan at a time. */
  readonly turns = { listing: pLimit(1), scan: pLimit(1) };
  readonly #volserverCalls = pLimit(MOST_CALLS_IN_A_QUEUE);
  /** When a call that needs a thread last timed out. It may still be in the service's queue. */
  readonly #gaveUpAt = new Map<Service, number>();
  /** Its last poll was overdue, so the next keeps out of the pool for prompt servers. */
  #isSlow = false;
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
  }

  async ask<T>(service: Service, command: (host: string) => Command<T>, request: Request): Promise<Asked<T>> {
    const sample = command(this.server.host);
    await Promise.all([this.context.readyFor(sample), this.reachability.firstPing(service)]);
    const untilAnswered = async (): Promise<Asked<T>> => {
      for (;;) {
        const pool = request.pool === 'poll' && this.#isSlow ? 'probe' : request.pool;
        const asked =
          this.#refusal<T>(service, sample) ??
          (await this.context.child(pool, sample, () => this.#attempt(service, command, { ...request, pool })));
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
      this.close();
      this.#fileService = new FileService(this.context.rx, server.host);
    }
    return this.#fileService;
  }

  close(): void {
    this.#fileService?.close();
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
    const asked = await context
      .runTool(command, { timeout, server: server.name, signals })
      .finally(() => clearTimeout(timer));
    if (!asked.ok && (signal.aborted || giveWay.signal.aborted || server.host !== host)) return undefined;
    if (asked.ok && asked.seconds * 1000 < OVERDUE_MS) this.#isSlow = false;
    if (asked.ok && needsThread(command)) this.#gaveUpAt.delete(service);
    else if (!asked.ok && asked.failure.reason === 'timeout' && needsThread(command))
      this.#gaveUpAt.set(service, now());
    reachability.noteTool(service, asked);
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

/** The Rx listener answers rxdebug itself. */
function needsThread({ tool }: Command<unknown>): boolean {
  return tool !== 'rxdebug';
}
