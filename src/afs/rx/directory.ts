/** An AFS directory as it is stored and sent: pages of 64 slots, with a hash table of names at the start of the first. */

const SLOT_BYTES = 32;
const SLOTS_A_PAGE = 64;
const PAGE_BYTES = SLOT_BYTES * SLOTS_A_PAGE;
const PAGE_TAG = 1234;
const PAGE_MAP = { at: 32, pages: 128 };
const HASH_TABLE = { at: 160, chains: 128 };
/** The slots before this one hold the page's header, the map and the hash table. */
const FIRST_SLOT = 13;
const ENTRY = { next: 2, vnode: 4, uniquifier: 8, name: 12 };

/** Each name's vnode and uniquifier. Undefined if the bytes are not a whole, sound directory. */
export function readDirectory(bytes: Buffer): Map<string, [vnode: number, uniquifier: number]> | undefined {
  if (bytes.length === 0 || bytes.length % PAGE_BYTES !== 0 || bytes.readUInt16BE(2) !== PAGE_TAG) return undefined;
  const entries = new Map<string, [number, number]>();
  for (let chain = 0; chain < HASH_TABLE.chains; chain++) {
    for (let slot = bytes.readUInt16BE(HASH_TABLE.at + 2 * chain); slot !== 0;) {
      const entry = bytes.subarray(slot * SLOT_BYTES);
      const end = entry.indexOf(0, ENTRY.name);
      const name = entry.toString('latin1', ENTRY.name, end);
      // A name that comes twice may be a chain that leads back to itself.
      if (slot < FIRST_SLOT || end < 0 || entries.has(name)) return undefined;
      entries.set(name, [entry.readUInt32BE(ENTRY.vnode), entry.readUInt32BE(ENTRY.uniquifier)]);
      slot = entry.readUInt16BE(ENTRY.next);
    }
  }
  return entries;
}

/** The root directory of an empty volume. */
export function emptyRootDirectory(): Buffer {
  const page = Buffer.alloc(PAGE_BYTES);
  const chains = Object.entries({ '.': 46, '..': 68 });
  const usedSlots = FIRST_SLOT + chains.length;
  page.writeUInt16BE(1, 0); // the number of pages
  page.writeUInt16BE(PAGE_TAG, 2);
  page.writeUInt8(SLOTS_A_PAGE - FIRST_SLOT, 4);
  page.writeUInt16LE(2 ** usedSlots - 1, 5); // a bit for each slot in use
  // The map gives the free slots of each page.
  page.fill(SLOTS_A_PAGE, PAGE_MAP.at, PAGE_MAP.at + PAGE_MAP.pages).writeUInt8(SLOTS_A_PAGE - usedSlots, PAGE_MAP.at);
  chains.forEach(([name, chain], index) => {
    const entry = page.subarray((FIRST_SLOT + index) * SLOT_BYTES);
    page.writeUInt16BE(FIRST_SLOT + index, HASH_TABLE.at + 2 * chain);
    entry.writeUInt8(1, 0); // in use
    entry.writeUInt32BE(1, ENTRY.vnode);
    entry.writeUInt32BE(1, ENTRY.uniquifier);
    entry.write(name, ENTRY.name);
  });
  return page;
}
