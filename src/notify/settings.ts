import * as z from 'zod';
import { duration, list, period } from '../config/values.js';
import { type HeartbeatConfig, heartbeatSchema } from './heartbeat.js';
import type { HttpSettings } from './receivers/http-settings.js';
import { receiverSchema } from './receivers/index.js';
import { uselessExemptions } from './receivers/no-proxy.js';
import type { ReceiverConfig } from './receivers/receiver.js';

/** The keys of the `alerting` section that say when to send, and to whom. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type derives from it
export function notifyKeys(baseDir: string, notifies: boolean) {
  return {
    group_wait: duration.default(10),
    group_interval: duration.default(60),
    repeat_interval: period.default(4 * 3600),
    receivers: (notifies ? list(receiverSchema(baseDir)) : passedOver<ReceiverConfig[]>([])).default([]),
    heartbeat: (notifies ? heartbeatSchema(baseDir) : passedOver(undefined)).optional(),
  };
}

function passedOver<T>(value: T): z.ZodType<T> {
  return z.unknown().transform(() => value);
}

/** What is accepted, because an earlier release accepted it, but cannot do what was meant. */
export function deliveryWarnings(settings: { receivers: ReceiverConfig[]; heartbeat?: HeartbeatConfig }): string[] {
  const about = (where: string, { proxy }: HttpSettings = {}): string[] =>
    uselessExemptions(proxy?.noProxy ?? '').map(
      (fault) => `alerting.${where}: ${proxy?.isFromEnvironment ? 'NO_PROXY' : 'no_proxy'}: ${fault}`,
    );
  return [
    ...settings.receivers.flatMap((receiver, at) => about(`receivers[${at}]`, receiver)),
    ...about('heartbeat', settings.heartbeat),
  ];
}
