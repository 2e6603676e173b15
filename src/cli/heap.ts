import { setFlagsFromString } from 'node:v8';
import { fileServers } from '../cell/cell.js';
import type { CellReport } from '../metrics/report.js';

const LARGE = { servers: 10, volumes: 10_000 };
const FIT_EVERY_MS = 250;

let isLarge: boolean | undefined;

/**
 * V8 lets its young generation grow by 30 MB under any steady garbage. A large cell needs that, and a small one would
 * spend a quarter of its memory on it for nothing.
 */
export function fitHeapTo(reports: CellReport[]): void {
  // Batches of volumes live just long enough for V8 to make all later ones in the old generation, at twice the cost.
  if (isLarge === undefined) setFlagsFromString('--no-allocation-site-pretenuring');
  const servers = reports.flatMap(({ cell }) => fileServers(cell));
  const listings = servers.flatMap((server) => [...server.listings.values()]);
  const volumes = listings.reduce((sum, listing) => sum + listing.volumes.size, 0);
  const large = servers.length > LARGE.servers || volumes > LARGE.volumes;
  if (large !== isLarge) setFlagsFromString(`--semi-space-growth-factor=${large ? 2 : 1}`);
  isLarge = large;
}

/** A cell that has once been large stays so. */
export function keepHeapFitTo(reports: () => CellReport[]): void {
  const timer = setInterval(() => {
    fitHeapTo(reports());
    if (isLarge) clearInterval(timer);
  }, FIT_EVERY_MS);
}
