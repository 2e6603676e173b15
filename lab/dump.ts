const END = Buffer.concat([Buffer.from([4]), word('', 0x3a214b6e)]);
const [ADMINISTRATORS, ANYUSER] = [-204, -101];
const [FILE, DIRECTORY, SYMLINK] = [1, 2, 3];

export interface Contents {
  /** Those of system:anyuser, such as rl or rlidwk. */
  rights: string;
  /** By name, a file's size in bytes, or a mount point such as `#root.cell`. They are 2.2, 4.3, 6.4 and so on. */
  entries?: Record<string, number | string>;
}

/** A whole dump for `vos restore`, of a volume with no quota whose root directory holds these entries. */
export function dumpOf({ rights, entries = {} }: Contents): Buffer {
  const now = Math.floor(Date.now() / 1000);
  const items = Object.entries(entries).map(([name, what], at) => ({
    name,
    number: 2 * at + 2,
    unique: at + 2,
    // A mount point is a symbolic link of mode 644.
    type: typeof what === 'string' ? SYMLINK : FILE,
    data: typeof what === 'string' ? Buffer.from(`${what}.`) : Buffer.alloc(what),
  }));
  const root = { number: 1, unique: 1, type: DIRECTORY };
  const page = directoryPage([{ ...root, name: '.' }, { ...root, name: '..' }, ...items]);
  const mask = [...rights].reduce((sum, right) => sum | (1 << 'rwildka'.indexOf(right)), 0);
  const acl = Buffer.alloc(193, 0);
  Buffer.concat([word('A', 36), ...[1, 2, 2, 0, ADMINISTRATORS, 127, ANYUSER, mask].map((n) => word('', n))]).copy(acl);
  const usedK = items.reduce((sum, { data }) => sum + Math.max(1, Math.ceil(data.length / 1024)), 2);
  return Buffer.concat([
    ...[word('\x01', 0xb3a11322 | 0), word('', 1), word('v', 1), bytes('nx\0t\0\x02'), word('', 0), word('', now)],
    ...[word('\x02i', 1), word('v', 1), bytes('nx\0s\x01b\x01t\0'), word('u', items.length + 2), word('q', 0)],
    ...[word('d', usedK), word('f', items.length + 1), word('C', now), word('U', now)],
    vnode({ ...root, data: page }, now, acl),
    ...items.map((item) => vnode(item, now)),
    END,
  ]);
}

/**
 * Turns the `vos dump` of a new, empty volume into one that holds a file of that size, for `vos restore`.
 * It is how a volume gets data with no AFS client. The root directory is opened to system:anyuser.
 * The file is vnode 2 and has no name, so a salvage would call it an orphan.
 */
export function withFile(emptyDump: Buffer, kilobytes: number): Buffer {
  if (!emptyDump.subarray(-END.length).equals(END)) throw new Error('not a whole dump');
  const body = Buffer.from(emptyDump.subarray(0, -END.length));
  overwrite(body, word('d', 2), word('d', 2 + kilobytes)); // the header's size in K
  overwrite(body, allRightsFor(ADMINISTRATORS), allRightsFor(ANYUSER));
  return Buffer.concat([
    body,
    vnode({ number: 2, unique: 1, type: FILE, data: Buffer.alloc(kilobytes * 1024) }, 0),
    END,
  ]);
}

interface Vnode {
  number: number;
  unique: number;
  type: number;
  data: Buffer;
}

function vnode({ number, unique, type, data }: Vnode, time: number, acl = Buffer.alloc(0)): Buffer {
  const isRoot = type === DIRECTORY;
  return Buffer.concat([
    word('\x03', number),
    word('', unique),
    bytes(`t${String.fromCharCode(type)}`),
    bytes(isRoot ? 'l\0\x02b\x01\xff' : 'l\0\x01b\x01\xa4'), // two links and mode 777, or one and 644
    word('v', 1), // data version
    word('m', time),
    word('s', time),
    word('p', isRoot ? 0 : 1), // parent
    acl,
    word('f', data.length),
    data,
  ]);
}

/** A page has 64 slots of 32 bytes. The first 13 hold its header, the counts of free slots and the hash table. */
function directoryPage(entries: { name: string; number: number; unique: number }[]): Buffer {
  const page = Buffer.alloc(2048);
  let slot = 13;
  for (const { name, number, unique } of entries) {
    const chain = 160 + 2 * bucketOf(name);
    const entry = [bytes('\x01\0'), page.subarray(chain, chain + 2), word('', number), word('', unique), bytes(name)];
    Buffer.concat(entry).copy(page, slot * 32);
    page.writeUInt16BE(slot, chain);
    slot += 1 + Math.floor((name.length + 16) / 32);
    if (slot > 64) throw new Error('too many names for one page');
  }
  page.writeUInt16BE(1, 0); // the number of pages
  page.writeUInt16BE(1234, 2); // the tag of every page
  page[4] = 51;
  page.writeBigUInt64LE((1n << BigInt(slot)) - 1n, 5); // the slots in use
  page.fill(64, 32, 160)[32] = 64 - slot;
  return page;
}

function bucketOf(name: string): number {
  const hash = bytes(name).reduce((sum, byte) => (Math.imul(sum, 173) + byte) | 0, 0);
  const low = hash & 127;
  return low > 0 && hash < 0 ? 128 - low : low;
}

function bytes(text: string): Buffer {
  return Buffer.from(text, 'latin1');
}

function allRightsFor(group: number): Buffer {
  return Buffer.concat([word('', group), word('', 127)]);
}

function word(tag: string, value: number): Buffer {
  const tagged = Buffer.alloc(tag.length + 4, tag);
  tagged.writeInt32BE(value, tag.length);
  return tagged;
}

function overwrite(dump: Buffer, old: Buffer, replacement: Buffer): void {
  const at = dump.indexOf(old);
  if (at < 0) throw new Error('not the dump of a new, empty volume');
  replacement.copy(dump, at);
}
