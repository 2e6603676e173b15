import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { now } from '../clock.js';
import type { Alert, Diagnosis } from '../alerts/alert.js';
import type { Attempt } from './attempt.js';
import type { Timing } from './group.js';
import { type NotificationLog, readSnapshot, writeSnapshot } from './notification-log.js';
import { type QueueContext, ReceiverQueue, type ReceiverStatus } from './receiver-queue.js';
import { destinationsOf } from './receivers/index.js';
import type { ReceiverConfig } from './receivers/receiver.js';
import type { TrackedAlert } from './tracked-alert.js';
import { createTracker } from './tracker.js';

const TICK_MS = 200;
/** A disk that hangs may delay a page by this much. */
const SAVE_WAIT_MS = 1000;

export interface DispatcherSettings extends Timing {
  receivers: ReceiverConfig[];
  externalUrl?: string;
}

export interface DispatcherOptions {
  settings: DispatcherSettings;
  /** An earlier `snapshot()`. Anything else throws. */
  saved?: unknown;
  diagnose: (alert: Alert) => Diagnosis | undefined | Promise<Diagnosis>;
  /** Saves `snapshot()` now. Never rejects. */
  onChange: () => Promise<void>;
  onAttempt?: (attempt: Attempt) => void;
  log: Logger;
}

export interface Dispatcher {
  /** Takes the whole firing set. Nothing is sent before the first call. */
  update(firing: Alert[]): void;
  /** A receiver that still sends to the same place keeps what it was told, its queue and its counters. */
  configure(settings: DispatcherSettings): void;
  snapshot(): unknown;
  status(): ReceiverStatus[];
  /** Aborts the requests in flight. What they carried stays owed. */
  stop(): Promise<void>;
}

/**
 * The notification pipeline, the same for every receiver: alerts are grouped, the muted ones are left out, the log of
 * what was sent says what is due (group.ts), that is sent, and a success is logged (receiver-queue.ts).
 */
export function createDispatcher(options: DispatcherOptions): Dispatcher {
  const { settings, saved, diagnose, onChange, onAttempt = () => undefined, log } = options;
  const logs = saved === undefined ? new Map<string, NotificationLog>() : readSnapshot(saved);
  const tracker = createTracker([...logs.values()].flatMap(({ told, owed }) => told.concat(owed)));
  const context: QueueContext = { ...settings, diagnose: diagnoseSafely, save, onAttempt, log };
  let queues = new Map<string, ReceiverQueue>();
  let timer: NodeJS.Timeout | undefined;
  let catchingUp: NodeJS.Immediate | undefined;
  let saving: Promise<void> | undefined;
  let isStopped = false;

  async function diagnoseSafely(alert: Alert | undefined): Promise<Diagnosis | undefined> {
    if (!alert) return undefined;
    // Each diagnosis gets a turn of the event loop to itself.
    await nextTurn();
    try {
      return await diagnose(alert);
    } catch (error) {
      log.error({ err: error, alert: alert.name }, 'The diagnosis failed: notifying without it');
      return undefined;
    }
  }

  /** One save for all the changes of a turn, and in a turn of its own. */
  function save(): Promise<void> {
    saving ??= nextTurn().then(async () => {
      saving = undefined;
      if (!isStopped) await Promise.race([onChange(), sleep(SAVE_WAIT_MS, undefined, { ref: false })]);
    });
    return saving;
  }

  function configure({ receivers, ...timing }: DispatcherSettings): void {
    Object.assign(context, timing);
    const before = queues;
    const delivered = new Map<ReceiverConfig, WeakSet<TrackedAlert>>();
    queues = new Map();
    for (const destination of destinationsOf(receivers)) {
      const { id, receiver, config } = destination;
      const old = before.get(id);
      const queue =
        old ?? new ReceiverQueue(destination, context, delivered.get(receiver) ?? new WeakSet(), logs.get(id));
      const isChanged = !old || !isDeepStrictEqual(old.destination.config, config);
      delivered.set(receiver, queue.delivered);
      queues.set(id, queue);
      old?.configure(destination, isChanged);
      if (isChanged) queue.groups.observe(tracker.firing());
    }
    for (const [id, queue] of before) if (!queues.has(id)) queue.stop();
  }

  function update(firing: Alert[]): void {
    clearImmediate(catchingUp);
    if (isStopped) return;
    const { changed, isBehind } = tracker.update(firing, now());
    for (const { groups } of queues.values()) groups.observe(changed);
    catchingUp = isBehind ? setImmediate(update, firing) : undefined;
    timer ??= setInterval(tick, TICK_MS).unref();
    tick();
  }

  function tick(): void {
    if (catchingUp) return;
    for (const queue of queues.values()) queue.tick();
  }

  configure(settings);
  logs.clear();

  return {
    update,
    configure,
    snapshot: () => writeSnapshot(new Map([...queues].map(([id, queue]) => [id, queue.log()]))),
    status: () => [...queues.values()].map((queue) => queue.status()),
    stop() {
      isStopped = true;
      clearInterval(timer);
      for (const queue of queues.values()) queue.stop();
      return Promise.resolve();
    },
  };
}
