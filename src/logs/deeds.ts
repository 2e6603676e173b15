/** Finds the calls in an audit log that changed a volume. */
import { type AuditCall, isFileServers } from './audit-lines.js';
import type { Deed } from './digest.js';
import { Latest } from './latest.js';

const OPEN_TRANSACTIONS = 2000;
const NUMBERS = /^LONG (-?\d{1,10})(?: LONG (-?\d{1,10}))?/;
const VOLUME_NAME = /(?:^| )STR ([\w.+-]{1,64})(?: |$)/;

export type FoundDeed = Pick<Deed, 'action' | 'id' | 'name'>;

/** The volume server names a volume only when a transaction begins. These calls give just the transaction. */
const IN_A_TRANSACTION: Record<string, Deed['action'] | undefined> = {
  DeleteVolume: 'delete',
  Restore: 'restore',
  Forward: 'forward',
  SetInfo: 'set_info',
  SetIdsTypes: 'set_name',
};

/** Reads one audit log. */
export class DeedFinder {
  readonly #volumes = new Latest<number, number>(OPEN_TRANSACTIONS);
  #isFileServers = false;

  find({ event, operation, result, volume, fields }: AuditCall): FoundDeed | undefined {
    if (isFileServers(event)) {
      this.#isFileServers = true;
      if (result !== 'ok' || volume === undefined) return undefined;
      if (operation === 'RemoveFile') return { action: 'remove_files', id: volume };
      return operation === 'SetVolumeStatus' ? { action: 'set_info', id: volume } : undefined;
    }
    // In a file server's log, another server's line can only have come from a file's name.
    if (this.#isFileServers || result !== 'ok') return undefined;
    const [, first = 0, second = 0] = NUMBERS.exec(fields)?.map((digits) => Number(digits) >>> 0) ?? [];
    const name = (): string | undefined => VOLUME_NAME.exec(fields)?.[1];
    if (operation === 'TransCreate' || operation === 'CreateVolume') this.#volumes.set(first, second);
    if (operation === 'CreateVolume') return { action: 'create', id: second, name: name() };
    if (operation === 'CreateEntry') return name() === undefined ? undefined : { action: 'create_entry', name: name() };
    if (operation === 'NukeVolume') return { action: 'delete', id: first };
    if (operation === 'DeleteEntry') return { action: 'delete_entry', id: first };
    if (operation === 'ReplaceEntry') return { action: 'replace_entry', id: first };
    const [action, id] = [IN_A_TRANSACTION[operation], this.#volumes.get(first)];
    return action && id !== undefined ? { action, id } : undefined;
  }
}
