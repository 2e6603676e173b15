import { canarySelection, MOST_CANARY_BYTES } from '../cell/canary.js';
import type { Server } from '../cell/cell.js';
import type { Listing } from '../cell/listing.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { DAY, MINUTE, now, toWall } from '../clock.js';
import { F, type Ledger } from './ledger.js';
import type { Subject } from './tracker.js';

/** How far a server's clock may be behind. */
const CLOCK_SLACK = 5 * MINUTE;

/** Where a volume was listed. `listedAt` is by the system clock. */
export interface Listed {
  server: Server;
  listing: Listing;
  listedAt: number;
}

/**
 * Keeps each volume's last access by a user. A listing does not move that date, but a probe does, and a new clone
 * inherits it. So the date of the last probe is kept too, and only a later one can be a user's.
 */
export class LastAccesses {
  readonly #startedAt = toWall(now());
  /** For each site of a critical volume: the server's count, and how many probes the next listing may put down to users. */
  readonly #critical = new Map<string, { listed: number; doubtful: number }>();

  constructor(
    private readonly ledger: Ledger,
    private readonly subject: Subject,
  ) {}

  /** Takes in a volume or a clone of it. `added` is the users' accesses since it was last taken in, if that is known. */
  note(row: number, volume: KnownVolume, added: number | undefined, where: Listed): void {
    const { ledger } = this;
    // Some servers give no date, and then the count tells.
    const accessed = volume.accessed || (added ? Math.floor(where.listedAt) : 0);
    if (accessed === 0 || accessed <= ledger.get(row, F.lastAccess)) return;
    // A user may come in the very second of a probe.
    if (accessed <= ledger.get(row, F.probed) && !added) return;
    ledger.set(row, this.#isOwn(row, volume, added, where) ? F.probed : F.lastAccess, accessed);
  }

  #isOwn(row: number, volume: KnownVolume, added: number | undefined, where: Listed): boolean {
    const { id, accessed, accessesToday, usedBytes } = volume;
    const name = this.ledger.nameOf(row);
    if (usedBytes <= MOST_CANARY_BYTES && this.#isCanary(name)) return true;
    const isCritical = this.subject.settings.critical_volumes.includes(name);
    const own = where.server.ownAccesses.get(id);
    if (!isCritical && !own) return false;
    const doubtful = isCritical ? this.#doubtful(id, own?.listed ?? 0, where) : 0;
    // The listing's counts leave out the probes of this process.
    if (added !== undefined) return added <= doubtful;
    // This is its first listing here. An earlier run may have probed it after it last saved its count of probes.
    if (isCritical && accessed - this.ledger.get(row, F.probed) < DAY) return true;
    // If the server has counted accesses today and none was a user's, the last one was a probe.
    return own !== undefined && !accessesToday && (own.listed > 0 || accessed >= this.#startedAt - CLOCK_SLACK);
  }

  /** The canaries leave alone the volumes of a pattern that matches too many. */
  #isCanary(name: string): boolean {
    const { cell, settings } = this.subject;
    return settings.canary_volumes.some(
      ({ regexp, source = '' }) => regexp.test(name) && !canarySelection.get(cell)?.tooWide.includes(source),
    );
  }

  /**
   * When the counting begins anew, as at a start or the server's midnight, the probes that were made during that
   * listing are lost count of, and the next listing has them as users'. There is one a second at most.
   */
  #doubtful(id: number, listed: number, { server, listing }: Listed): number {
    const key = `${server.name} ${id}`;
    const last = this.#critical.get(key);
    const doubtful = last && listed >= last.listed ? 0 : 1 + Math.floor(listing.at - listing.startedAt);
    this.#critical.set(key, { listed, doubtful });
    return Math.max(doubtful, last?.doubtful ?? 0);
  }
}
