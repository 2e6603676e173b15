import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Lab } from './lab.js';

/** Makes clients ask these servers for the databases. */
export function listDatabases(lab: Lab, servers: number[], file = join(lab.configDir, 'CellServDB')) {
  const lines = servers.map((server) => `${lab.address(server)} #${lab.address(server)}\n`);
  writeFileSync(file, `>${lab.name}\n${lines.join('')}`);
}

/**
 * Starts a vlserver and a ptserver, on a copy of the first server's databases, that the first server knows nothing of.
 * With itself alone as `peers` it is a second sync site. With peers that are not there it keeps to its old copy.
 */
export async function startStrayDatabases(lab: Lab, server: number, peers: number[], names = ['vlserver', 'ptserver']) {
  cpSync(lab.fileOf(1, 'lib/db'), lab.fileOf(server, 'lib/db'), { recursive: true });
  const file = lab.fileOf(server, 'etc/server/CellServDB');
  listDatabases(lab, peers, file);
  for (const name of names) {
    await lab.bos('create', lab.address(server), name, 'simple', `/usr/lib/openafs/${name} -rxbind`);
  }
  listDatabases(lab, [server, 1]);
}
