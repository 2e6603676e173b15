import type { Site } from '../../afs/parsers/listvldb.js';
import type { VolumeKind } from '../../afs/parsers/volume.js';
import { fileServers, type Server, serverName } from '../../cell/cell.js';
import type { Listing } from '../../cell/listing.js';
import { type Freshness, freshness, wallTime } from './time.js';
import type { Family } from './volume-names.js';

const KINDS: VolumeKind[] = ['rw', 'ro', 'bk'];

/** One volume at one site, as the VLDB or a listing has it. */
export interface Copy extends Partial<Freshness> {
  kind?: VolumeKind;
  id?: number;
  server: string;
  partition: string;
  /** `missing` is from a partition that was listed, `unknown` from one that was not. */
  state: 'online' | 'offline' | 'needs_salvage' | 'busy' | 'unattachable' | 'missing' | 'unknown';
  /** Its server or its partition serves no volume now, whatever the last listing said. */
  isOutOfReach?: true;
  /** Absent while the VLDB is unread. */
  inVldb?: boolean;
  release?: Site['release'];
  usedBytes?: number;
  /** 0 is unlimited. */
  quotaBytes?: number;
  files?: number;
  accessesToday?: number;
  accessesPerSecond?: number;
  createdAt?: string;
  copiedAt?: string;
  updatedAt?: string;
  backedUpAt?: string;
}

/** Every site that the VLDB names, and every other place that holds one of the ids. Read/write first. */
export function copiesOf(family: Family): Copy[] {
  const { cell, entry } = family;
  const expected = expectedCopies(family);
  const copies: Copy[] = [];
  // vos gives out three ids in a row, which is how clones are found that no entry names.
  const ids = [family.id, family.id + 1, family.id + 2, family.foundId, entry?.roId, entry?.backupId, entry?.cloneId];
  const candidates = [...new Set(ids)].filter((id) => id !== undefined);
  const named = [family.id, entry?.roId, entry?.backupId, entry?.cloneId];
  for (const server of fileServers(cell)) {
    for (const listing of server.listings.values()) {
      for (const id of candidates) {
        const volume = listing.volumes.find(id);
        const isOurs = named.includes(id) ? (volume ?? listing.unlisted.has(id)) : volume?.parentId === family.id;
        if (!isOurs) continue;
        const at = expected.findIndex(
          (one) => one.id === id && one.server === server.name && one.partition === listing.partition,
        );
        const [site] = at < 0 ? [] : expected.splice(at, 1);
        const inVldb = cell.vldb && (site !== undefined || id === entry?.cloneId);
        copies.push({ ...site, ...listedCopy(server, listing, id, site?.kind), inVldb });
      }
    }
  }
  const rank = ({ kind = 'bk', inVldb }: Copy): number => 2 * KINDS.indexOf(kind) + Number(!inVldb);
  return [...copies, ...expected].sort((a, b) => rank(a) - rank(b));
}

function expectedCopies({ cell, entry }: Family): Copy[] {
  if (!entry) return [];
  const ids = { rw: entry.rwId, ro: entry.roId, bk: entry.backupId };
  // The VLDB lists no site for a backup: it is beside its parent.
  const backups = entry.sites
    .filter(({ kind }) => kind === 'rw' && ids.bk !== undefined)
    .map(({ host, partition }): Site => ({ host, partition, kind: 'bk' }));
  const sites = entry.sites.some(({ kind }) => kind === 'bk') ? entry.sites : [...entry.sites, ...backups];
  return sites.map(({ host, partition, kind, release }) => {
    const server = cell.aliases.get(host);
    const listing = server?.listings.get(partition);
    return {
      kind,
      id: ids[kind],
      server: serverName(cell, host),
      partition,
      state: listing ? 'missing' : 'unknown',
      inVldb: true,
      release,
      ...(listing && freshness(listing.at, server?.runs.get('listvol'))),
    };
  });
}

function listedCopy(server: Server, listing: Listing, id: number, kind?: VolumeKind): Copy {
  const volume = listing.volumes.find(id);
  const unlisted = listing.unlisted.get(id);
  const time = (seconds = 0): string | undefined => (seconds > 0 ? wallTime(seconds) : undefined);
  return {
    kind: volume?.kind ?? kind ?? unlisted?.known?.kind,
    id,
    server: server.name,
    partition: listing.partition,
    state: unlisted?.state ?? (volume?.needsSalvage ? 'needs_salvage' : volume?.online ? 'online' : 'offline'),
    ...freshness(listing.at, server.runs.get('listvol')),
    usedBytes: volume?.usedBytes,
    quotaBytes: volume?.quotaBytes,
    files: volume?.files,
    accessesToday: volume?.accessesToday,
    accessesPerSecond: volume?.accessRate,
    createdAt: time(volume?.created),
    copiedAt: time(volume?.copied),
    updatedAt: time(volume?.updated),
    backedUpAt: time(volume?.backedUp),
  };
}
