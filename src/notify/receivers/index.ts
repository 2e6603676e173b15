import { createHash } from 'node:crypto';
import * as z from 'zod';
import { alertmanager } from './alertmanager.js';
import { email } from './email.js';
import { pagerduty } from './pagerduty.js';
import { type ReceiverConfig, type ReceiverType, schemaOf } from './receiver.js';
import { slack } from './slack.js';
import { webhook } from './webhook.js';

const TYPES = [webhook, alertmanager, pagerduty, slack, email];

/** One place that is sent to: a receiver, or one of its instances. */
export interface Destination {
  /** Follows where it sends, not its place in the list or its name. Safe to store. */
  id: string;
  /** Unique, and safe to show. */
  name: string;
  type: ReceiverType;
  receiver: ReceiverConfig;
  /** The receiver's settings, or this instance's. */
  config: ReceiverConfig;
}

export function receiverSchema(baseDir: string): z.ZodType<ReceiverConfig> {
  type Schema = ReturnType<typeof schemaOf>;
  const advice = `must be one of ${TYPES.map(({ type }) => type).join(', ')}`;
  return z.discriminatedUnion('type', TYPES.map((type) => schemaOf(type, baseDir)) as [Schema, ...Schema[]], {
    error: ({ code }: { code: string }) => (code === 'invalid_union' ? advice : undefined),
  });
}

export function destinationsOf(receivers: ReceiverConfig[]): Destination[] {
  const all = receivers.flatMap((receiver) =>
    TYPES.filter(({ type }) => type === receiver.type).flatMap((type) => {
      const instances = type.instances?.(receiver) ?? [{ label: '', config: receiver }];
      return instances.map(({ label, config }) => ({
        name: (receiver.name ?? receiver.type) + (instances.length > 1 ? `/${label}` : ''),
        type,
        receiver,
        config: { ...receiver, ...config },
      }));
    }),
  );
  const addresses = all.map(({ type, config }) => type.address(config));
  const [uniqueId, uniqueName] = [numbering(), numbering()];
  return all.map((destination) => {
    const { type, config } = destination;
    const own = type.address(config);
    const isShared = addresses.indexOf(own) !== addresses.lastIndexOf(own);
    const identity = [config.type, own, ...(isShared ? [config.name, config.minSeverity, config.sendResolved] : [])];
    const digest = createHash('sha256').update(JSON.stringify(identity)).digest('hex').slice(0, 12);
    return { ...destination, id: uniqueId(digest), name: uniqueName(destination.name) };
  });
}

function numbering(): (name: string) => string {
  const taken = new Set<string>();
  return (name) => {
    let unique = name;
    for (let number = 2; taken.has(unique); number++) unique = `${name}-${number}`;
    taken.add(unique);
    return unique;
  };
}
