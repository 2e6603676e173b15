import type { Logger } from 'pino';
import * as z from 'zod';
import { now } from '../clock.js';
import { period, text } from '../config/values.js';
import { withDeadline } from './receivers/deadline.js';
import { HTTP_KEYS, type HttpSettings, readHttp } from './receivers/http-settings.js';
import { secretReader, URL_KEYS, URL_RULE } from './receivers/secrets.js';
import { callHttp } from './receivers/http.js';
import { SendError } from './receivers/send-error.js';

const TIMEOUT = 10;
/** After a failure, or while unhealthy, so that one lost call does not look like a death. */
const RETRY_AFTER = 5;

export interface HeartbeatConfig extends HttpSettings {
  url: string;
  interval: number;
}

export function heartbeatSchema(baseDir: string): z.ZodType<HeartbeatConfig> {
  return z
    .strictObject({ ...URL_KEYS, interval: period.default(60), ca_file: text.optional(), ...HTTP_KEYS })
    .transform((keys, context) => {
      const secrets = secretReader(baseDir, context);
      const url = secrets.required(keys, 'url', URL_RULE);
      return { url, interval: keys.interval, ca: secrets.ca(keys.ca_file), ...readHttp(keys, secrets) };
    });
}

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
      await withDeadline({ timeout: TIMEOUT, stop: stopping.signal }, (deadline) =>
        callHttp(config, undefined, deadline),
      );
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
