import { homedir } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import { alertKeys, alertsSettings } from '../alerts/settings.js';
import { cellsSchema } from '../cell/settings.js';
import { collectorsSchema } from '../collectors/settings.js';
import { pathFrom } from '../config/values.js';
import { volumesSchema } from '../metrics/settings.js';
import { notifyKeys } from '../notify/settings.js';
import { reportsSchema, refuseUnknownReceivers } from '../notify/report-schedule.js';
import { usageSchema } from '../past/settings.js';
import { commandsSchema, concurrencySchema } from '../scheduler/settings.js';

/** Where the shipped unit and the container keep the state. */
export const SERVICE_STATE_DIR = '/var/lib/afs-exporter';

export interface Purpose {
  /** If not, the receivers and the heartbeat are passed over, since this user may be unable to read their secrets. */
  notifies: boolean;
}

/** The whole configuration file, from each part's own settings. Paths in it are relative to `baseDir`. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type derives from it
export function configSchema(baseDir: string, purpose?: Purpose) {
  return z
    .strictObject({
      cells: cellsSchema(baseDir),
      commands: commandsSchema(baseDir),
      concurrency: concurrencySchema,
      collectors: collectorsSchema.prefault({}),
      volumes: volumesSchema,
      usage: usageSchema,
      reports: reportsSchema,
      state_dir: pathFrom(baseDir).default(defaultStateDir),
      alerting: alertingSchema(baseDir, purpose).prefault({}),
    })
    .superRefine(({ reports, alerting }, context) => {
      if (purpose?.notifies !== false) refuseUnknownReceivers(reports, alerting.receivers, context);
    });
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type derives from it
export function alertingSchema(baseDir: string, { notifies }: Purpose = { notifies: true }) {
  return z
    .strictObject({ ...notifyKeys(baseDir, notifies), ...alertKeys })
    .transform((written) => ({ ...written, ...alertsSettings(written) }));
}

function defaultStateDir(): string {
  const [fromSystemd] = process.env.STATE_DIRECTORY?.split(':') ?? [];
  return fromSystemd || userStateDir();
}

export function userStateDir(): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'afs-exporter');
}

export type ConfigFile = z.output<ReturnType<typeof configSchema>>;
export type Alerting = ConfigFile['alerting'];
