// A cell as plain data, for the planner's tests and benchmark: it can be read as the exporter would, and take steps.
import { blankVolume, type Volume } from '../../src/afs/parsers/volume.js';
import { createCell, createServer } from '../../src/cell/cell.js';
import { nextListing } from '../../src/cell/listing.js';
import { VldbTable } from '../../src/cell/vldb-table.js';
import { now } from '../../src/clock.js';
import type { Ground, Position, Step } from '../../src/plans/plan.js';
import { parsePolicy } from '../../src/policy/policy.js';
import { atOnce } from '../../src/sliced.js';

export const [MIB, GIB, TIB] = [2 ** 20, 2 ** 30, 2 ** 40];
/** What a real volume takes beyond its size, as measured on tmpfs. The planner's own figure is not used here. */
const OVERHEAD = 28 * 1024;

export interface ModelPartition {
  /** Such as `fs1:/vicepa`. */
  site: string;
  size: number;
  /** Bytes that are no volume's. */
  other?: number;
}

export interface ModelVolume {
  name: string;
  bytes: number;
  home: string;
  replicas?: string[];
  accesses?: number;
  quota?: number;
  backup?: boolean;
  /** It has been written since its release. */
  unreleased?: boolean;
  /** The replica beside it shares no blocks with it. */
  copied?: boolean;
  lock?: string;
  offline?: boolean;
  /** The sites to which it has just been moved. */
  moved?: string[];
  /** The flag of its last replica in the VLDB. */
  release?: 'not_released' | 'old_release';
}

export interface ModelCell {
  partitions: ModelPartition[];
  volumes: ModelVolume[];
  policy?: string;
  down?: string[];
  draining?: { server: string; partition?: string }[];
}

export const serverOf = (site: string) => site.split(':')[0];
export const siteOf = ({ server, partition }: Position) => `${server}:${partition}`;

function releasedSites({ replicas = [], release }: ModelVolume) {
  return release === 'not_released' ? replicas.slice(0, -1) : replicas;
}

export function usedBytes({ partitions, volumes }: ModelCell): Map<string, number> {
  const used = new Map(partitions.map(({ site, other = 0 }) => [site, other]));
  for (const volume of volumes) {
    const { home, bytes, copied } = volume;
    for (const site of [home, ...releasedSites(volume).filter((one) => one !== home || copied)])
      used.set(site, used.get(site)! + bytes + OVERHEAD);
  }
  return used;
}

export function fills(model: ModelCell): Map<string, number> {
  const used = usedBytes(model);
  return new Map(model.partitions.map(({ site, size }) => [site, used.get(site)! / size]));
}

/** In percentage points. */
export function spread(model: ModelCell): number {
  const all = [...fills(model).values()];
  return 100 * (Math.max(...all) - Math.min(...all));
}

/**
 * No plan brings every partition within 5 points for fewer bytes. For each band of fill, it takes what must leave the
 * partitions above it or reach those below it. If a partition's smaller volumes are not enough, a larger one must go,
 * and the partition that takes the largest of those may have to make room for it.
 */
export function bytesThatMustMove(model: ModelCell): number {
  const used = usedBytes(model);
  const held = model.partitions.map(({ site }) =>
    model.volumes
      .filter(({ home, replicas }) => home === site || replicas?.includes(site))
      .map(({ bytes }) => bytes + OVERHEAD)
      .sort((a, b) => a - b),
  );
  /** One volume of at least this size must leave, for so many bytes to leave. */
  const largestToLeave = (at: number, bytes: number) => {
    let sum = 0;
    return bytes > 0 ? (held[at].find((own) => (sum += own) >= bytes) ?? Infinity) : 0;
  };
  const cost = (low: number) => {
    const flowsOf = (at: number, gift = 0) => {
      const { site, size } = model.partitions[at];
      const excess = used.get(site)! + gift - (low + 0.05) * size;
      const largest = largestToLeave(at, excess);
      const leaving = Math.max(excess, largest);
      return { largest, leaving, arriving: Math.max(gift, low * size - used.get(site)! + leaving) };
    };
    const flows = model.partitions.map((_, at) => flowsOf(at));
    const [leaving, arriving] = (['leaving', 'arriving'] as const).map((key) =>
      flows.reduce((sum, one) => sum + one[key], 0),
    );
    const gift = Math.max(...flows.map(({ largest }) => largest));
    const giver = flows.findIndex(({ largest }) => largest === gift);
    const totals = flows.map((without, at) => {
      const taking = flowsOf(at, gift);
      const total = Math.max(leaving + taking.leaving - without.leaving, arriving + taking.arriving - without.arriving);
      return at === giver ? Infinity : total;
    });
    return Math.min(...totals);
  };
  // The band must hold the cell's mean.
  const mean = [...used.values()].reduce((a, b) => a + b) / model.partitions.reduce((sum, { size }) => sum + size, 0);
  return Math.min(...Array.from({ length: 501 }, (_, at) => cost(mean - at / 10_000)));
}

const idOf = (at: number) => 536_870_912 + 3 * at;

/** Does what the script does. A step that does not fit the cell is an error. */
export function takeStep({ volumes }: ModelCell, step: Step): ModelVolume {
  const volume = volumes[(step.id - idOf(0)) / 3];
  const [from, to] = [siteOf(step.from), siteOf(step.to)];
  if (volume.name !== step.volume) throw new Error(`${step.id} is not ${step.volume}`);
  volume.moved = [...(volume.moved ?? []), to];
  if (step.kind === 'volume') {
    if (volume.home !== from) throw new Error(`${volume.name} is not on ${from}`);
    Object.assign(volume, { home: to, copied: volume.replicas?.includes(to) });
  }
  if (step.kind === 'replica' || step.clone) {
    if (!volume.replicas?.includes(from)) throw new Error(`${volume.name} has no replica on ${from}`);
    if (volume.replicas.some((site) => serverOf(site) === step.to.server))
      throw new Error(`${volume.name} has a replica on ${step.to.server}`);
    volume.replicas = volume.replicas.map((site) => (site === from ? to : site));
    if (to === volume.home) volume.copied = volume.unreleased;
  }
  return volume;
}

export function groundOf(model: ModelCell): Ground {
  const cell = createCell('example.org');
  const time = { startedAt: now(), at: now() };
  const held = new Map<string, Volume[]>(model.partitions.map(({ site }) => [site, []]));
  const names = [...new Set(model.partitions.map(({ site }) => serverOf(site)))];
  const addresses = new Map(names.map((name, at) => [name, `10.0.${at >> 8}.${(at & 255) + 1}`]));
  const vldb = new VldbTable();
  model.volumes.forEach((one, at) => {
    const { name, home, replicas = [], bytes, quota = 0, accesses = 0, backup, lock, release } = one;
    const id = idOf(at);
    const put = (site: string, kind: Volume['kind'], suffix: string, rest: Partial<Volume> = {}) =>
      held.get(site)!.push({
        ...blankVolume(),
        ...{ id: id + ['rw', 'ro', 'bk'].indexOf(kind), name: name + suffix, kind, parentId: id, online: true },
        ...{ usedBytes: bytes, quotaBytes: quota, accessesToday: 0, created: 200, updated: 100, ...rest },
        copied: one.moved?.includes(site) ? Date.now() / 1000 : 100,
      });
    const updated = one.unreleased ? 300 : 100;
    put(home, 'rw', '', { online: !one.offline, accessesToday: accesses, updated });
    if (backup) put(home, 'bk', '.backup');
    for (const site of releasedSites(one)) put(site, 'ro', '.readonly');
    const sites = [home, ...replicas].map((site, index) => ({
      host: addresses.get(serverOf(site))!,
      partition: site.split(':')[1],
      kind: index === 0 ? ('rw' as const) : ('ro' as const),
      release: index > 0 && index === replicas.length ? release : undefined,
    }));
    vldb.add({
      name,
      rwId: id,
      roId: replicas.length ? id + 1 : undefined,
      backupId: backup ? id + 2 : undefined,
      sites,
      lock,
    });
  });
  cell.vldb = { value: atOnce(vldb.seal()), ...time };

  for (const [name, address] of addresses) {
    const server = Object.assign(createServer(name), { addresses: [address], host: address });
    server.services = new Set(['fileserver', 'volserver']);
    for (const service of server.services) server.up.set(service, !model.down?.includes(name));
    Object.assign(server, { listed: { ...time, whole: true }, transactions: { value: [], at: time.at } });
    cell.servers.set(name, server);
  }
  cell.aliases = new Map([...cell.servers.values()].flatMap((one) => [one.name, one.host].map((host) => [host, one])));
  const used = usedBytes(model);
  for (const { site, size } of model.partitions) {
    const [name, partition] = site.split(':');
    const { space, listings } = cell.servers.get(name)!;
    space.set(partition, { value: { partition, sizeBytes: size, freeBytes: size - used.get(site)! }, at: time.at });
    listings.set(
      partition,
      atOnce(nextListing({ partition, volumes: held.get(site)!, busy: [], unattachable: [] }, time)),
    );
  }
  const policy = model.policy === undefined ? undefined : parsePolicy(model.policy, 'policy.ini');
  return {
    cell,
    settings: {
      policy,
      draining: model.draining ?? [],
      canary_volumes: [],
      backups: [],
      auth: 'noauth',
      encrypt: false,
    },
    limits: { fullAt: 0.9, committedAt: 1.2, isCommitmentFirm: false },
  };
}

/** Partitions of several sizes, 5% to 88% full of volumes whose sizes are log-normal. A tenth are replicated. */
export function skewedCell(random: () => number, servers: number, volumes: number, skew = 2): ModelCell {
  const partitions = Array.from({ length: 2 * servers }, (_, at) => ({
    site: `fs${(at >> 1) + 1}:/vicep${'ab'[at % 2]}`,
    size: Math.round((1 + 3 * random()) * 1024) * GIB,
  }));
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const all = partitions.flatMap(({ site, size }, number) => {
    const weights = Array.from({ length: Math.ceil(volumes / partitions.length) }, () => Math.exp(skew * normal()));
    const scale = (size * (0.05 + 0.75 * random())) / weights.reduce((sum, weight) => sum + weight);
    const median = weights.toSorted((a, b) => a - b)[weights.length >> 1];
    return weights.map((weight, at): ModelVolume => {
      const other = partitions[Math.floor(random() * partitions.length)].site;
      const isReplicated = weight < median && random() < 0.2 && serverOf(other) !== serverOf(site);
      const [bytes, accesses] = [
        Math.ceil((weight * scale) / 1024) * 1024,
        Math.floor(Math.exp(2.5 * normal()) * (1 + (number % 7))),
      ];
      const name = `${isReplicated ? 'sw' : 'user'}.${number}.${at}`;
      return { name, home: site, bytes, accesses, replicas: isReplicated ? [site, other] : undefined };
    });
  });
  return { partitions, volumes: all };
}
