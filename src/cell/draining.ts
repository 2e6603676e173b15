import { partitionName } from '../afs/partition.js';
import { host, list, scalar } from '../config/values.js';
import { type Cell, serverName } from './cell.js';

/** A whole server, or one of its partitions. The server is any of its names or addresses. */
export interface Area {
  server: string;
  partition?: string;
}

export const AREA_FORM = 'a server, or a server and a partition such as fs2.example.org:/vicepb';

/** Reads `SERVER` or `SERVER:PARTITION`. */
export function readArea(text: string): Area | undefined {
  const [name, written, ...rest] = text.split(':');
  const server = host.safeParse(name).data;
  if (server === undefined || rest.length > 0) return undefined;
  if (written === undefined) return { server };
  const partition = partitionName(written);
  return partition === undefined ? undefined : { server, partition };
}

export function areaText({ server, partition }: Area): string {
  return partition === undefined ? server : `${server}:${partition}`;
}

/** Whether one of the areas takes in this partition. */
export function isWithin(cell: Cell, areas: readonly Area[], { server, partition }: Required<Area>): boolean {
  const name = serverName(cell, server);
  return areas.some((area) => serverName(cell, area.server) === name && (area.partition ?? partition) === partition);
}

export const drainingKeys = { draining: list(scalar(AREA_FORM, readArea)).default([]) };
