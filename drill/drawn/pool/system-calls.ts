import type { Act } from '../act.js';
import { GRADED, type Piece, SWITCHED } from '../piece.js';

// The file server moves users' data with the vector calls, and its own indexes with the plain ones.
const [DATA_READS, DATA_WRITES] = ['preadv,preadv2', 'pwritev,pwritev2'];
const [READS, WRITES] = [`pread64,${DATA_READS}`, `pwrite64,${DATA_WRITES}`];
const DIGITS = '+=0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

/** How the server names a number on disk: base 64, with the lowest digit first. */
export function nameOnDisk(number: bigint): string {
  return DIGITS[Number(number & 63n)] + (number > 63n ? nameOnDisk(number >> 6n) : '');
}

export const folderOf = (id: number) => `AFSIDat/${nameOnDisk(BigInt(id & 255))}/${nameOnDisk(BigInt(id))}`;

/** strace takes whole paths only, so this lists the files that the partition has, and those that it soon may have. */
function pathsOn({ filesOnDisk, disk, partition }: Act): string[] {
  const present = filesOnDisk().map((path) => `/vicep${partition}${path.slice(disk.length)}`);
  const folders = new Set(present.flatMap((path) => /^.*\/\+\/\+\//.exec(path) ?? []));
  const coming = [2n, 4n, 8n, 10n].flatMap((vnode) =>
    Array.from({ length: 250 }, (_, unique) => nameOnDisk((BigInt(unique) << 32n) | vnode)),
  );
  return [...present, ...[...folders].flatMap((folder) => coming.map((name) => folder + name))];
}

const fail = (calls: string, error: string) => (act: Act) =>
  act.inject(calls, `error=${error}:when=1+${Math.round(1 / act.strength)}`, pathsFor(act));
const delay = (calls: string, seconds: number) => (act: Act) =>
  act.inject(calls, `delay_enter=${act.scaled(0, seconds * 1000)}ms`, pathsFor(act));
const pathsFor = (act: Act) => (act.piece.where === 'partition' ? pathsOn(act) : []);

export const SYSTEM_CALLS: Piece[] = [
  { name: 'partition-writes-fail', where: 'partition', shapes: GRADED, weight: 2, start: fail(DATA_WRITES, 'EIO') },
  { name: 'partition-reads-fail', where: 'partition', shapes: SWITCHED, start: fail(DATA_READS, 'EIO') },
  { name: 'partition-slow', where: 'partition', shapes: GRADED, start: delay(`${DATA_READS},${DATA_WRITES}`, 4) },
  { name: 'partition-hung', where: 'partition', shapes: SWITCHED, start: delay(`${READS},${WRITES}`, 600) },
  { name: 'writes-fail', where: 'fileserver', shapes: GRADED, start: fail(DATA_WRITES, 'EIO') },
  { name: 'reads-fail', where: 'fileserver', shapes: SWITCHED, weight: 0.5, start: fail(DATA_READS, 'EIO') },
  { name: 'writes-slow', where: 'fileserver', shapes: GRADED, start: delay(DATA_WRITES, 4) },
  { name: 'reads-slow', where: 'fileserver', shapes: GRADED, start: delay(DATA_READS, 3) },
  { name: 'disks-hung', where: 'fileserver', shapes: SWITCHED, start: delay(`${READS},${WRITES}`, 600) },
  { name: 'opens-fail', where: 'fileserver', shapes: SWITCHED, start: fail('openat', 'EIO') },
  { name: 'opens-slow', where: 'fileserver', shapes: GRADED, start: delay('openat', 3) },
  // A new file gets its owner as it is made.
  { name: 'creates-fail', where: 'fileserver', shapes: SWITCHED, start: fail('fchown', 'EIO') },
  { name: 'sends-fail', where: 'fileserver', shapes: GRADED, start: fail('sendmsg', 'ENOBUFS') },
  { name: 'sends-slow', where: 'fileserver', shapes: GRADED, start: delay('sendmsg', 0.4) },
  { name: 'vlserver-sends-fail', where: 'vlserver', shapes: SWITCHED, weight: 0.5, start: fail('sendmsg', 'ENOBUFS') },
  {
    name: 'volserver-disk-slow',
    where: 'volserver',
    shapes: GRADED,
    unfelt: true,
    weight: 0.3,
    start: delay(READS, 1),
  },
];
