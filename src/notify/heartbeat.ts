import type { Logger } from 'pino';
import { now } from '../clock.js';
import type { HeartbeatConfig } from './receivers/settings.js';
import { callHttp } from './receivers/http.js';
import { SendError, withDeadline } from './receivers/send-error.js';

const TIMEOUT = 10;
/** After a failure, or while unhealthy, so that one lost call does not look like a death. */
const RETRY_AFTER = 5;

export interface Heartbeat {
  stop(): void;
  status(): { sent: number; failed: number };
}

/** GETs the URL once an interval while `isHealthy`, so that a watcher notices when the calls stop. */
export function startHeartbeat(config: HeartbeatConfig, isHealthy: () => boolean, log: Logger): Heartbeat {
  const stopping = new AbortController();
  const counts = { sent: 0, failed: 0 };
  let lastError: string | undefined;
  let timer = setTimeout(() => void beat()).unref();

  async function beat(): Promise<void> {
    const startedAt = now();
    const pause = isHealthy() && (await call()) ? config.interval : Math.min(config.interval, RETRY_AFTER);
    if (stopping.signal.aborted) return;
    timer = setTimeout(() => void beat(), 1000 * Math.max(0, startedAt + pause - now())).unref();
  }

  async function call(): Promise<boolean> {
    try {
      await withDeadline(TIMEOUT, stopping.signal, (signal) => callHttp(config, undefined, signal));
      counts.sent += 1;
      if (lastError !== undefined) log.info('The heartbeat works again');
      lastError = undefined;
      return true;
    } catch (error) {
      if (stopping.signal.aborted) return false;
      counts.failed += 1;
      const message = error instanceof SendError ? error.message : 'the request could not be made';
      if (message !== lastError) log.warn({ error: message }, 'Cannot call the heartbeat URL');
      lastError = message;
      return false;
    }
  }

  return {
    stop() {
      clearTimeout(timer);
      stopping.abort();
    },
    status: () => ({ ...counts }),
  };
}
