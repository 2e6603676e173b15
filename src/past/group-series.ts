import { type GroupRule, OTHER } from '../cell/groups.js';
import { addUp, type GroupSums, noSums } from './summary.js';

export interface GroupSample extends GroupSums {
  accesses: number;
}

/** Chooses the groups that get series of their own. One keeps its series while it has volumes, so that plots hold still. */
export class GroupSeries {
  samples: GroupSample[] = [];
  /** How many groups are counted as `other` for want of room. */
  omitted = 0;
  /** The accesses of each chosen group since this process started. */
  readonly #chosen = new Map([[OTHER, 0]]);

  update(groups: GroupSums[], accesses: [string, number][], rules: readonly GroupRule[], most: number): void {
    const chosen = this.#chosen;
    const byName = new Map(groups.map((group) => [group.name, group]));
    const named = new Set([OTHER, ...rules.flatMap(({ name }) => name ?? [])]);
    const used = new Set(accesses.map(([name]) => name));
    // A shard may have only the replicas of a group.
    for (const [name, count] of chosen)
      if (!named.has(name) && !byName.has(name) && (count === 0 || chosen.size >= most)) chosen.delete(name);
    for (const name of [...chosen.keys()].slice(most)) chosen.delete(name);
    const bySize = chosen.size < most ? groups.toSorted((a, b) => b.usedBytes - a.usedBytes) : [];
    for (const name of [...named, ...bySize.map((group) => group.name), ...used])
      if (chosen.size < most && !chosen.has(name)) chosen.set(name, 0);
    for (const [name, count] of accesses) {
      const own = chosen.has(name) ? name : OTHER;
      chosen.set(own, (chosen.get(own) ?? 0) + count);
    }
    const omitted = groups.filter(({ name }) => !chosen.has(name));
    this.omitted = omitted.length;
    this.samples = [...chosen].map(([name, count]) => ({
      name,
      ...addUp([byName.get(name) ?? noSums(), ...(name === OTHER ? omitted : [])]),
      accesses: count,
    }));
  }
}
