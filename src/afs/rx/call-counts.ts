/** A file server counts the exporter's calls with its users'. These counts let a reader take them out again. */
import type { CallResult } from './connection.js';

export interface CallCounts {
  calls: number;
  succeeded: number;
}

/** By a file server's address, then by operation. */
const made = new Map<string, Map<string, CallCounts>>();

/** Counts a call as begun, and as succeeded if it ends well in time. The operation is named as xstat names it. */
export async function countCall(address: string, operation: string, ended: Promise<CallResult>): Promise<CallResult> {
  const operations = made.get(address) ?? new Map<string, CallCounts>();
  const counts = operations.get(operation) ?? { calls: 0, succeeded: 0 };
  made.set(address, operations.set(operation, counts));
  counts.calls++;
  const result = await ended;
  if (result === 0) counts.succeeded++;
  return result;
}

/** The calls that this process has so far made of the file server with these addresses, by operation. */
export function callsMadeTo(addresses: readonly string[]): Map<string, CallCounts> {
  const sums = new Map<string, CallCounts>();
  for (const [operation, { calls, succeeded }] of addresses.flatMap((address) => [...(made.get(address) ?? [])])) {
    const sum = sums.get(operation) ?? { calls: 0, succeeded: 0 };
    sums.set(operation, { calls: sum.calls + calls, succeeded: sum.succeeded + succeeded });
  }
  return sums;
}
