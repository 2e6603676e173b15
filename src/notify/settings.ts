import { duration, list, period } from '../config/values.js';
import { heartbeatSchema } from './heartbeat.js';
import { receiverSchema } from './receivers/index.js';

/** The keys of the `alerting` section that say when to send, and to whom. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type derives from it
export function notifyKeys(baseDir: string) {
  return {
    group_wait: duration.default(10),
    group_interval: duration.default(60),
    repeat_interval: period.default(4 * 3600),
    receivers: list(receiverSchema(baseDir)).default([]),
    heartbeat: heartbeatSchema(baseDir).optional(),
  };
}
