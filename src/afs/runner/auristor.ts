import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readText } from '../../text/read-text.js';

const FILE = 'yfs-client.conf';
const MOST_INCLUDED = 100;

/** What to configure on a machine that has AuriStorFS's configuration and none of OpenAFS's, if this is one. */
export function auristorAdvice(folder = '/etc/yfs', wanted?: string): string | undefined {
  const file = join(folder, FILE);
  if (!existsSync(file)) return undefined;
  const lines = withIncluded(file);
  const cell = wanted ?? lines.flatMap((line) => /^thiscell\s*=\s*"?([\w.-]+)/.exec(line)?.[1] ?? [])[0];
  const servers = serversOf(lines, cell);
  const hosts = servers.length > 0 ? servers.join(', ') : 'HOST, HOST';
  const where =
    servers.length > 0 ? '' : `, with the hosts that \`fs listcells\` or the "servers" of its [cells] section give`;
  return `${file} is AuriStorFS's, and is not read; put this in a --config.file: cells: [{ name: ${cell ?? 'CELL'}, db_servers: [${hosts}] }]${where}`;
}

function withIncluded(file: string): string[] {
  const lines = linesOf(file);
  const included = lines.flatMap((line) => {
    const [, isFolder, path] = /^include(dir)?\s+(\/.*)/.exec(line) ?? [];
    if (path === undefined || !existsSync(path)) return [];
    return isFolder
      ? readdirSync(path).flatMap((name) => (/\.conf$|^[\w-]+$/.test(name) ? join(path, name) : []))
      : path;
  });
  return [...lines, ...included.slice(0, MOST_INCLUDED).flatMap(linesOf)];
}

/** The advice is worth giving with less detail, so a file that cannot be read is passed over. */
function linesOf(file: string): string[] {
  try {
    return readText(file, { what: 'AuriStorFS configuration' })
      .split('\n')
      .map((line) => line.trim());
  } catch {
    return [];
  }
}

/** The blocks under `CELL = { servers = {`, each by its address if it gives one. */
function serversOf(lines: string[], cell: string | undefined): string[] {
  const path: string[] = [];
  const servers = new Map<string, string>();
  for (const line of lines) {
    const opened = /^([\w.-]+)\s*=\s*\{$/.exec(line)?.[1];
    if (opened !== undefined) path.push(opened);
    else if (line.startsWith('}')) path.pop();
    const [name, section, host] = path;
    if (name !== cell || section !== 'servers' || host === undefined) continue;
    servers.set(host, /^address\s*=\s*(\d+(\.\d+){3})\b/.exec(line)?.[1] ?? servers.get(host) ?? host);
  }
  return [...servers.values()];
}
