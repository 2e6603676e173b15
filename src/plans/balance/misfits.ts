// Large volumes that must move whatever the small ones do. They go first, while the emptier disks have room for them.
import type { Band } from './band.js';
import { type Disk, firstAbove, type Load, type Model } from './model.js';

/** Each goes where its own kind leaves it room. Small volumes then make way for it. */
export function shiftMisfits(model: Model, disks: Disk[], { low, high }: Band, may: (load: Load, to: Disk) => boolean): void {
  const largeOn = ({ stock, size }: Disk): Load[] =>
    [...stock.values()].flatMap((loads) => loads.slice(firstAbove(loads, (high - low) * size)));
  const roomOf = (disk: Disk): number => largeOn(disk).reduce((room, { bytes }) => room - bytes, high * disk.size);
  const rooms = new Map(disks.map((disk) => [disk, roomOf(disk)]));
  const room = (disk: Disk): number => rooms.get(disk) ?? 0;
  const excess = ({ used, size }: Disk): number => used - high * size;

  const relieve = (from: Disk): boolean => {
    const loads = largeOn(from).sort((a, b) => a.bytes - b.bytes);
    const enough = loads.filter(({ bytes }) => bytes >= -room(from));
    for (const load of [...enough, ...loads.slice(0, loads.length - enough.length).reverse()]) {
      const [to] = disks.filter((disk) => room(disk) >= load.bytes && may(load, disk)).sort((a, b) => excess(a) - excess(b));
      if (!to) continue;
      model.shift(load, to);
      rooms.set(from, room(from) + load.bytes).set(to, room(to) - load.bytes);
      return true;
    }
    return false;
  };
  for (const disk of disks.toSorted((a, b) => room(a) - room(b))) while (room(disk) < 0 && relieve(disk));
}
