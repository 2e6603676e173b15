import { onTestFinished, vi } from 'vitest';
import type { Site, VldbEntry } from '../../../src/afs/parsers/listvldb.js';
import type { Volume } from '../../../src/afs/parsers/listvol.js';
import { diagnose } from '../../../src/alerts/diagnosis/index.js';
import { createCell, createServer, type Server } from '../../../src/cell/cell.js';
import { nextListing } from '../../../src/cell/listing.js';
import { VldbTable } from '../../../src/cell/vldb-table.js';
import { now } from '../../../src/clock.js';
import { configSchema } from '../../../src/app/schema.js';
import type { CellReport } from '../../../src/metrics/report.js';
import { parsePolicy } from '../../../src/policy/policy.js';
import { atOnce } from '../../../src/sliced.js';
import { withPlaces } from '../../places/fixtures.js';

export const GIB = 2 ** 30;
const [DEFAULTS] = configSchema('/').parse({}).cells;

/** Holds the steady clock until the test ends, so that an age reads the same however slow the machine is. */
export function stopClock() {
  const time = performance.now();
  const spy = vi.spyOn(performance, 'now').mockReturnValue(time);
  onTestFinished(() => spy.mockRestore());
}

/** A cell whose three file servers, fs1 to fs3, are up and have no partition yet. */
export function smallCell({ policy, auth = 'noauth' }: { policy?: string; auth?: string } = {}) {
  const cell = createCell('example.org');
  const [fs1, fs2, fs3] = [1, 2, 3].map((number) => {
    const server = createServer(`fs${number}`);
    Object.assign(server, { addresses: [`192.0.2.${number}`], services: new Set(['fileserver', 'volserver']) });
    for (const service of server.services) server.up.set(service, true);
    cell.servers.set(server.name, server);
    return server;
  });
  cell.aliases = new Map([fs1, fs2, fs3].flatMap((one) => [one.name, ...one.addresses].map((host) => [host, one])));
  const settings = { ...DEFAULTS, name: cell.name, auth, policy: policy && parsePolicy(policy, 'policy.ini') };
  const report = withPlaces({
    cell,
    settings,
    shard: { number: 1, of: 1 },
    findings: {},
    series: new Map(),
  } as never) as CellReport;
  /** Sites are written `fs1 /vicepa rw`. */
  function setVldb(entries: (Omit<VldbEntry, 'sites'> & { sites: string[] })[]) {
    const table = new VldbTable();
    for (const { sites, ...entry } of entries) {
      const words = sites.map((site) => site.split(' '));
      table.add({ ...entry, sites: words.map(([host, partition, kind]) => ({ host, partition, kind }) as Site) });
    }
    cell.vldb = { value: atOnce(table.seal()), startedAt: now(), at: now() };
  }
  return {
    cell,
    report,
    setVldb,
    /** A VLDB with an entry for each read/write volume that has been listed. */
    matchVldb: () =>
      setVldb(
        [fs1, fs2, fs3].flatMap(({ name: host, listings }) =>
          [...listings.values()].flatMap(({ partition, volumes }) =>
            [...volumes].flatMap(({ name, id, kind }) =>
              kind === 'rw' ? { name, rwId: id, sites: [`${host} ${partition} rw`] } : [],
            ),
          ),
        ),
      ),
    fs1,
    fs2,
    fs3,
    diagnose: (name: string, labels: Record<string, string>) =>
      diagnose({ name, labels: { cell: cell.name, ...labels } }, [report], {}),
  };
}

/** A partition of 100 GiB. */
export function setUsed(server: Server, usedGib: number, partition = '/vicepa') {
  server.space.set(partition, {
    value: { partition, sizeBytes: 100 * GIB, freeBytes: (100 - usedGib) * GIB },
    at: now(),
  });
}

/** It follows the partition's last listing, if there is one. */
export function setVolumes(server: Server, volumes: Volume[], { partition = '/vicepa', ago = 0 } = {}) {
  const time = { startedAt: now() - ago, at: now() - ago };
  const listed = { partition, volumes, busy: [], unattachable: [] };
  server.listings.set(partition, atOnce(nextListing(listed, time, server.listings.get(partition))));
  server.listed = { ...time, whole: true };
}

export function setBlocked(server: Server, blocked: number, clients: { address: string; calls: number }[] = []) {
  server.rx.set('fileserver', { value: { callsWaiting: blocked, blocked, clients } as never, at: now() });
}
