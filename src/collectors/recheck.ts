import type { VldbEntry } from '../afs/parsers/listvldb.js';
import { isNoSuchPartition, volumeIds } from '../afs/parsers/listvol-fast.js';
import { entryName } from '../cell/vldb-table.js';
import type { ServerPoll } from './collector.js';
import { lookUp } from './look-up.js';

/** What the VLDB and a listing disagreed on. */
export interface Mismatch {
  reason: string;
  volume: string;
  id?: number;
  partition: string;
}

/** Ids are enough to tell whether these still hold. */
export const RECHECKED_REASONS = ['missing', 'orphan', 'stray'];

/**
 * Looks at each mismatch of one server afresh, with its VLDB entry and the ids on its partition. Neither opens a
 * transaction, so this need not wait for a quiet server. One that cannot be told is left out.
 */
export async function recheck<M extends Mismatch>(poll: ServerPoll, mismatches: M[]): Promise<Map<M, boolean>> {
  const verdicts = new Map<M, boolean>();
  for (const partition of new Set(mismatches.map((one) => one.partition))) {
    const here = mismatches.filter((one) => one.partition === partition);
    const idsNow = async (): Promise<Set<number> | undefined> => {
      const answer = await poll.ask('volserver', (host) => volumeIds(host, partition));
      if (answer.ok) return answer.value;
      return isNoSuchPartition(answer.failure) ? new Set() : undefined;
    };
    const ids = await idsNow();
    if (!ids) continue;
    const answers = await Promise.all(
      here.map(({ reason, id, volume }) => lookUp(poll, reason === 'missing' ? entryName(volume) : String(id))),
    );
    // The ids are read before and after the lookups. Otherwise a move that ended in between would look like a fault.
    const idsAfter = await idsNow();
    here.forEach((mismatch, at) => {
      const [answer, id = 0] = [answers[at], mismatch.id];
      if (!answer?.ok || !idsAfter) return;
      const isSteady = ids.has(id) === idsAfter.has(id) && answer.value?.lock === undefined;
      verdicts.set(mismatch, isSteady && holds(poll, mismatch, answer.value, ids.has(id)));
    });
  }
  return verdicts;
}

function holds(
  { poller, server }: ServerPoll,
  { reason, id, partition }: Mismatch,
  entry: VldbEntry | undefined,
  isOnDisk: boolean,
): boolean {
  if (!entry) return reason !== 'missing' && isOnDisk;
  const kind = id === entry.rwId || id === entry.backupId ? 'rw' : 'ro';
  const isListed = entry.sites.some(
    (site) =>
      site.kind === kind && site.partition === partition && poller.cell.aliases.get(site.host.toLowerCase()) === server,
  );
  if (reason === 'missing') return !isOnDisk && isListed && [entry.rwId, entry.roId, entry.backupId].includes(id);
  return reason === 'stray' && isOnDisk && !isListed;
}
