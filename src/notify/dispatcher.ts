import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { now } from '../clock.js';
import type { ReceiverConfig } from './receivers/settings.js';
import type { Alert, Diagnosis } from '../alerts/alert.js';
import { destinations, type Destination, type InstanceConfig, type MessageConfig } from './receivers/destinations.js';
import { alertmanagerLedger } from './alertmanager-ledger.js';
import { createCourier, type Courier, type ReceiverStatus } from './courier.js';
import type { Episode } from './episode.js';
import type { Context, Ledger, Memory, Timing } from './ledger.js';
import { messageLedger } from './message-ledger.js';
import { readSnapshot, writeSnapshot } from './snapshot.js';
import { createTracker } from './tracker.js';

export type { ReceiverStatus } from './courier.js';
export { snapshotSchema } from './snapshot.js';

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
  log: Logger;
}

export interface Dispatcher {
  /** Takes the whole firing set. Nothing is sent before the first call. */
  update(firing: Alert[]): void;
  /** A receiver that still sends to the same place keeps what it was told, its queue and its counters. */
  configure(settings: DispatcherSettings): void;
  snapshot(): unknown;
  status(): ReceiverStatus[];
  /** Aborts the requests under way. What they carried stays owed. */
  stop(): Promise<void>;
}

/** Ledger and courier read `target` as they go, so a reload changes it in place. */
interface Outlet {
  target: Destination & { cluster: WeakSet<Episode> };
  ledger: Ledger;
  courier: Courier;
}

/** Turns the set of firing alerts into notifications, for each receiver at its own pace. */
export function createDispatcher({ settings, saved, diagnose, onChange, log }: DispatcherOptions): Dispatcher {
  const memories = saved === undefined ? new Map<string, Memory>() : readSnapshot(saved);
  const tracker = createTracker([...memories.values()].flatMap(({ told, owed }) => told.concat(owed)));
  const context: Context = { ...settings, diagnose: diagnoseSafely };
  let outlets = new Map<string, Outlet>();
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
  function persist(): Promise<void> {
    saving ??= nextTurn().then(async () => {
      saving = undefined;
      if (!isStopped) await Promise.race([onChange(), sleep(SAVE_WAIT_MS, undefined, { ref: false })]);
    });
    return saving;
  }

  function open(target: Outlet['target']): Outlet {
    const memory = memories.get(target.id) ?? { told: [], owed: [], sentAt: [] };
    // An id includes the type, so a reload never gives a target a configuration of the other sort.
    const ledger =
      target.config.type === 'alertmanager'
        ? alertmanagerLedger(target as typeof target & { config: InstanceConfig }, context, memory, now())
        : messageLedger(target as typeof target & { config: MessageConfig }, context, memory, now());
    for (const episode of tracker.firing()) ledger.observe(episode);
    return { target, ledger, courier: createCourier(target, ledger, persist, log) };
  }

  function renew(outlet: Outlet, target: Outlet['target']): Outlet {
    const isChanged = !isDeepStrictEqual(outlet.target.config, target.config);
    Object.assign(outlet.target, target);
    outlet.ledger.review(isChanged);
    if (isChanged) {
      for (const episode of tracker.firing()) outlet.ledger.observe(episode);
      outlet.courier.hurry();
    }
    return outlet;
  }

  function configure({ receivers, groupWait, groupInterval, repeatInterval, externalUrl }: DispatcherSettings): void {
    Object.assign(context, { groupWait, groupInterval, repeatInterval, externalUrl });
    const before = outlets;
    const clusters = new Map<unknown, WeakSet<Episode>>();
    outlets = new Map();
    for (const destination of destinations(receivers)) {
      const old = before.get(destination.id);
      const siblings = destination.config.type === 'alertmanager' ? destination.config.urls : destination;
      const cluster = clusters.get(siblings) ?? old?.target.cluster ?? new WeakSet();
      clusters.set(siblings, cluster);
      const target = { ...destination, cluster };
      outlets.set(destination.id, old ? renew(old, target) : open(target));
    }
    for (const [id, { courier }] of before) if (!outlets.has(id)) courier.stop();
  }

  function update(firing: Alert[]): void {
    clearImmediate(catchingUp);
    if (isStopped) return;
    const { changed, isBehind } = tracker.update(firing, now());
    for (const { ledger } of outlets.values()) for (const episode of changed) ledger.observe(episode);
    catchingUp = isBehind ? setImmediate(update, firing) : undefined;
    timer ??= setInterval(tick, TICK_MS).unref();
    tick();
  }

  function tick(): void {
    if (catchingUp) return;
    for (const { courier } of outlets.values()) courier.tick();
  }

  configure(settings);
  memories.clear();

  return {
    update,
    configure,
    snapshot: () => writeSnapshot(new Map([...outlets].map(([id, { ledger }]) => [id, ledger.memory()]))),
    status: () => [...outlets.values()].map(({ courier }) => courier.status()),
    stop() {
      isStopped = true;
      clearInterval(timer);
      for (const { courier } of outlets.values()) courier.stop();
      return Promise.resolve();
    },
  };
}
