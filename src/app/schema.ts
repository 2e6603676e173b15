import { homedir } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import { alertKeys, alertsSettings } from '../alerts/settings.js';
import { cellsSchema } from '../cell/settings.js';
import { collectorsSchema } from '../collectors/settings.js';
import { pathFrom } from '../config/values.js';
import { volumesSchema } from '../metrics/settings.js';
import { notifyKeys } from '../notify/settings.js';
import { commandsSchema, concurrencySchema } from '../scheduler/settings.js';

/** The whole configuration file, from each part's own settings. Paths in it are relative to `baseDir`. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type derives from it
export function configSchema(baseDir: string) {
  return z.strictObject({
    cells: cellsSchema(baseDir),
    commands: commandsSchema(baseDir),
    concurrency: concurrencySchema,
    collectors: collectorsSchema.prefault({}),
    volumes: volumesSchema,
    state_dir: pathFrom(baseDir).default(defaultStateDir),
    alerting: alertingSchema(baseDir).prefault({}),
  });
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type derives from it
export function alertingSchema(baseDir: string) {
  return z
    .strictObject({ ...notifyKeys(baseDir), ...alertKeys })
    .transform((written) => ({ ...written, ...alertsSettings(written) }));
}

function defaultStateDir(): string {
  const [fromSystemd] = process.env.STATE_DIRECTORY?.split(':') ?? [];
  if (fromSystemd) return fromSystemd;
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'afs-exporter');
}

export type ConfigFile = z.output<ReturnType<typeof configSchema>>;
export type Alerting = ConfigFile['alerting'];
