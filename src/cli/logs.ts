import { existsSync, statSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { hostname, setPriority } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { machineFolder, thisCell } from '../afs/runner/cell-files.js';
import { readConfig } from '../app/config.js';
import { VERSION } from '../app/version.js';
import { Follower, SERVER_LOGS } from '../logs/follower.js';
import { InputError } from '../text/input-error.js';
import { listen } from '../web/listen.js';
import { logsApp } from '../web/logs-app.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';

/** Debian's, Transarc's, and that of a build with OpenAFS's own default paths. */
const LOG_DIRS = ['/var/log/openafs', '/usr/afs/logs', '/var/openafs/logs', '/usr/local/var/openafs/logs'];
const NICE = 10;
const STOP_WITHIN_MS = 1000;

export interface LogsFlags {
  logDir?: string;
  auditLog?: string[];
  showUsers?: boolean;
}

export async function logs(
  flags: Flags,
  { logDir: given, auditLog = [], showUsers = false }: LogsFlags,
): Promise<number> {
  const log = createLog(flags);
  const logDir = logDirOf(given, auditLog.length > 0);
  const auditLogs = auditLogsOf(auditLog, logDir);
  const config = readConfig(flags['config.file'], { notifies: false });
  // logrotate's scripts send this to whatever reads a log, and there is nothing to reload.
  process.on('SIGHUP', () => undefined);
  const stopped = new Promise<NodeJS.Signals>((done) => process.on('SIGTERM', done).on('SIGINT', done));

  // The port first: a second follower that cannot serve must end before it touches the state.
  let app: RequestListener | undefined = undefined;
  const listener = await listen({
    addresses: flags['web.listenAddress'],
    webConfigFile: flags['web.config.file'],
    handler: (request, response) => app?.(request, response),
    log,
  });
  if (showUsers && !listener.isPrivate()) {
    await listener.close();
    throw new InputError(
      '--show-users would show what each user does to anyone who can reach this port; give a --web.config.file with basic_auth_users, or --web.listen-address 127.0.0.1:17001',
    );
  }
  yieldToTheServer();
  const follower = new Follower({ logDir, auditLogs, stateDir: config.state_dir, showsUsers: showUsers, log });
  const cell = flags.cell ?? config.cells[0]?.name ?? ownCell();
  app = logsApp(follower, {
    labels: { ...(cell && { cell }), server: hostname().toLowerCase() },
    mayShowUsers: () => !showUsers || listener.isPrivate(),
  });
  log.info(
    { url: listener.urls[0], version: VERSION },
    `following ${[logDir, ...auditLogs].join(', ')}; serving at ${listener.urls.join(' and ')}`,
  );

  log.info({ signal: await stopped }, 'stopping');
  await Promise.race([Promise.all([follower.stop(), listener.close()]), setTimeout(STOP_WITHIN_MS)]);
  return 0;
}

/** A folder that is given need not be there yet. */
function logDirOf(given: string | undefined, hasAuditLogs: boolean): string {
  const dir = given ?? LOG_DIRS.find((one) => existsSync(one)) ?? (hasAuditLogs ? LOG_DIRS[0] : undefined);
  if (!dir)
    throw new InputError(
      `none of ${LOG_DIRS.join(', ')} is here; give the folder that has FileLog or BosLog as --log-dir`,
    );
  if (statOf(dir)?.isDirectory() === false)
    throw new InputError(`--log-dir: ${dir} is no folder; give the folder that has FileLog or BosLog`);
  return resolve(dir);
}

function auditLogsOf(given: string[], logDir: string): string[] {
  const paths = [...new Set(given.map((path) => resolve(path)))];
  for (const path of paths) {
    if (SERVER_LOGS.some((name) => join(logDir, name) === path)) {
      throw new InputError(
        `--audit-log: ${path} is an ordinary log, which is followed anyway; give the file that the server's -auditlog names`,
      );
    }
    if (statOf(path)?.isFile() === false) {
      throw new InputError(
        `--audit-log: ${path} is not a regular file; a pipe cannot be followed, so give the server's -auditlog a file`,
      );
    }
  }
  return paths;
}

function statOf(path: string): ReturnType<typeof statSync> {
  try {
    return statSync(path);
  } catch {
    // The follower reports a file that is missing or closed to it, and goes on looking.
    return undefined;
  }
}

function ownCell(): string | undefined {
  try {
    const folder = machineFolder(false) ?? machineFolder(true);
    return folder && thisCell(folder).toLowerCase();
  } catch {
    return undefined;
  }
}

function yieldToTheServer(): void {
  // V8 would let the garbage of a busy log grow to several times what is in use before it collects any.
  setFlagsFromString('--heap-growing-percent=30');
  try {
    setPriority(NICE);
  } catch {
    // It has a lower priority already, or its service manager has set one.
  }
}
