import type { Command } from '../afs/command.js';
import { PORTS, type Service } from '../afs/ports.js';
import { ping } from '../afs/rx/ping.js';
import { within } from '../afs/rx/resend.js';
import { rxVersion } from '../afs/parsers/rxdebug.js';
import type { Server } from '../cell/cell.js';
import { now } from '../clock.js';
import type { SchedulerContext } from './cell-poller.js';
import { enabledCollectors, schedulerLimits } from '../collectors/settings.js';
import type { Asked } from './run-timed.js';

type Question = (host: string) => Command<unknown>;

/** How long the first tool waits for the first ping, which tells the address to use and the length of the queue. */
const FIRST_PING_WAIT = 0.3;
const HEAD_START = { first: 0.05, later: 1 };
/** Seconds between two fallback probes of a service that is down: where pings tell, and on a wholly silent machine. */
const FALLBACK_EVERY = { pinged: 120, deadMachine: 30 };
/** Time for rxdebug to send its packet twice. */
const HURRIED_TIMEOUT = 1.25;

interface Evidence {
  answeredAt: number;
  /** The exporter's own packets reach it, so their silence counts. */
  answersPings: boolean;
  pingedAt: number;
  fallbackAt: number;
  pinging?: Promise<void>;
  fallingBack?: Promise<void>;
  /** Ends the tools that wait for it, when it is found down or at another address. */
  lost: AbortController;
}

export interface ReachabilityContext extends Pick<SchedulerContext, 'rx' | 'pools' | 'config' | 'onHealth'> {
  /** Runs a tool in the probes' pool. The timeout is read when it gets its slot. */
  probeWith(question: Question, host: string, timeout: () => number): Promise<Asked<unknown>>;
}

/**
 * Keeps `server.up`, which says for each service whether it answers.
 *
 * A service is unknown at first, and up from any answer, to a ping or to a tool. It is down when it has answered
 * nothing from the start of a probe to its end. That probe is the exporter's own ping, wherever a ping has been
 * answered. Elsewhere, as behind a wrapper, it is a fallback probe through the tools, made when a tool is slow or gets
 * no answer. A service that is down is probed until it answers.
 */
export class Reachability {
  readonly #evidence = new Map<Service, Evidence>();
  /** When a service's own tool last went unanswered too, if nothing has been heard since. */
  #ownToolSilentAt = -Infinity;

  constructor(
    private readonly server: Server,
    private readonly context: ReachabilityContext,
  ) {}

  /** Starts the probes that are due, and forgets the services that are not among these. */
  tick(services: Service[]): void {
    const { server } = this;
    for (const service of this.#evidence.keys()) {
      if (services.includes(service)) continue;
      for (const known of [this.#evidence, server.up, server.downSince, server.queues]) known.delete(service);
    }
    const { interval } = schedulerLimits(this.context.config().collectors).pings;
    const isDead = services.every((service) => server.up.get(service) === false);
    services.forEach((service, at) => {
      const { pingedAt, fallbackAt, answersPings } = this.#of(service);
      if (now() - pingedAt >= interval) void this.#ping(service);
      const withoutPings = isDead && at > 0 ? FALLBACK_EVERY.deadMachine : interval;
      const isDue = now() - fallbackAt >= (answersPings ? FALLBACK_EVERY.pinged : withoutPings);
      if (isDue && server.up.get(service) === false) void this.#fallBack(service);
    });
  }

  /** Settles when the service's first ping has been answered, or has had a moment. */
  async firstPing(service: Service): Promise<void> {
    const evidence = this.#of(service);
    if (evidence.pingedAt === -Infinity) void this.#ping(service);
    if (evidence.answeredAt > -Infinity || !evidence.pinging) return;
    await within(Math.max(0, evidence.pingedAt + FIRST_PING_WAIT - now()), evidence.pinging);
  }

  answersPings(service: Service): boolean {
    return this.#of(service).answersPings;
  }

  lost(service: Service): AbortSignal {
    return this.#of(service).lost.signal;
  }

  /** Finds out afresh whether the service answers. */
  async check(service: Service): Promise<void> {
    const startedAt = now();
    await this.firstPing(service);
    const { answeredAt, answersPings } = this.#of(service);
    if (answeredAt < startedAt) await (answersPings ? this.#ping(service) : this.#fallBack(service));
  }

  noteAnswer(service: Service, asked: Asked<unknown>): void {
    if (isAnswer(asked)) this.#answered(service);
    else if (isSilence(asked)) this.suspect(service);
  }

  /** A question is slow or got no answer. */
  suspect(service: Service): void {
    if (this.server.up.get(service) !== false) void this.check(service);
  }

  /** Settles when the probes that a tool's silence has started have ended. */
  async settled(): Promise<void> {
    const underWay = (): Promise<void>[] =>
      [...this.#evidence.values()].flatMap((one) => one.fallingBack ?? (one.answersPings ? (one.pinging ?? []) : []));
    await Promise.resolve();
    while (underWay().length > 0) await Promise.all(underWay());
  }

  #ping(service: Service): Promise<void> {
    const { server, context } = this;
    const evidence = this.#of(service);
    const { enabled, timeout } = schedulerLimits(context.config().collectors).pings;
    if (!enabled || server.addresses.length === 0) {
      evidence.answersPings = false;
      return Promise.resolve();
    }
    const run = async (): Promise<void> => {
      const startedAt = (evidence.pingedAt = now());
      const headStart = evidence.answersPings ? HEAD_START.later : HEAD_START.first;
      const pong = await ping(context.rx, { addresses: this.#hosts(), port: PORTS[service] }, { timeout, headStart });
      if (this.#evidence.get(service) !== evidence) return;
      if (pong) {
        evidence.answersPings = true;
        server.queues.set(service, { value: pong, at: now() });
        this.#answered(service, pong.address);
      } else if (evidence.answeredAt >= startedAt) {
        // A tool got through meanwhile, so the exporter's own packets are the ones that are lost.
        evidence.answersPings = false;
      } else if (evidence.answersPings) {
        this.#silent(service, startedAt);
      }
    };
    return (evidence.pinging ??= run().finally(() => (evidence.pinging = undefined)));
  }

  #fallBack(service: Service): Promise<void> {
    const evidence = this.#of(service);
    const run = async (): Promise<void> => {
      const startedAt = now();
      const outcome = await this.#askThroughTools(service, () => evidence.answeredAt > startedAt);
      if (this.#evidence.get(service) !== evidence) return;
      if (outcome === 'silent') this.#silent(service, startedAt);
      else if (outcome) {
        // If only the tools get through, the next silent ping must not count.
        if (evidence.answeredAt < startedAt) evidence.answersPings = false;
        this.#answered(service, outcome.host);
      }
    };
    return (evidence.fallingBack ??= run().finally(() =>
      Object.assign(evidence, { fallingBack: undefined, fallbackAt: now() }),
    ));
  }

  /** rxdebug at every address, then the service's own tool. Undefined if neither could tell, as when they are missing. */
  async #askThroughTools(service: Service, isMoot: () => boolean): Promise<{ host: string } | 'silent' | undefined> {
    const { server, context } = this;
    const { collectors } = context.config();
    const { versionQueries } = schedulerLimits(collectors);
    const timeout = (share: number) => (): number =>
      // When many servers fall silent at once, the last of them would otherwise look alive for minutes.
      Math.min(versionQueries.timeout * share, context.pools.hasProbeBacklog ? HURRIED_TIMEOUT : Infinity);
    const askAll = async (question: Question, share: number): Promise<{ host: string } | 'silent' | undefined> => {
      const outcomes: Asked<unknown>[] = [];
      const answering = this.#hosts().map(async (host) => {
        const asked = await context.probeWith(question, host, timeout(share));
        outcomes.push(asked);
        if (!isAnswer(asked)) throw new Error('no answer');
        return { host };
      });
      return Promise.any(answering).catch(() => (outcomes.every(isSilence) ? 'silent' : undefined));
    };
    const first = await askAll((host) => rxVersion(host, PORTS[service]), server.up.get(service) === false ? 1 / 2 : 1);
    const fallback = enabledCollectors(collectors).find(
      ({ services, fallbackProbe }) => fallbackProbe && services.includes(service),
    )?.fallbackProbe;
    const isWorthAsking = first === undefined || now() - this.#ownToolSilentAt > FALLBACK_EVERY.pinged;
    if (typeof first === 'object' || isMoot() || !fallback || !isWorthAsking) return first;
    const second = await askAll((host) => fallback(host, service), 1 / 2);
    if (second === 'silent') this.#ownToolSilentAt = now();
    return second ?? first;
  }

  #answered(service: Service, host = this.server.host): void {
    const { server } = this;
    const wasDown = server.up.get(service) === false;
    this.#of(service).answeredAt = now();
    server.up.set(service, true);
    server.downSince.delete(service);
    if (host !== server.host && server.addresses.includes(host)) {
      server.host = host;
      for (const other of this.#evidence.keys()) if (other === service || !server.up.get(other)) this.#endTools(other);
    }
    if (!wasDown) return;
    this.#ownToolSilentAt = -Infinity;
    this.#checkOthers(false);
    this.context.onHealth(server, 'recovered');
  }

  #silent(service: Service, since: number): void {
    const { server } = this;
    if (this.#of(service).answeredAt >= since || server.up.get(service) === false) return;
    // If the server has no address and has never answered, the fault is in DNS, and the server is not known to be down.
    if (server.addresses.length === 0 && server.up.size === 0) return this.#endTools(service);
    server.up.set(service, false);
    server.downSince.set(service, since);
    this.#endTools(service);
    this.#checkOthers(true);
    this.context.onHealth(server, 'down');
  }

  /** The services of one machine mostly fail and recover together. */
  #checkOthers(thoughtUp: boolean): void {
    for (const other of this.#evidence.keys()) {
      if ((this.server.up.get(other) !== false) === thoughtUp) void this.check(other);
    }
  }

  #endTools(service: Service): void {
    const evidence = this.#of(service);
    evidence.lost.abort();
    evidence.lost = new AbortController();
  }

  #hosts(): string[] {
    return [...new Set([this.server.host, ...this.server.addresses])];
  }

  #of(service: Service): Evidence {
    const never = { answeredAt: -Infinity, pingedAt: -Infinity, fallbackAt: -Infinity };
    const evidence = this.#evidence.get(service) ?? { ...never, answersPings: false, lost: new AbortController() };
    this.#evidence.set(service, evidence);
    return evidence;
  }
}

function isAnswer(asked: Asked<unknown>): boolean {
  return asked.ok || asked.failure.reason === 'permission';
}

export function isSilence(asked: Asked<unknown>): boolean {
  return !asked.ok && (asked.failure.reason === 'timeout' || asked.failure.reason === 'unreachable');
}
