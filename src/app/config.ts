import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type Tool, TOOLS } from '../afs/tools.js';
import { auristorAdvice } from '../afs/runner/auristor.js';
import { machineFolder, thisCell } from '../afs/runner/cell-files.js';
import { locateTool } from '../afs/runner/locate.js';
import type { Shard } from '../cell/shard.js';
import type { CellSettings, WrittenCell } from '../cell/settings.js';
import { readPolicy } from '../policy/policy.js';
import type { Place } from '../state/state-file.js';
import { InputError } from '../text/input-error.js';
import { type ConfigFile, configSchema, type Purpose } from './schema.js';
import { readHost } from '../config/values.js';
import { readYaml } from '../config/yaml.js';

/** The configuration and the files that it names. Reading them needs no AFS on the machine. */
export interface WrittenConfig extends Omit<ConfigFile, 'cells'> {
  cells: WrittenCell[];
}

/** With what the machine has to say filled in. */
export interface Config extends Omit<WrittenConfig, 'cells' | 'commands'> {
  cells: CellSettings[];
  commands: Record<Tool, string[]>;
}

export function readConfig(file: string | undefined, purpose?: Purpose): WrittenConfig {
  const baseDir = file === undefined ? process.cwd() : dirname(resolve(file));
  const schema = configSchema(baseDir, purpose);
  const config = file === undefined ? schema.parse({}) : readYaml(file, 'configuration file', schema);
  const cells = config.cells.map((cell) => ({
    ...cell,
    policy: cell.policy_file === undefined ? undefined : readPolicy(cell.policy_file),
  }));
  return { ...config, cells };
}

export function commandsOf({ commands }: WrittenConfig): Config['commands'] {
  const found = TOOLS.map((tool) => [tool, commands[tool] ?? [locateTool(tool) ?? tool]]);
  return Object.fromEntries(found) as Config['commands'];
}

/** `only` is the `--cell` flag: it picks one of the configured cells, or names the cell when none is named. */
export function completeConfig(written: WrittenConfig, only?: string): Config {
  const wanted = only === undefined ? undefined : readHost(only);
  if (only !== undefined && wanted === undefined) {
    throw new InputError(`--cell: expected a cell name such as example.org, got ${JSON.stringify(only)}`);
  }
  const cells = (wanted === undefined ? written.cells : [pick(written.cells, wanted)]).map(completeCell);
  const twice = cells.find(({ name }, at) => cells.findIndex((other) => other.name === name) !== at);
  if (twice) throw new InputError(`cells: ${twice.name} is there twice, once as this machine's own; give each a name`);
  return { ...written, cells, commands: commandsOf(written) };
}

function pick(cells: WrittenCell[], name: string): WrittenCell {
  const cell = cells.find((one) => one.name === name) ?? cells.find((one) => one.name === undefined);
  if (cell) return { ...cell, name };
  const names = cells.map((one) => one.name).join(', ');
  throw new InputError(`--cell: ${name} is not in the configuration, which has ${names}; add it under "cells"`);
}

function completeCell(cell: WrittenCell): CellSettings {
  const config_dir = cell.config_dir ?? (process.env.AFSCONF || undefined);
  if (
    cell.config_dir !== undefined &&
    cell.db_servers.length === 0 &&
    !existsSync(join(cell.config_dir, 'CellServDB'))
  ) {
    throw new InputError(
      auristorAdvice(cell.config_dir, cell.name) ??
        `config_dir: ${cell.config_dir} has no CellServDB that this user can see; correct the path, or give db_servers`,
    );
  }
  const folder = config_dir ?? machineFolder(cell.auth === 'localauth');
  const name = cell.name ?? (folder === undefined ? undefined : readHost(thisCell(folder)));
  if (name === undefined) {
    throw new InputError(
      auristorAdvice(config_dir) ??
        'no ThisCell file on this machine names a cell: give --cell NAME, or "cells" in a --config.file',
    );
  }
  return { ...cell, name, config_dir, folder };
}

const STATE_FILES = {
  cells: 'cells.json',
  alerts: 'alerts.json',
  silences: 'silences.json',
  history: 'history.jsonl',
  /** Releases up to 1.1.0 kept the history here. */
  oldHistory: 'history.json',
  lock: 'exporter.lock',
  pastLock: 'past.lock',
  reports: 'reports.json',
  reportRuns: 'report-runs.json',
};

export type StateFileKind = keyof typeof STATE_FILES;

/** Shards may share a state_dir. */
export function stateFile({ state_dir }: Pick<Config, 'state_dir'>, what: StateFileKind, { number, of }: Shard): Place {
  return { dir: state_dir, name: STATE_FILES[what].replace('.', of === 1 ? '.' : `-${number}-of-${of}.`) };
}
