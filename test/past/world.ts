import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { makeTempDir, removeDir } from '../../lab/support/files.js';
import type { Volume } from '../../src/afs/parsers/volume.js';
import { configSchema } from '../../src/app/schema.js';
import type { Cell } from '../../src/cell/cell.js';
import { DAY, now } from '../../src/clock.js';
import { Past, type PastOptions } from '../../src/past/past.js';
import { recall } from '../../src/past/recall.js';
import { cellOf, entry, list, readVldb, volume } from '../checks/cell-builder.js';
import { run } from '../web/known-cell.js';

export const MIB = 2 ** 20;
export const WHOLE = { number: 1, of: 1 };
export const log = pino({ level: 'silent' });
export const wall = () => Math.floor(Date.now() / 1000);

/** Sites are such as `1a`. A volume has no entry if `inVldb` is false, and is on no disk if `onDisk` is. */
export interface Made extends Partial<Volume> {
  name: string;
  id: number;
  home: string;
  replicas: string[];
  inVldb?: boolean;
  onDisk?: boolean;
  headless?: boolean;
}

export type World = Awaited<ReturnType<typeof makeWorld>>;
export type Watcher = Awaited<ReturnType<World['watch']>>;

export const siteName = (site: string) => `fs${site[0]}:/vicep${site[1]}`;

/** A cell of three servers as plain values, just after noon, and exporters that read it when they are told to. */
export async function makeWorld(written: object = {}) {
  const stateDir = await makeTempDir('past');
  const dir = join(stateDir, 'past', 'example.org');
  // A fake clock that ticks would fall behind in a stall. Whole seconds keep this one in step with the steady clock.
  const realNow = Date.now;
  let ahead = Math.ceil((Math.floor(realNow() / 1000 / DAY) + 0.5) * DAY + 1 - realNow() / 1000);
  Date.now = () => realNow() + 1000 * ahead;
  onTestFinished(async () => {
    Date.now = realNow;
    await removeDir(stateDir);
  });
  const config = configSchema('/').parse({ state_dir: stateDir, ...written });
  const volumes: Made[] = [];
  let [nextId, stamp] = [536870912, wall() - 1000];

  function create(name: string, home: string, rest: Partial<Made> = {}): Made {
    const [created, id] = [++stamp, (nextId += 3)];
    const figures = { usedBytes: MIB, quotaBytes: 100 * MIB, files: 100, accessesToday: 0 };
    const made = { name, id, home, replicas: [], created, copied: created, updated: created, ...figures, ...rest };
    volumes.push(made);
    return made;
  }

  function heldAt(site: string): Volume[] {
    return volumes.flatMap(({ name, id, home, replicas, onDisk = true, headless, ...figures }) => [
      ...(home === site && onDisk && !headless
        ? [volume(name, id, figures), volume(`${name}.backup`, id, { ...figures, accessesToday: 0 })]
        : []),
      ...(replicas.includes(site) ? [volume(`${name}.readonly`, id, { ...figures, accessesToday: 0 })] : []),
    ]);
  }

  async function watch({
    shard = WHOLE,
    servers = [1, 2, 3],
    ...options
  }: Partial<PastOptions> & { shard?: typeof WHOLE; servers?: number[] } = {}) {
    const cell: Cell = cellOf(3);
    for (const [at, server] of [...cell.servers.values()].entries()) {
      Object.assign(server, { uuid: `uuid${at + 1}`, addresses: [`10.0.0.${at + 1}`] });
      if (!servers.includes(at + 1)) server.services = new Set();
    }
    cell.runs.set('discovery', run());
    const report = {
      cell,
      shard,
      findings: {},
      series: new Map(),
      settings: { ...config.cells[0], name: cell.name },
      past: undefined as Past,
    };
    const usual = { isOneReading: false, usage: () => config.usage, holdLock: async () => {}, log };
    const past = (report.past = new Past(report, await recall(dir, shard, wall()), { ...usual, ...options }));
    const time = () => ({ startedAt: now(), at: now() });
    const watcher = {
      cell,
      past,
      report,
      source: { reports: () => [report] } as never,
      readVldb() {
        const listed = volumes.filter(({ inVldb = true }) => inVldb);
        const entries = listed.map(({ name, id, home, replicas, headless }) =>
          entry(name, id, [headless ? '' : home, ...replicas]),
        );
        readVldb(cell, entries, time());
        cell.runs.set('vldb', run());
      },
      list(number: number) {
        const server = cell.servers.get(`fs${number}`);
        if (!server || !servers.includes(number)) return;
        server.up.set('volserver', true);
        server.runs.set('listvol', run());
        for (const [at, partition] of ['/vicepa', '/vicepb'].entries()) {
          const used = heldAt(`${number}${partition.at(-1)}`).reduce(
            (sum, one) => sum + (one.kind === 'bk' ? 0 : one.usedBytes),
            0,
          );
          const sizeBytes = (1000 + 500 * at) * MIB;
          server.space.set(partition, { at: now(), value: { partition, sizeBytes, freeBytes: sizeBytes - used } });
        }
        list(cell, { [`${number}a`]: heldAt(`${number}a`), [`${number}b`]: heldAt(`${number}b`) }, { time: time() });
      },
      lose(number: number) {
        const server = cell.servers.get(`fs${number}`)!;
        server.up.set('volserver', false);
        server.runs.set('listvol', run({ failure: { reason: 'unreachable', message: '' } }));
      },
      /** Reads everything but the servers that are `down`. */
      async sweep({ down = [] as number[], save = false } = {}) {
        for (const number of [1, 2, 3]) (down.includes(number) ? watcher.lose : watcher.list)(number);
        watcher.readVldb();
        await past.settle({ save });
        return watcher;
      },
      told: () => past.changes.map(({ kind, volume: name, server }) => `${kind} ${name ?? server}`),
    };
    return watcher;
  }

  return {
    stateDir,
    dir,
    config,
    volumes,
    create,
    watch,
    remove: (made: Made) => void volumes.splice(volumes.indexOf(made), 1),
    move: (made: Made, home: string) => Object.assign(made, { home, copied: ++stamp }),
    restore: (made: Made, rest: Partial<Made> = {}) =>
      Object.assign(made, { copied: ++stamp, created: stamp, ...rest }),
    pass(seconds: number) {
      ahead += seconds;
      stamp = Math.max(stamp, wall() - 1000);
    },
  };
}
