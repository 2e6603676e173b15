import { hostname, networkInterfaces } from 'node:os';
import type { Failure } from '../afs/failure.js';
import { partinfo } from '../afs/parsers/partinfo.js';
import { volinfoSizes } from '../afs/parsers/volinfo.js';
import { mergeScans, volscanAccess, volscanModes } from '../afs/parsers/volscan.js';
import { dropBefore, fileServers, type Reading, type Server } from '../cell/cell.js';
import { HOUR, now } from '../clock.js';
import { host, list } from '../config/values.js';
import { failureOf, isFileServer, partsOf, type ServerCollector } from './collector.js';
import type { Poller } from './poller.js';

const DISK_SCAN = {
  defaults: { interval: 24 * HOUR, timeout: 6 * HOUR, enabled: false },
  keys: { servers: list(host).optional() },
  scope: 'server',
  services: [],
  cost: 'scan',
} as const;

export const volscan: ServerCollector<'volscan', { servers?: string[] }> = {
  ...DISK_SCAN,
  name: 'volscan',
  tool: 'volscan',
  appliesTo: (server, poller) => reachesDisks('volscan', server, poller),
  async collect({ poller, server, ask, runOnServer }) {
    const muddle = sameDisksTwice('volscan', poller);
    if (muddle) return muddle;
    const modes = await runOnServer(volscanModes());
    if (!modes.ok) return modes.failure;
    const access = await runOnServer(volscanAccess());
    if (!access.ok) return access.failure;
    // volscan prints only what it finds, so a partition with nothing to find has to be named from elsewhere.
    const spaces =
      server.space.size > 0
        ? [...server.space.values()].map(({ value }) => value)
        : partsOf(await ask('volserver', partinfo, { pool: 'poll' }));
    const clean = spaces.map(({ partition }) => ({ partition, setuid: NONE, setgid: NONE }));
    // volscan also prints nothing on a machine with no partitions, unless it is asked for one by name.
    if (access.value.length === 0) {
      const named = await runOnServer(volscanModes(clean[0]?.partition ?? '/vicepa'));
      if (!named.ok) return named.failure;
    }
    store(server.contents, mergeScans([...modes.value, ...clean], access.value), true);
    poller.context.onNews(poller.cell);
    return undefined;
  },
  forget: (server, cutoff) => dropBefore(server.contents, cutoff),
};

export const volinfo: ServerCollector<'volinfo', { servers?: string[] }> = {
  ...DISK_SCAN,
  name: 'volinfo',
  tool: 'volinfo',
  appliesTo: (server, poller) => reachesDisks('volinfo', server, poller),
  async collect({ poller, server, runOnServer }) {
    const muddle = sameDisksTwice('volinfo', poller);
    if (muddle) return muddle;
    const answer = await runOnServer(volinfoSizes());
    store(server.sizes, partsOf(answer), answer.ok);
    return failureOf(answer);
  },
  forget: (server, cutoff) => dropBefore(server.sizes, cutoff),
};

const NONE = { count: 0, paths: [] };

function store<T>(readings: Map<string, Reading<T>>, parts: (T & { partition: string })[], whole: boolean): void {
  if (whole) readings.clear();
  for (const part of parts) readings.set(part.partition, { value: part, at: now() });
}

/** A command that is the same for every server reads one machine's disks, which would be reported as each one's. */
function sameDisksTwice(tool: 'volscan' | 'volinfo', poller: Poller): Failure | undefined {
  if (poller.context.config().commands[tool].some((word) => word.includes('{server}'))) return undefined;
  const names = fileServers(poller.cell).flatMap((server) => (reachesDisks(tool, server, poller) ? server.name : []));
  if (names.length < 2) return undefined;
  const cure = `put {server} in it, or name one server in collectors.${tool}.servers`;
  return { reason: 'tool', message: `commands.${tool} is the same for ${names.join(', ')}: ${cure}` };
}

/** These tools read the disks of the machine they run on, which the command's prefix decides. */
export function reachesDisks(tool: 'volscan' | 'volinfo', server: Server, { cell, context }: Poller): boolean {
  if (!isFileServer(server)) return false;
  const { commands, collectors } = context.config();
  const isAmong = (hosts: string[]): boolean => hosts.some((host) => cell.aliases.get(host) === server);
  const { servers } = collectors[tool];
  if (servers) return isAmong(servers);
  if (commands[tool].some((word) => word.includes('{server}'))) return true;
  const named = commands[tool].map((word) => word.replace(/^.*@/, '').toLowerCase());
  if (named.some((host) => cell.aliases.has(host))) return isAmong(named);
  const addresses = Object.values(networkInterfaces()).flatMap((all = []) => all.map(({ address }) => address));
  return isAmong([hostname().toLowerCase(), ...addresses]);
}
