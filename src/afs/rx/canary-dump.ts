import { emptyRootDirectory } from './directory.js';
import { RIGHTS } from './file-calls.js';
import { words } from './packet.js';

export const CANARY_QUOTA_KILOBYTES = 100;
export const CANARY_RIGHTS = 'rlidw';

const [ADMINISTRATORS, ANY_USER] = [-204, -101];
const ACL_BYTES = 192;

const field = (tag: string, ...values: number[]): Buffer => Buffer.concat([Buffer.from(tag), words(...values)]);
const raw = (text: string): Buffer => Buffer.from(text, 'latin1');

/**
 * The dump of an empty volume that system:anyuser may write in. `vos restore` makes a canary from it in one step, with
 * no AFS client, token or mount point, all of which `fs setacl` would need. `time` is in seconds since 1970.
 */
export function canaryDump(time: number, anyUserRights = CANARY_RIGHTS): Buffer {
  const directory = emptyRootDirectory();
  const bitsOf = (letters: string): number =>
    Object.entries(RIGHTS).reduce((bits, [letter, bit]) => (letters.includes(letter) ? bits | bit : bits), 0);
  const acl = Buffer.alloc(ACL_BYTES);
  // Its size, its version, and the number of its entries: all, positive and negative.
  words(36, 1, 2, 2, 0, ADMINISTRATORS, bitsOf('rlidwka'), ANY_USER, bitsOf(anyUserRights)).copy(acl);
  return Buffer.concat([
    // The dump's header. The restore replaces the id and the name.
    field('\x01', 0xb3a11322, 1),
    field('v', 1),
    raw('ncanary\0t\0\x02'),
    words(0, time),
    // The volume's header: its id and format, in service, blessed, and read/write.
    field('\x02i', 1),
    field('v', 1),
    raw('s\x01b\x01t\0'),
    field('u', 2), // the next uniquifier
    field('q', CANARY_QUOTA_KILOBYTES),
    field('d', directory.length / 1024),
    field('f', 1), // the number of files
    field('C', time),
    field('U', time),
    // Vnode 1.1: a directory with two links and the mode 777.
    field('\x03', 1, 1),
    raw('t\x02l\0\x02b\x01\xff'),
    field('v', 1),
    field('m', time),
    field('s', time),
    raw('A'),
    acl,
    field('f', directory.length),
    directory,
    field('\x04', 0x3a214b6e),
  ]);
}
