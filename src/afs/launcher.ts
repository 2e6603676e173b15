import { type ChildProcess, fork } from 'node:child_process';
import type { Ending } from './answer.js';
import { type Child, type Launch, type Listener, signalGroup, startChild, type Stream } from './child.js';
import { failure, type Failure } from './failure.js';

/** A launcher that has not ended a run so long after its timeout is itself stuck. */
const STUCK_AFTER_MS = 5000;

type Order = { id: number } & ({ launch: Launch } | { stop: Failure } | { more: Stream });
type News = { id: number } & ({ group: number } | { stream: Stream; chunk: Buffer } | { ending: Ending });

interface Run {
  listener: Listener;
  group?: number;
  end(ending: Ending): void;
}

/** Starts tools from a small process of their own. If that one dies, it costs the runs under way and no more. */
export class Launcher {
  #process?: ChildProcess;
  #lastId = 0;
  readonly #runs = new Map<number, Run>();

  /** `program` calls `takeOrders`. */
  constructor(private readonly program: URL) {}

  start(launch: Launch, listener: Listener): Child {
    const launcher = (this.#process ??= this.#fork());
    const id = ++this.#lastId;
    const stuck = setTimeout(() => this.#lose(launcher, 'hung'), launch.timeoutMs + STUCK_AFTER_MS);
    const ended = new Promise<Ending>((end) => this.#runs.set(id, { listener, end })).finally(() => {
      clearTimeout(stuck);
      this.#runs.delete(id);
    });
    this.#order({ id, launch });
    return { ended, stop: (why) => this.#order({ id, stop: why }) };
  }

  #fork(): ChildProcess {
    const launcher = fork(this.program, {
      execArgv: ['--max-semi-space-size=1', '--optimize-for-size'],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
      // Out of reach of Ctrl-C, so that it lives to end its children.
      detached: true,
    });
    launcher.on('message', (news: News) => this.#hear(news));
    launcher.on('error', (error) => this.#lose(launcher, `failed: ${error.message}`));
    launcher.on('exit', (code, signal) => this.#lose(launcher, `ended with ${signal ?? code ?? ''}`));
    launcher.unref();
    launcher.channel?.unref();
    return launcher;
  }

  #order(order: Order): void {
    if (this.#process?.connected) this.#process.send(order);
  }

  #hear(news: News): void {
    const { id } = news;
    const run = this.#runs.get(id);
    if ('ending' in news) run?.end(news.ending);
    else if ('chunk' in news)
      run?.listener.printed(news.stream, news.chunk, () => this.#order({ id, more: news.stream }));
    else run?.listener.started((run.group = news.group));
  }

  #lose(launcher: ChildProcess, how: string): void {
    if (launcher !== this.#process) return;
    this.#process = undefined;
    launcher.kill('SIGKILL');
    for (const run of this.#runs.values()) {
      if (run.group !== undefined) signalGroup(run.group, 'SIGKILL');
      run.end(failure('tool', `the exporter's process that starts the tools ${how}; the next run starts a new one`));
    }
  }
}

/** The launcher's own side. It ends with the exporter, however that ends, and takes its children along. */
export function takeOrders(): void {
  const runs = new Map<number, { child: Child; more: Partial<Record<Stream, () => void>> }>();
  const groups = new Map<number, number>();
  const tell = (news: News): void => void process.send?.(news, () => undefined);

  function start(id: number, launch: Launch): void {
    const more: Partial<Record<Stream, () => void>> = {};
    const child = startChild(launch, {
      started(group) {
        groups.set(id, group);
        tell({ id, group });
      },
      printed(stream, chunk, resume) {
        more[stream] = resume;
        tell({ id, stream, chunk });
      },
    });
    runs.set(id, { child, more });
    void child.ended.then((ending) => {
      for (const byId of [runs, groups]) byId.delete(id);
      tell({ id, ending });
    });
  }

  process.on('message', (order: Order) => {
    if ('launch' in order) start(order.id, order.launch);
    else if ('stop' in order) runs.get(order.id)?.child.stop(order.stop);
    else runs.get(order.id)?.more[order.more]?.();
  });
  process.on('disconnect', () => {
    for (const group of groups.values()) signalGroup(group, 'SIGKILL');
    process.exit();
  });
}
