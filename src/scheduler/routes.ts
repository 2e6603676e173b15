import type { Command } from '../afs/command.js';
import { locateTool } from '../afs/runner/locate.js';
import { PORTS, type Service } from '../afs/ports.js';
import { RxConnection } from '../afs/rx/connection.js';
import { ping } from '../afs/rx/ping.js';
import { runOverRx } from '../afs/rx/run-over-rx.js';
import type { Tool } from '../afs/tools.js';
import type { Server } from '../cell/cell.js';
import { now } from '../clock.js';
import { schedulerLimits } from '../collectors/settings.js';
import type { SchedulerContext } from './cell-poller.js';
import type { Reachability } from './reachability.js';
import type { Asked, ToolOptions } from './run-timed.js';

/** The file server and the bosserver both give their calls this id. */
const SERVICE_ID = 1;
/** Seconds until the socket is tried again, where the tool had to take over. */
const TRY_AGAIN_AFTER = 600;
const TRIAL_PING = { timeout: 0.3, headStart: 0.3 };

const areSitesOwn = new WeakMap<string[], boolean>();

/**
 * Decides how a question travels to one server. It goes over the exporter's own socket if it can, since that starts no
 * process. The tool takes it if the site has a command of its own for that tool, if the exporter's packets do not reach
 * the service, or if the service has answered in a form that the exporter does not know.
 */
export class Routes {
  /** When each kind of question last got such an answer. */
  readonly #unreadableAt = new Map<string, number>();
  /** With `probe` off there are no regular pings, so one trial tells whether a service is reached. */
  readonly #trials = new Map<Service, { at: number; isReached: boolean; done: Promise<void> }>();
  readonly #connections = new Map<Service, RxConnection>();

  constructor(
    private readonly server: Server,
    private readonly reachability: Reachability,
    private readonly context: Pick<SchedulerContext, 'rx' | 'config' | 'stopped'>,
  ) {}

  /** Settles when `goesOverRx` knows as much as it soon can. */
  async prepare(service: Service, command: Command<unknown>): Promise<void> {
    if (this.#hasPings()) return this.reachability.firstPing(service);
    if (!this.#mayGoOverRx(service, command)) return;
    const last = this.#trials.get(service);
    if (last && (last.isReached || now() - last.at < TRY_AGAIN_AFTER)) return last.done;
    const pinged = ping(this.context.rx, { addresses: [this.server.host], port: PORTS[service] }, TRIAL_PING);
    const trial = { at: now(), isReached: false, done: pinged.then((pong): void => void (trial.isReached = !!pong)) };
    this.#trials.set(service, trial);
    return trial.done;
  }

  goesOverRx(service: Service, command: Command<unknown>): boolean {
    const isReached = this.#hasPings() ? this.reachability.answersPings(service) : this.#trials.get(service)?.isReached;
    return isReached === true && this.#mayGoOverRx(service, command);
  }

  /** Undefined if the tool must be asked instead. */
  async askOverRx<T>(service: Service, command: Command<T>, options: ToolOptions): Promise<Asked<T> | undefined> {
    const { rx: socket, stopped } = this.context;
    const peer = { address: this.server.host, port: PORTS[service] };
    const connection = (): RxConnection => {
      const open = this.#connections.get(service);
      if (open?.peer.address === peer.address) return open;
      open?.close();
      const fresh = new RxConnection(socket, peer, SERVICE_ID);
      this.#connections.set(service, fresh);
      return fresh;
    };
    const startedAt = now();
    const signals = [...(options.signals ?? []), stopped];
    const answer = await runOverRx(command, { socket, peer, connection, timeout: options.timeout, signals });
    if (!answer) this.#unreadableAt.set(this.#kindOf(service, command), now());
    else if (!answer.ok && answer.partial === undefined) this.#trials.delete(service);
    return answer && { ...answer, seconds: now() - startedAt };
  }

  close(): void {
    for (const connection of this.#connections.values()) connection.close();
    this.#connections.clear();
  }

  #mayGoOverRx(service: Service, command: Command<unknown>): boolean {
    if (!command.overRx || !this.server.addresses.includes(this.server.host)) return false;
    if (isSitesOwn(command.tool, this.context.config().commands[command.tool])) return false;
    return now() - (this.#unreadableAt.get(this.#kindOf(service, command)) ?? -Infinity) >= TRY_AGAIN_AFTER;
  }

  #hasPings(): boolean {
    return schedulerLimits(this.context.config().collectors).pings.enabled;
  }

  #kindOf(service: Service, { tool, args, operands = [] }: Command<unknown>): string {
    return [service, tool, ...args.filter((word) => !operands.includes(word))].join(' ');
  }
}

/** Anything but the tool that the exporter would find by itself. It may be a wrapper with a route of its own. */
function isSitesOwn(tool: Tool, words: string[]): boolean {
  const isOwn = areSitesOwn.get(words) ?? (words.length !== 1 || words[0] !== (locateTool(tool) ?? tool));
  areSitesOwn.set(words, isOwn);
  return isOwn;
}
