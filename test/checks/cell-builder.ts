import type { Site, VldbEntry } from '../../src/afs/parsers/listvldb.js';
import { blankVolume, type Volume } from '../../src/afs/parsers/volume.js';
import { type Cell, createCell, createServer } from '../../src/cell/cell.js';
import { nextListing } from '../../src/cell/listing.js';
import { VldbTable } from '../../src/cell/vldb-table.js';
import { atOnce } from '../../src/sliced.js';

type Held = Volume | { busy: number } | { unattachable: number };

/** File servers fs1 to fsN, which also go by 10.0.0.N and fsN.example.org. Nothing has been read yet. */
export function cellOf(servers = 3): Cell {
  const cell = createCell('example.org');
  const aliases = new Map();
  for (let n = 1; n <= servers; n++) {
    const server = createServer(`fs${n}`);
    server.services = new Set(['fileserver', 'volserver']);
    cell.servers.set(server.name, server);
    for (const alias of [`fs${n}`, `10.0.0.${n}`, `fs${n}.example.org`]) aliases.set(alias, server);
  }
  cell.aliases = aliases;
  return cell;
}

/** Sites are such as `1a` or `2b old_release`: the first is the read/write one. The ids are id, id + 1 and id + 2. */
export function entry(name: string, id: number, [home, ...replicas]: string[], rest: Partial<VldbEntry> = {}) {
  const site = (text: string, kind: Site['kind']) =>
    ({ host: `10.0.0.${text[0]}`, partition: `/vicep${text[1]}`, kind, release: text.slice(3) || undefined }) as Site;
  const sites = [...(home ? [site(home, 'rw')] : []), ...replicas.map((text) => site(text, 'ro'))];
  return { name, rwId: home ? id : undefined, roId: replicas.length > 0 ? id + 1 : undefined, sites, ...rest };
}

/** The name's ending gives its kind, and its id from its parent's. */
export function volume(name: string, parentId: number, rest: Partial<Volume> = {}): Volume {
  const kind = name.endsWith('.readonly') ? 'ro' : name.endsWith('.backup') ? 'bk' : 'rw';
  const id = parentId + ['rw', 'ro', 'bk'].indexOf(kind);
  return { ...blankVolume(), id, name, kind, parentId, online: true, usedBytes: 2048, quotaBytes: 0, ...rest };
}

let clock = 0;

/** The times of a reading that begins after all those before it have ended. */
export function nextTime() {
  return { startedAt: ++clock, at: ++clock };
}

export function readVldb(cell: Cell, entries: VldbEntry[], time = nextTime()): VldbTable {
  const table = new VldbTable();
  for (const one of entries) table.add(one);
  cell.vldb = { value: atOnce(table.seal()), ...time };
  return table;
}

/** Lists the servers that the keys name, which are such as `1a`. Unless `whole`, the listing then failed. */
export function list(cell: Cell, partitions: Record<string, Held[]>, { whole = true, time = nextTime() } = {}): void {
  for (const [site, held] of Object.entries(partitions)) {
    const server = cell.servers.get(`fs${site[0]}`);
    const partition = `/vicep${site[1]}`;
    const listed = {
      partition,
      volumes: held.filter((one) => 'id' in one),
      busy: held.flatMap((one) => ('busy' in one ? one.busy : [])),
      unattachable: held.flatMap((one) => ('unattachable' in one ? one.unattachable : [])),
    };
    server.listings.set(partition, atOnce(nextListing(listed, time, server.listings.get(partition))));
    server.listed = { ...time, whole };
  }
}

export function openTransaction(cell: Cell, server: string, volumeId: number): void {
  cell.servers.get(server).transactions = { at: 0, value: [{ id: 1, volumeId, procedure: 'Dump', startedAt: 0 }] };
}
