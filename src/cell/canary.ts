import type { Server } from './cell.js';

export const CANARY_OPERATIONS = ['write', 'read', 'create'] as const;

export type CanaryOperation = (typeof CANARY_OPERATIONS)[number];

/** What happened when the exporter last used a canary volume. */
export interface CanaryReading {
  volume: string;
  id: number;
  partition: string;
  at: number;
  /** Absent for an operation that was not tried. An `error` with no `code` means that no answer came in time. */
  operations: Partial<Record<CanaryOperation, { seconds: number; error?: string; code?: number }>>;
  /** The canary is missing, over quota or closed to us: a fault of the set-up. Then no operation counts as failed. */
  setupFault?: string;
}

const readings = new WeakMap<Server, CanaryReading[]>();

/** The latest reading of each canary on the server. */
export function canariesOf(server: Server): CanaryReading[] {
  return readings.get(server) ?? [];
}

export function storeCanaries(server: Server, latest: CanaryReading[]): void {
  readings.set(server, latest);
}
