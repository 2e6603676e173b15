import * as z from 'zod';
import { SEVERITIES, type Severity } from '../../alerts/alert.js';
import { flag, period, text, word } from '../../config/values.js';
import type { Deadline } from './deadline.js';
import type { Notification } from './notification.js';
import { type SecretReader, secretReader } from './secrets.js';

/** What the pipeline must know of a type of receiver. Times are in seconds. */
export interface Traits {
  /** It takes single alerts and does its own grouping, so it gets all that changed, at once. */
  groupsItself?: boolean;
  /** It can close a whole group, but not one alert of it. */
  groupIsOneIncident?: boolean;
  /** It keeps no state, so a test alert need not be resolved. */
  isPlainMessage?: boolean;
  /** What still fires is sent again this often. */
  renewEvery?: number;
  /** It ends an alert that is not renewed, so a muted one is renewed too. */
  endsUnrenewed?: boolean;
  repeatsResolvedFor?: number;
  secondsBetween?: number;
}

/** What every receiver has. Its type adds its own settings. */
export interface ReceiverConfig {
  type: string;
  name?: string;
  minSeverity: Severity;
  sendResolved: boolean;
  /** Seconds that a request may take. */
  timeout: number;
  /** PEM certificates to trust in place of the usual ones. */
  ca?: string;
}

export interface ReceiverType<Keys extends z.ZodRawShape = z.ZodRawShape, Own extends object = object> {
  type: string;
  /** The default of `min_severity`. */
  minSeverity: Severity;
  traits: Traits;
  /** Its own keys in the configuration. */
  keys: Keys;
  read(written: z.output<z.ZodObject<Keys>>, secrets: SecretReader): Own;
  /** For a receiver that is several servers, each of which must get every message. */
  instances?(config: Own): { label: string; config: Own }[];
  /** Identifies the recipient. It must hold no password, or a change of password would send every page again. */
  address(config: Own): string;
  /** For a receiver that can take a message for some people and refuse it for others. */
  recipients?(config: Own): string[];
  /** Resolves to the answer, in words that hold no secret, or throws a SendError. `only` are some of `recipients`. */
  send(config: Own & ReceiverConfig, notification: Notification, deadline: Deadline, only?: string[]): Promise<string>;
}

/** Infers the types of its keys and settings. */
export function receiverType<Keys extends z.ZodRawShape, Own extends object>(
  declared: ReceiverType<Keys, Own>,
): ReceiverType {
  return declared;
}

/** One entry of `alerting.receivers`. Files are read now, relative to `baseDir`. No message quotes a secret. */
export function schemaOf(declared: ReceiverType, baseDir: string): z.ZodPipe<z.ZodObject, z.ZodType<ReceiverConfig>> {
  const common = {
    type: z.literal(declared.type),
    name: text.optional(),
    send_resolved: flag.default(true),
    timeout: period.default(10),
    ca_file: text.optional(),
    min_severity: word(SEVERITIES).default(declared.minSeverity),
  };
  return z.strictObject({ ...common, ...declared.keys }).transform((written, context): ReceiverConfig => {
    const secrets = secretReader(baseDir, context);
    const { type, name, min_severity: minSeverity, send_resolved: sendResolved, timeout, ca_file } = written;
    return {
      type,
      name,
      minSeverity,
      sendResolved,
      timeout,
      ca: secrets.ca(ca_file),
      ...declared.read(written, secrets),
    };
  });
}
