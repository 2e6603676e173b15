import type { Answer } from '../afs/command.js';
import { isNoSuchEntry, type VldbEntry, vldbEntry } from '../afs/parsers/listvldb.js';
import type { CallResult } from '../afs/rx/connection.js';
import type { FileService } from '../afs/rx/file-service.js';
import { refusalAtRest } from '../cell/canary.js';
import type { Server } from '../cell/cell.js';
import { countOwnAccesses } from '../cell/own-accesses.js';
import type { CellPoll } from './collector.js';

/** The entry as it is now, since the last reading of the whole VLDB may be minutes old. Undefined if there is none. */
export async function lookUp({ askDatabase }: CellPoll, name: string): Promise<Answer<VldbEntry | undefined>> {
  const answer = await askDatabase(vldbEntry(name));
  if (answer.isDoubtful)
    return { ok: false, failure: { reason: 'other', message: 'no copy of the VLDB is known to be current' } };
  return !answer.ok && isNoSuchEntry(answer.failure) ? { ok: true, value: undefined } : answer;
}

/** Asks the file server for one volume, and keeps count so that the access is not taken for a user's. */
export async function probeVolume(
  { poller }: CellPoll,
  server: Server,
  service: FileService,
  id: number,
): Promise<CallResult> {
  const refusal = refusalAtRest(server, id);
  if (refusal !== undefined) return refusal;
  // Before the call, or a listing could see the access first.
  countOwnAccesses(server.ownAccesses, id, 1);
  const result = await service.getVolumeStatus(id, poller.context.config().collectors.probe.timeout);
  if (result) countOwnAccesses(server.ownAccesses, id, -1);
  return result;
}
