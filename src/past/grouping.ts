import { createHash } from 'node:crypto';
import { grouperOf, type GroupRule } from '../cell/groups.js';
import { entryName } from '../cell/vldb-table.js';
import { BATCH, type Sliced } from '../sliced.js';
import { InputError } from '../text/input-error.js';
import { F, type Ledger } from './ledger.js';

const NAMES_A_STEP = 4 * BATCH;

/** Gives the ledger's volumes their groups, and counts the accesses of each group. */
export class Grouping {
  /** Why volumes cannot be given their groups. */
  fault?: string;
  /** Accesses since the last call of `takeAccesses`, by the index of the group. */
  readonly #accesses = new Map<number, number>();
  /** The same for volumes whose group is yet to be found, by name. */
  readonly #unplaced: [string, number][] = [];
  #rules?: GroupRule[];
  #grouper = grouperOf([]);

  constructor(private readonly ledger: Ledger) {}

  /** Gives a group to each volume that is new or renamed, and to all if the rules have changed. */
  *regroup(rules: GroupRule[]): Sliced<void> {
    const { ledger } = this;
    const keyOf = (some?: GroupRule[]): string => JSON.stringify(some?.map((one) => [one.name, one.regexp.source]));
    const isNew = rules !== this.#rules && keyOf(rules) !== keyOf(this.#rules);
    if (isNew) {
      [this.#grouper, this.fault] = [grouperOf(rules), undefined];
      ledger.patterns = createHash('sha256').update(keyOf(rules)).digest('hex').slice(0, 16);
    }
    this.#rules = rules;
    if (!isNew && !ledger.hasUngrouped) return;
    ledger.hasUngrouped = false;
    for (let first = 0; first < ledger.end; first += NAMES_A_STEP) {
      const rows: number[] = [];
      for (let row = first; row < first + NAMES_A_STEP; row++) {
        if (ledger.has(row) && (isNew || Number.isNaN(ledger.get(row, F.group)))) rows.push(row);
      }
      const groups = rows.length > 0 ? this.groupsOf(rows.map((row) => ledger.nameOf(row))) : [];
      rows.forEach((row, at) => ledger.set(row, F.group, groups[at] ?? NaN));
      yield;
    }
  }

  /** The index of each name's group, or none if the rules cannot be applied. */
  groupsOf(names: string[]): number[] {
    try {
      return this.fault === undefined ? this.#grouper(names).map((name) => this.ledger.indexOfGroup(name)) : [];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.fault = error.message;
      return [];
    }
  }

  /** A replica's parent may be another shard's, and a new volume has no group yet. */
  countAccesses(row: number | undefined, name: string, count: number): void {
    const known = row === undefined ? undefined : this.ledger.known(row, F.group);
    if (known === undefined) this.#unplaced.push([entryName(name), count]);
    else this.#add(known, count);
  }

  /** By the name of the group. */
  *takeAccesses(): Sliced<[string, number][]> {
    while (this.#unplaced.length > 0) {
      const some = this.#unplaced.splice(-NAMES_A_STEP);
      this.groupsOf(some.map(([name]) => name)).forEach((group, at) => this.#add(group, some[at]?.[1] ?? 0));
      yield;
    }
    const accesses = [...this.#accesses];
    this.#accesses.clear();
    return accesses.map(([group, count]) => [this.ledger.groups[group] ?? '', count]);
  }

  #add(group: number, count: number): void {
    this.#accesses.set(group, (this.#accesses.get(group) ?? 0) + count);
  }
}
