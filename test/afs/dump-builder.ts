// Builds the dump of a volume with named files, for `vos restore`: the way to plant content with no AFS client.
import { execa } from 'execa';
import type { Lab } from '../../lab/support/lab.js';

/** A name is text, or bytes that need not be text. */
export type Entry = { name: string | Buffer } & (
  | { mode?: number; bytes?: number }
  | { entries: Entry[]; acl?: Acl }
  /** As `fs mkmount` writes it, without the closing dot: `#volume`, `%volume` or `#cell:volume`. */
  | { mount: string }
  | { symlink: string }
);

/** Protection ids with their rights, in fs's letters. A leading `-` makes an entry negative. */
export type Acl = [id: number, rights: string][];

export const ANYUSER = -101;
const ADMINISTRATORS = -204;
const READABLE: Acl = [
  [ADMINISTRATORS, 'rlidwka'],
  [ANYUSER, 'rl'],
];

const [FILE, DIRECTORY, LINK] = [1, 2, 3];
const PAGE_BYTES = 2048;
const SLOT_BYTES = 32;
const HEADER_SLOTS = 13;
const ACL_BYTES = 192;

/** `vos restore` gives the volume its name and id. Each directory must fit one page: some 45 short names. */
export function buildDump(entries: Entry[], { acl = READABLE, quotaK = 0 } = {}): Buffer {
  const now = Math.floor(Date.now() / 1000);
  const vnodes: Buffer[] = [];
  const next = { directory: 1, file: 2 };
  let usedK = 0;

  function addVnode(id: number, parent: number, type: number, mode: number, links: number, data: Buffer, acl?: Acl) {
    usedK += Math.max(1, Math.ceil(data.length / 1024));
    const times = [word('m', now), word('s', now)];
    const fields = [byte('t', type), half('l', links), word('v', 1), ...times, half('b', mode), word('p', parent)];
    const access = acl ? [Buffer.from('A'), accessList(acl)] : [];
    // A vnode's number serves as its uniquifier too.
    vnodes.push(Buffer.concat([word('\x03', id), word('', id), ...fields, ...access, word('f', data.length), data]));
  }

  function addDirectory(children: Entry[], acl: Acl, parent: number): number {
    const id = (next.directory += 2) - 2;
    const names = children.map((child): [Buffer, number] => [Buffer.from(child.name), add(child, id)]);
    const page = directoryPage([[Buffer.from('.'), id], [Buffer.from('..'), parent || id], ...names]);
    addVnode(id, parent, DIRECTORY, 0o755, 2 + children.filter((child) => 'entries' in child).length, page, acl);
    return id;
  }

  function add(entry: Entry, parent: number): number {
    if ('entries' in entry) return addDirectory(entry.entries, entry.acl ?? READABLE, parent);
    const id = (next.file += 2) - 2;
    if ('mount' in entry) addVnode(id, parent, LINK, 0o644, 1, Buffer.from(`${entry.mount}.`));
    else if ('symlink' in entry) addVnode(id, parent, LINK, 0o755, 1, Buffer.from(entry.symlink));
    else addVnode(id, parent, FILE, entry.mode ?? 0o644, 1, Buffer.alloc(entry.bytes ?? 0));
    return id;
  }

  addDirectory(entries, acl, 0);
  const identity = [word('v', 1), Buffer.from('nplanted\0')];
  return Buffer.concat([
    ...[word('\x01', 0xb3a11322), word('', 1), ...identity, half('t', 2), word('', 0), word('', now)],
    ...[Buffer.from('\x02'), word('i', 1), ...identity, byte('s', 1), byte('b', 1), byte('t', 0)],
    ...[word('u', next.directory + next.file), word('q', quotaK), word('d', usedK), word('f', vnodes.length)],
    ...[word('C', now), word('U', now), ...vnodes, word('\x04', 0x3a214b6e)],
  ]);
}

/** Creates the volume from the dump, or replaces its content. */
export async function restoreDump(lab: Lab, server: number, partition: string, volume: string, dump: Buffer) {
  const [cell, ...prefix] = lab.prefix('localauth');
  const restore = ['vos', 'restore', lab.host(server), partition, volume, '-overwrite', 'full', '-localauth'];
  await execa(cell, [...prefix, ...restore], { input: dump });
}

function directoryPage(names: [Buffer, number][]): Buffer {
  const page = Buffer.alloc(PAGE_BYTES);
  let slot = HEADER_SLOTS;
  for (const [name, vnode] of names) {
    const slots = 1 + ((name.length + 16) >> 5);
    if ((slot + slots) * SLOT_BYTES > PAGE_BYTES) throw new Error('too many names for one directory page');
    const at = slot * SLOT_BYTES;
    const bucket = 160 + 2 * nameHash(name);
    page[at] = 1;
    page.writeUInt16BE(page.readUInt16BE(bucket), at + 2);
    page.writeUInt32BE(vnode, at + 4);
    page.writeUInt32BE(vnode, at + 8);
    name.copy(page, at + 12);
    page.writeUInt16BE(slot, bucket);
    slot += slots;
  }
  // The page count, the magic number, the map of slots in use, then the free slots of each possible page.
  page.writeUInt16BE(1, 0);
  page.writeUInt16BE(1234, 2);
  page.writeBigUInt64LE((1n << BigInt(slot)) - 1n, 5);
  page.fill(64, 32, 160);
  page[32] = 64 - slot;
  return page;
}

function nameHash(name: Buffer): number {
  const hash = name.reduce((sum, code) => (Math.imul(sum, 173) + code) | 0, 0);
  return (hash < 0 ? -hash : hash) & 127;
}

function accessList(acl: Acl): Buffer {
  const negative = acl.filter(([, rights]) => rights.startsWith('-'));
  const positive = acl.filter((entry) => !negative.includes(entry)).sort(([a], [b]) => a - b);
  const bits = (rights: string) => [...'rwildka'].reduce((sum, r, bit) => sum | (+rights.includes(r) << bit), 0);
  const header = [20 + 8 * acl.length, 1, acl.length, positive.length, negative.length];
  const words = [...header, ...[...positive, ...negative].flatMap(([id, rights]) => [id, bits(rights)])];
  return Buffer.concat(
    words.map((value) => word('', value)),
    ACL_BYTES,
  );
}

function tagged(tag: string, value: number, size: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value >>> 0);
  return Buffer.concat([Buffer.from(tag), bytes.subarray(4 - size)]);
}
const byte = (tag: string, value: number) => tagged(tag, value, 1);
const half = (tag: string, value: number) => tagged(tag, value, 2);
const word = (tag: string, value: number) => tagged(tag, value, 4);
