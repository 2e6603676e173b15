// What the cell of every drawn scene holds.
import type { Contents } from '../../lab/dump.js';

export interface Spot {
  server: number;
  partition: string;
  volume: string;
}

export const SERVERS = [1, 2, 3];
export const DATABASE_SERVER = 1;
export const PARTITIONS = ['a', 'b'];
export const homeVolume = (server: number, partition: string, number: number) => `home.${server}${partition}${number}`;

export const ROOT_SITES = [1, 2];
/** The files of a home volume, with the vnode and uniquifier that their order gives them. */
export const FILES = {
  small: { fid: '2.2', bytes: 16 * 1024 },
  log: { fid: '4.3', bytes: 1024 },
  large: { fid: '6.4', bytes: 2 * 1024 * 1024 },
};
export const HOME: Contents = {
  rights: 'rlidwk',
  entries: Object.fromEntries(Object.entries(FILES).map(([name, { bytes }]) => [name, bytes])),
};
export const HOMES: Spot[] = SERVERS.flatMap((server) =>
  PARTITIONS.flatMap((partition) =>
    [1, 2].map((number) => ({ server, partition, volume: homeVolume(server, partition, number) })),
  ),
);
