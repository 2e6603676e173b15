import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Command } from '../afs/command.js';
import { writeFolder } from '../afs/runner/config-folder.js';
import { failure } from '../afs/failure.js';
import { goesThroughSsh, invocation } from '../afs/runner/invocation.js';
import type { Access } from '../afs/runner/run.js';
import { PORTS, type Service } from '../afs/ports.js';
import { vosHelp } from '../afs/parsers/vos-help.js';
import { type Cell, createCell, type Server } from '../cell/cell.js';
import { isCurrent } from '../cell/databases.js';
import { now } from '../clock.js';
import type { ServerPoll } from '../collectors/collector.js';
import type { Currency, Poller, PollerContext } from '../collectors/poller.js';
import { enabledCollectors, schedulerLimits } from '../collectors/settings.js';
import { readUbik } from '../collectors/udebug.js';
import type { CellSettings } from '../cell/settings.js';
import { Discovery } from './discovery.js';
import type { Pools } from './pools.js';
import type { Pool } from '../collectors/collector.js';
import { type Asked, runTimed, type ToolOptions } from './run-timed.js';
import { ServerClient } from './server-client.js';

/** Once one database server has answered, how long the others have to do the same. */
const DATABASE_GRACE_MS = 300;

export interface SchedulerContext extends PollerContext {
  /** If given, no other file server or bosserver is watched. Any name or address of a server counts. */
  only?: string[];
  pools: Pools;
  stopped: AbortSignal;
  onServers: () => void;
  /** A service of it has fallen silent or answers again, or the VLDB now gives it wholly other addresses. */
  onHealth: (server: Server, change: 'down' | 'recovered' | 'renumbered') => void;
}

/** One cell, and the ways to reach it. */
export class CellPoller implements Poller {
  readonly cell: Cell;
  readonly discovery: Discovery;
  vosFlags?: ReadonlySet<string>;
  #learning?: { vos: string[]; done: Promise<void> };
  readonly #readingUbik = new Map<Server, Promise<unknown>>();
  readonly #clients = new Map<Server, ServerClient>();

  constructor(
    public settings: CellSettings,
    readonly context: SchedulerContext,
  ) {
    this.cell = createCell(settings.name);
    this.discovery = new Discovery(this.cell, context, () => this.settings);
  }

  /** Finds the servers that are configured or remembered, which needs no answer from the cell. */
  async prepare(): Promise<void> {
    // Discovery reads the same file, and reports what is wrong with it.
    await this.discovery.findDatabases().catch(() => undefined);
    await this.discovery.update();
  }

  /** Asks vos for its flags. If several reloads come while vos hangs, they share the one question. */
  learnFlags(): Promise<void> {
    const { vos } = this.context.config().commands;
    if (this.#learning && isDeepStrictEqual(this.#learning.vos, vos)) return this.#learning.done;
    const done = this.#askFlags().finally(() => {
      if (this.#learning?.done === done) this.#learning = undefined;
    });
    this.#learning = { vos, done };
    return done;
  }

  clientOf(server: Server): ServerClient {
    const client =
      this.#clients.get(server) ??
      new ServerClient(server, {
        ...this.context,
        readyFor: (command) => this.#readyFor(command),
        child: (pool, command, task) => this.#child(pool, command, task),
        runTool: (command, options) => this.#runTool(command, options),
        byHand: (command) => invocation(command, this.#access(command), server.name).shown,
      });
    this.#clients.set(server, client);
    return client;
  }

  checkService(server: Server, service: Service): Promise<void> {
    return this.clientOf(server).reachability.check(service);
  }

  /** Whether the question would now go over the exporter's own socket, and so start no process. */
  isCheap(server: Server, service: Service, command: (host: string) => Command<unknown>): boolean {
    return this.clientOf(server).routes.goesOverRx(service, command(server.host));
  }

  /** Lets go of the servers that have left, and starts the probes that are due. Call it often. */
  tick(): void {
    const servers = new Set(this.cell.servers.values());
    for (const [server, client] of this.#clients) {
      if (!servers.has(server) && this.#clients.delete(server)) client.close();
    }
    if (this.context.once) return;
    const asked = enabledCollectors(this.context.config().collectors).flatMap(({ services }) => services);
    // The file server first, which is the one to go on probing when a whole machine is silent.
    const probed = [...new Set(asked)].sort((a, b) => PORTS[a] - PORTS[b]);
    for (const server of servers) {
      const isOffered = (service: Service): boolean =>
        server.services.has(service) || (service === 'vlserver' && server.holdsDatabases);
      this.clientOf(server).reachability.tick(probed.filter(isOffered));
    }
  }

  close(): void {
    for (const client of this.#clients.values()) client.close();
  }

  /**
   * Asks the VLDB, of the servers that answer only, since vos would wait minutes on each that is silent. Of those it
   * asks the ones that have the current copy, if any is known to.
   */
  async askDatabase<T>(
    command: Command<T>,
    timeout: number,
    signals: AbortSignal[] = [],
  ): Promise<Asked<T> & Currency> {
    const databases = [...this.cell.servers.values()].filter(({ holdsDatabases }) => holdsDatabases);
    const [answering] = await Promise.all([this.#answering(databases), this.#readyFor(command)]);
    if (databases.length > 0 && answering.length === 0) {
      const message = `no database server answers on UDP port 7003: ${databases.map(({ name }) => name).join(', ')}`;
      const byHand = `udebug ${databases[0]?.host ?? ''} 7003`;
      return { ok: false, failure: { reason: 'unreachable', message, command: byHand }, command: byHand, seconds: 0 };
    }
    const { commands, collectors } = this.context.config();
    const current = schedulerLimits(collectors).currencyChecks.enabled ? await this.#current(answering) : answering;
    // Their answers may have shown that two of them are one machine.
    const isJoined = databases.length > [...this.cell.servers.values()].filter((one) => one.holdsDatabases).length;
    if (isJoined) return this.askDatabase(command, timeout, signals);
    const chosen = current.length > 0 ? current : answering;
    const only = chosen.length < databases.length ? chosen.map(({ host }) => host) : undefined;
    // A vos behind ssh uses that machine's CellServDB, so it may ask any of the database servers.
    const isSteered = !goesThroughSsh(commands.vos) && (this.vosFlags?.has('-config') ?? false);
    const isDoubtful = current.length < (isSteered ? chosen : answering).length;
    return {
      ...(await this.context.pools.child('probe', () => this.#runTool(command, { timeout, signals }, only))),
      isDoubtful,
    };
  }

  /** Asks those that udebug has not lately been asked of: a shard does not poll them, and the first poll may be to come. */
  async #current(servers: Server[]): Promise<Server[]> {
    const { interval, timeout } = schedulerLimits(this.context.config().collectors).currencyChecks;
    const read = (server: Server): Promise<unknown> => {
      const ask: ServerPoll['ask'] = (service, command) =>
        this.clientOf(server).ask(service, command, { pool: 'probe', timeout, signal: this.context.stopped });
      const reading =
        this.#readingUbik.get(server) ??
        readUbik({ server, ask, poller: this }, 'vlserver').finally(() => this.#readingUbik.delete(server));
      this.#readingUbik.set(server, reading);
      return reading;
    };
    const isFresh = ({ ubik }: Server): boolean => now() - (ubik.get('vlserver')?.at ?? -Infinity) <= interval;
    await Promise.all(servers.filter((server) => !isFresh(server)).map(read));
    // If udebug cannot ask a server now, its copy is not known to be current, whatever it last said.
    const isKnown = ({ ubik }: Server): boolean =>
      now() - (ubik.get('vlserver')?.at ?? -Infinity) <= interval + timeout;
    return servers.filter((server) => isKnown(server) && isCurrent(this.cell, server, 'vlserver'));
  }

  #child<T>(pool: Pool, { tool }: Command<unknown>, task: () => Promise<T>): Promise<T> {
    const { pools } = this.context;
    // Only 1.8 has -config. A client that is not known to be that new may be too old.
    const mustRunAlone = tool === 'xstat_fs_test' && !this.vosFlags?.has('-config');
    return mustRunAlone ? pools.oldXstat(() => pools.child(pool, task)) : pools.child(pool, task);
  }

  /** Only vos waits for its flags, so one that hangs holds up no other tool. */
  async #readyFor({ tool }: Command<unknown>): Promise<void> {
    if (tool === 'vos' && !this.vosFlags) await this.#learning?.done;
  }

  async #askFlags(): Promise<void> {
    const { pools, stopped } = this.context;
    const options = { timeout: schedulerLimits(this.context.config().collectors).vosHelp.timeout, signals: [stopped] };
    const access = { commands: this.context.config().commands, auth: 'noauth', encrypt: false } as const;
    const asked = await pools.child('probe', () => runTimed(vosHelp(), access, options));
    if (asked.ok) this.vosFlags = asked.value;
  }

  async #answering(databases: Server[]): Promise<Server[]> {
    const answering = new Set<Server>();
    const probes = databases.map(async (server) => {
      await this.checkService(server, 'vlserver');
      if (server.up.get('vlserver') !== false) answering.add(server);
      return answering.has(server);
    });
    const first = new Promise<void>((resolve) => probes.forEach((probe) => void probe.then((up) => up && resolve())));
    await Promise.race([Promise.all(probes), first.then(() => setTimeout(DATABASE_GRACE_MS))]);
    return databases.filter((server) => answering.has(server));
  }

  async #runTool<T>(command: Command<T>, options: ToolOptions, onlyDatabases?: string[]): Promise<Asked<T>> {
    let access: Access;
    try {
      access = this.#access(command, onlyDatabases);
    } catch (error) {
      return {
        ok: false,
        failure: failure('tool', error instanceof Error ? error.message : String(error)),
        seconds: 0,
      };
    }
    return runTimed(command, access, { ...options, signals: [...(options.signals ?? []), this.context.stopped] });
  }

  #access({ tool }: Command<unknown>, onlyDatabases?: string[]): Access {
    const { name, auth, encrypt, config_dir, folder, db_servers } = this.settings;
    const { commands } = this.context.config();
    const access = { commands, cell: name, auth, encrypt, configDir: config_dir, vosFlags: this.vosFlags };
    const needsFolder = onlyDatabases !== undefined || db_servers.length > 0 || folder === undefined;
    // The other tools read no cell's files, and a folder written here means nothing on another machine.
    if (!needsFolder || (tool !== 'vos' && tool !== 'bos') || goesThroughSsh(commands.vos)) return access;
    const addresses = onlyDatabases ?? this.discovery.databaseAddresses();
    return { ...access, configDir: writeFolder(name, addresses, auth === 'localauth' ? folder : undefined) };
  }
}
