import { lookup } from 'node:dns/promises';
import { isAddress } from '../afs/parsers/text.js';
import { CRITICAL_VOLUME_DOWN, PARTITION_LOST } from '../alerts/catalogue/outages.js';
import { COLLECTOR_FAILING } from '../alerts/catalogue/servers.js';
import type { Selector } from '../nagios/selector.js';
import type { Config } from '../app/config.js';
import { COLLECTORS } from '../collectors/index.js';
import { without } from './one-reading.js';

/** The configuration that reads no more than the question needs. */
export async function narrowed(config: Config, selector: Selector, hosts: string[]): Promise<Config> {
  if (!selector.isNarrow) return config;
  const needed = new Set(selector.collectors());
  // xstat stands in for a probe that has no route, and udebug tells which copy of the VLDB is current.
  if (needed.has('probe')) needed.add('xstat');
  // It runs only for the diagnosis of a hot volume.
  if (needed.has('listvol')) needed.add('peers');
  if (needed.has('vldb')) needed.add('udebug').add('discovery');
  // A server that DNS knows can be asked at once. Otherwise the VLDB must say which servers there are.
  const isDirect =
    hosts.length > 0 && config.cells.length === 1 && !needed.has('discovery') && (await areResolvable(hosts));
  if (!isDirect) needed.add('discovery');
  if (selector.named.includes(COLLECTOR_FAILING)) for (const { name } of COLLECTORS) needed.add(name);
  const probesVolumes = selector.specs.some((spec) => spec === CRITICAL_VOLUME_DOWN || spec === PARTITION_LOST);
  const cells = config.cells.map((cell) => ({
    ...cell,
    // The configured names stay, since labels, silences and windows go by them.
    servers: isDirect ? [...cell.servers, ...hosts] : cell.servers,
    critical_volumes: probesVolumes ? cell.critical_volumes : [],
  }));
  return without({ ...config, cells }, ...COLLECTORS.flatMap(({ name }) => (needed.has(name) ? [] : name)));
}

function areResolvable(hosts: string[]): Promise<boolean> {
  const lookups = hosts.filter((host) => !isAddress(host)).map((host) => lookup(host, 4));
  return Promise.all(lookups).then(
    () => true,
    () => false,
  );
}
