/**
 * Only buffers of this size get pages of their own. Smaller ones would use up the mappings that Linux allows a process.
 */
const OWN_PAGES_FROM = 32 * 1024;

/**
 * Zeroed memory for data that is kept. Starting a tool forks this process, which copies the page tables of all that
 * malloc gave out, and 100 servers take thirty tools a second. A resizable buffer gets pages of V8's own, which a fork
 * leaves out.
 */
export function longLivedBuffer(bytes: number): ArrayBuffer {
  return bytes < OWN_PAGES_FROM ? new ArrayBuffer(bytes) : new ArrayBuffer(bytes, { maxByteLength: bytes });
}
