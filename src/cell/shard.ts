import { createHash } from 'node:crypto';

/** One of several exporters that split a cell's servers. The first also reports what is cell-wide. */
export interface Shard {
  number: number;
  of: number;
}

/** By address, which every exporter reads from the same VLDB, where names depend on each machine's DNS. */
export function isInShard({ name, addresses }: { name: string; addresses: string[] }, shard: Shard): boolean {
  if (shard.of === 1) return true;
  const hash = createHash('sha256')
    .update(addresses.toSorted()[0] ?? name)
    .digest();
  return hash.readUInt32BE() % shard.of === shard.number - 1;
}
