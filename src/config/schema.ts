import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import * as z from 'zod';
import { compileSelection } from '../checks/backup-selection.js';
import { pythonPattern } from '../policy/python-pattern.js';
import { type LocatedPattern, refuseSlowPattern } from '../text/bounded-match.js';
import { alertingSchema } from './alerting.js';
import { collectorsSchema } from './collectors.js';
import { count, duration, flag, host, list, partition, scalar, text, word } from './values.js';

const prefix = scalar('the start of a name, or ^ and a regular expression', (value) => {
  // Such a prefix would match no volume, and the set would look well backed up.
  if (!value.startsWith('^') && /[^!-~]|[,*]/.test(value)) return undefined;
  compileSelection({ prefix: [value], xprefix: [], exclude: false });
  return value;
});

const pattern = scalar('a regular expression', (source): LocatedPattern => {
  const located = { regexp: pythonPattern(source), source, where: 'volumes' };
  refuseSlowPattern({ ...located, where: 'too slow' });
  return located;
});

// A clone goes by its entry's name.
const volumeName = scalar("a volume's name", (value) =>
  /^\w[\w.-]{0,63}$/.test(value) ? value.replace(/\.(readonly|backup)$/, '') : undefined,
);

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

function defaultStateDir(): string {
  const [fromSystemd] = process.env.STATE_DIRECTORY?.split(':') ?? [];
  if (fromSystemd) return fromSystemd;
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'afs-exporter');
}

/** The whole configuration file. Paths in it are relative to `baseDir`. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the types below derive from it
export function configSchema(baseDir: string) {
  const path = text
    .refine((value) => !/^~|^\$/.test(value), '"~" and variables are not expanded; give the full path')
    .transform((value) => resolve(baseDir, value));
  const command = list(text)
    .refine((words) => words.length > 0, 'the list is empty; give the path of the tool, after any wrapper')
    .refine(
      ([first = '']) => !/\s/.test(first) || existsSync(resolve(baseDir, first)),
      'no shell splits this into words; write it as a list, such as [sudo, -n, /usr/bin/vos]',
    )
    .transform((words) => words.map((one, at) => (at === 0 && one.includes('/') ? resolve(baseDir, one) : one)))
    .optional();
  const cell = z.strictObject({
    name: host.optional(),
    config_dir: path.optional(),
    auth: word(['noauth', 'token', 'localauth']).default('noauth'),
    encrypt: flag.default(false),
    servers: list(host).default([]),
    exclude_servers: list(host).default([]),
    db_servers: list(host).default([]),
    critical_volumes: list(volumeName).default(['root.afs', 'root.cell']),
    policy_file: path.optional(),
    backups: list(backupSet).superRefine(refuseSameName).default([]),
  });
  return z.strictObject({
    cells: list(cell)
      .superRefine(refuseSameName)
      .transform((cells) => (cells.length > 0 ? cells : [cell.parse({})]))
      .prefault([]),
    commands: z
      .strictObject({
        vos: command,
        rxdebug: command,
        bos: command,
        udebug: command,
        xstat_fs_test: command,
        volscan: command,
        volinfo: command,
      })
      .prefault({}),
    concurrency: count(1, 1024).default(16),
    collectors: collectorsSchema.prefault({}),
    volumes: z
      .strictObject({
        max: count(0, 100_000_000).default(20_000),
        include: list(pattern).default([]),
        exclude: list(pattern).default([]),
      })
      .prefault({}),
    state_dir: path.default(defaultStateDir),
    alerting: alertingSchema(baseDir).prefault({}),
  });
}

export type ConfigFile = z.output<ReturnType<typeof configSchema>>;
export type BackupSet = z.output<typeof backupSet>;
