import type { Baseline } from './archive.js';
import type { Item } from './item.js';
import { F, type Ledger } from './ledger.js';
import type { Readings } from './readings.js';

/** What a volume is filtered and sorted by. A figure that is unknown is absent or NaN. */
export type Figures = Pick<Item, 'name' | 'id' | 'usedBytes' | 'quotaBytes' | 'files' | 'accessesToday'> &
  Partial<Pick<Item, 'group' | 'stale' | 'growthBytes' | 'lastAccess' | 'updated' | 'created'>>;

/** The ledger's row that it is set to. It reads only what it is asked for, which makes a search several times quicker. */
export class RowFigures implements Figures {
  row = 0;
  readonly #ledger: Ledger;
  readonly #isUnread: boolean[];

  constructor(
    ledger: Ledger,
    readings: Readings,
    private readonly baseline?: Baseline,
  ) {
    this.#ledger = ledger;
    this.#isUnread = ledger.sites.all.map((site) => readings.isUnread(site));
  }

  get name(): string {
    return this.#ledger.nameOf(this.row);
  }
  get id(): number {
    return this.#ledger.get(this.row, F.id);
  }
  get group(): string | undefined {
    return this.#ledger.groupOf(this.row);
  }
  get stale(): boolean {
    return this.#isUnread[this.#ledger.get(this.row, F.site)] ?? true;
  }
  get usedBytes(): number {
    return this.#ledger.get(this.row, F.used);
  }
  get quotaBytes(): number {
    return this.#ledger.get(this.row, F.quota);
  }
  get files(): number {
    return this.#ledger.get(this.row, F.files);
  }
  get accessesToday(): number {
    return this.#ledger.get(this.row, F.accesses);
  }
  get growthBytes(): number | undefined {
    return this.baseline && growthOf(this.#ledger, this.row, this.baseline);
  }
  get lastAccess(): number {
    return this.#ledger.get(this.row, F.lastAccess);
  }
  get updated(): number {
    return this.#ledger.get(this.row, F.updated);
  }
  get created(): number {
    return this.#ledger.get(this.row, F.created);
  }
}

/** A volume that was never accessed has been idle since it was last written to, or made. */
export function lastUse(figures: Figures): number {
  return figures.lastAccess || figures.updated || figures.created || NaN;
}

export function fillOf({ usedBytes = NaN, quotaBytes }: Figures): number {
  return quotaBytes ? usedBytes / quotaBytes : NaN;
}

/** By id, so that a move or a new name is no growth. A volume that was made since has grown from nothing. */
export function growthOf(ledger: Ledger, row: number, baseline: Baseline): number | undefined {
  const isNew = ledger.get(row, F.created) >= Math.floor(baseline.at) || ledger.get(row, F.opening) === 0;
  const before = baseline.sizeOf(ledger.get(row, F.id)) ?? (isNew ? 0 : NaN);
  const growth = ledger.get(row, F.used) - before;
  return Number.isNaN(growth) ? undefined : growth;
}
