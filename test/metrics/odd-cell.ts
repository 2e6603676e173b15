import { type Cell, findVolume, generateCell, moveVolume, type Simulator } from '../../lab/simulator/simulator.js';
import { type Exporter, untilReady } from '../../lab/support/exporter.js';
import { readAgain } from '../../lab/support/quick.js';
import type { Sample, Scrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';

const DAY = 86_400;

/** A cell with one of each oddity. */
export function oddCell(servers: number): Cell {
  const cell = generateCell({ servers, volumes: 26 });
  const now = Math.floor(Date.now() / 1000);
  const [first, second] = cell.servers;
  const find = (name: string) => findVolume(cell, name);
  const entry = (name: string) => cell.vldb.find((one) => one.name === name)!;

  find('user.oak0').volume.state = 'offline';
  Object.assign(find('user.elm1').volume, { quota: 0, accesses: 200_000, used: 3 * 2 ** 30 });
  find('user.elm1.backup').volume.created = now - 3 * DAY;
  Object.assign(find('user.ash2').volume, { quota: 1000, used: 990 });
  find('user.ash2.backup').volume.state = 'unattachable';
  moveVolume(cell, 'user.fir3', second.address, '/vicepb');
  cell.vldb = cell.vldb.filter(({ name }) => name !== 'proj.climate1');
  entry('proj.optics0').lock = 'move';
  entry('root.afs').sites.at(-1)!.release = 'Old release';
  find('root.cell').volume.updated += DAY / 2;

  const { volume, partition, server } = find('user.yew4');
  const open = { created: now - 900, lastActive: now - 800 };
  server.transactions.push({ id: 4, volumeId: volume.id, partition: partition.name, procedure: 'SetFlags', ...open });
  second.rx.fileserver!.waiting = ['192.0.2.7', '192.0.2.7', '192.0.2.9'];
  first.partitions[1].free = 1024;
  return cell;
}

/** Lists every second, which confirms findings soon, and runs the other collectors only at the start. */
export function configFor(simulators: Simulator[], interval = '1s') {
  const seldom = ['rxdebug', 'partinfo', 'status', 'discovery', 'bos', 'udebug', 'xstat'];
  return {
    cells: simulators.map(({ config }) => ({ ...config.cells[0], backups: [{ name: 'users', prefix: ['user.'] }] })),
    commands: simulators[0].commands,
    collectors: {
      ...Object.fromEntries(seldom.map((name) => [name, { interval: '1h' }])),
      listvol: { interval, max_share: 0 },
      vldb: { interval },
      availability: { interval },
    },
  };
}

/** A scrape from when every server is listed and checked, and every finding is confirmed. */
export async function settled(exporter: Exporter): Promise<Scrape> {
  // The checks and the volumes' series lag behind the collectors, and readiness waits for them.
  await untilReady(exporter);
  const isSettled = (scrape: Scrape) => {
    const all = (name: string, value: number) =>
      scrape.all(name).length > 0 && scrape.all(name).every((sample) => sample.value === value);
    const collectors = scrape.all('afs_collector_success');
    const hasRun = (collector: string) =>
      scrape
        .all('afs_server_info')
        .every(({ labels: { server } }) =>
          collectors.some(({ labels }) => labels.collector === collector && labels.server === server),
        );
    return (
      ['rxdebug', 'partinfo', 'status', 'listvol', 'bos', 'xstat'].every(hasRun) &&
      ['udebug', 'discovery'].every((collector) => collectors.some(({ labels }) => labels.collector === collector)) &&
      scrape.all('afs_partition_committed_bytes').length === scrape.all('afs_partition_size_bytes').length &&
      all('afs_vldb_audited', 1) &&
      all('afs_vldb_unconfirmed_problems', 0) &&
      all('afs_backup_unknown_volumes', 0)
    );
  };
  return waitFor(() => exporter.metrics(), { until: isSettled, what: 'a settled scrape', timeout: 50_000 });
}

/** The same once `availability` has run again, since it judges by what the others have read. */
export async function settledAndJudged(exporter: Exporter): Promise<Scrape> {
  await settled(exporter);
  await readAgain(exporter, 'availability');
  return settled(exporter);
}

/** Those whose value depends on when they are read. */
export const VARYING =
  /_timestamp_seconds$|^afs_(collector|probe)_duration_|^afs_db_clock_skew_|^afs_listing_|^afs_closer_looks_/;

/** A series as text, without the labels that Prometheus adds, or the state of a place, which takes a minute to settle. */
export function seriesOf({ name, labels }: Pick<Sample, 'name' | 'labels'>): string {
  const passing = ['__name__', 'job', 'instance', ...(name === 'afs_place_state' ? ['state', 'cause'] : [])];
  const own = Object.entries(labels).filter(([label]) => !passing.includes(label));
  return `${name}${JSON.stringify(own.sort())}`;
}
