import { join } from 'node:path';
import { projectPath } from './files.js';
import { fetchText } from './http.js';
import type { Lab } from './lab.js';
import { parseScrape } from './scrape.js';
import { startService } from './service.js';

export type LogsService = Awaited<ReturnType<typeof startFollower>>;

/** Starts the built `afs-exporter logs` at HOST:PORT, and waits until it has caught up or wants a password. */
export async function startFollower(target: string, stateDir: string, args: string[]) {
  const url = `http://${target}`;
  const command = [process.execPath, projectPath('dist/cli/main.js'), 'logs', '--web.listen-address', target, ...args];
  const isReady = async () => [200, 401].includes((await fetch(`${url}/-/ready`)).status);
  const service = await startService(command, isReady, { STATE_DIRECTORY: stateDir });
  return { ...service, url, metrics: async () => parseScrape(await fetchText(`${url}/metrics`)) };
}

/** The follower of one server of a lab that was started with `audit`, on that server's address. */
export function followServer(lab: Lab, server: number, ...args: string[]) {
  const dir = lab.fileOf(server, 'log');
  const audited = ['fileserver', 'volserver', 'vlserver'].flatMap((one) => ['--audit-log', join(dir, `audit-${one}`)]);
  return startFollower(`${lab.address(server)}:17001`, lab.fileOf(server, 'state'), [
    '--log-dir',
    dir,
    ...audited,
    ...args,
  ]);
}
