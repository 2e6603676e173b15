import * as z from 'zod';
import { duration, flag, host, list, partition, pathFrom, scalar, text, word } from '../config/values.js';
import { compileSelection } from '../policy/backup-selection.js';
import type { Policy } from '../policy/policy.js';
import { pythonPattern } from '../policy/python-pattern.js';
import { type LocatedPattern, refuseSlowPattern } from '../text/bounded-match.js';
import { InputError, quote } from '../text/input-error.js';
import { drainingKeys } from './draining.js';
import { groupRule } from './groups.js';
import { logsKeys } from './logs-settings.js';

export const ROOT_VOLUMES = ['root.afs', 'root.cell'];

const prefix = scalar('the start of a name, or ^ and a regular expression', (value) => {
  // Such a prefix would match no volume, and the set would look well backed up.
  if (!value.startsWith('^') && /[^!-~]|[,*]/.test(value)) return undefined;
  compileSelection({ prefix: [value], xprefix: [], exclude: false });
  return value;
});

// A clone goes by its entry's name.
const volumeName = scalar("a volume's name", (value) =>
  /^\w[\w.-]{0,63}$/.test(value) ? value.replace(/\.(readonly|backup)$/, '') : undefined,
);

const canaryPattern = scalar('a regular expression', (source): LocatedPattern => {
  const located = { regexp: pythonPattern(source), source, where: 'canary_volumes' };
  refuseSlowPattern({ ...located, where: 'too slow' });
  const victim = ['', ...ROOT_VOLUMES].find((name) => located.regexp.test(name));
  if (victim === undefined) return located;
  throw new InputError(
    `the exporter writes in these volumes, and ${quote(source)} matches ${victim || 'every name'}; ` +
      "give a pattern that only canaries match, such as 'canary\\.'",
  );
});

const backupSet = z
  .strictObject({
    name: text,
    prefix: list(prefix).default([]),
    xprefix: list(prefix).default([]),
    exclude: flag.default(false),
    server: host.optional(),
    partition: partition.optional(),
    max_age: duration.default(26 * 3600),
  })
  .refine(
    (set) => !set.exclude || set.prefix.length + set.xprefix.length > 0,
    '"exclude" with no prefix selects nothing; give a prefix',
  );

function refuseSameName(items: { name?: string }[], context: z.RefinementCtx): void {
  const names = items.map(({ name }) => name);
  const index = names.findIndex((name, at) => names.indexOf(name) !== at);
  if (index >= 0) context.addIssue({ code: 'custom', path: [index], message: 'an earlier entry has the same name' });
}

/** The `cells` section. Without one there is a single cell, the machine's own. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type derives from it
export function cellsSchema(baseDir: string) {
  const path = pathFrom(baseDir);
  const cell = z.strictObject({
    name: host.optional(),
    config_dir: path.optional(),
    auth: word(['noauth', 'token', 'localauth']).default('noauth'),
    encrypt: flag.default(false),
    servers: list(host).default([]),
    exclude_servers: list(host).default([]),
    db_servers: list(host).default([]),
    critical_volumes: list(volumeName).default(ROOT_VOLUMES),
    canary_volumes: list(canaryPattern).default([]),
    groups: list(groupRule).default([]),
    ...drainingKeys,
    ...logsKeys(baseDir),
    policy_file: path.optional(),
    backups: list(backupSet).superRefine(refuseSameName).default([]),
  });
  return list(cell)
    .superRefine(refuseSameName)
    .transform((cells) => (cells.length > 0 ? cells : [cell.parse({})]))
    .prefault([]);
}

export type BackupSet = z.output<typeof backupSet>;
export type WrittenCell = z.output<ReturnType<typeof cellsSchema>>[number] & { policy?: Policy };

export interface CellSettings extends WrittenCell {
  name: string;
  /** Where the cell's CellServDB and keys are: `config_dir`, else the machine's own folder, if it has one. */
  folder?: string;
}
