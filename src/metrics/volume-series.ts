import { type Cell, fileServers, type Server } from '../cell/cell.js';
import type { Listing } from '../cell/listing.js';
import { longLivedBuffer } from '../cell/long-lived-buffer.js';
import { countsAt, type Usage } from '../cell/usage.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { BATCH, type Sliced } from '../sliced.js';
import { InputError } from '../text/input-error.js';
import { METRICS } from './catalogue/index.js';
import { VOLUME_LABELS } from './metric.js';
import type { PartitionSeries, VolumeSeries } from './report.js';
import { type Claims, claimsOf, type Entrant, select, type SeriesRules } from './selection.js';
import { label, sampleLines } from './text-format.js';

const AHEAD = METRICS.filter(({ ofVolume, ofOmitted, ofUsage }) => ofVolume ?? ofOmitted ?? ofUsage);

interface Rendered extends PartitionSeries {
  claims: Claims;
  rules: SeriesRules;
  /** What else the text was made from. */
  stamp: string;
}

/** Chooses the volumes that get series and writes their text, so that a scrape only has to send it. */
export class SeriesWriter {
  /** A pattern that is too slow to use. No volume has series then, since the pattern may be there to hide some. */
  fault?: { rules: SeriesRules; error: InputError };
  readonly #rendered = new WeakMap<Listing, Rendered>();
  #held: ReadonlySet<number>;
  /** The partitions whose volumes have had their chance of series, as `server partition`. */
  readonly #considered: Set<string>;

  constructor(private readonly cell: Cell) {
    this.#held = heldBeforeRestart(cell);
    this.#considered = new Set(cell.savedAccesses.keys());
  }

  inputs(rules: SeriesRules): unknown[] {
    const times = ({ name, listings, usage }: Server): unknown[] => [
      name,
      ...[...listings.values(), ...usage.values()].map(({ at }) => at),
    ];
    return [rules, ...fileServers(this.cell).flatMap(times)];
  }

  *write(rules: SeriesRules): Sliced<VolumeSeries> {
    if (this.fault?.rules !== rules) this.fault = undefined;
    const partitions = fileServers(this.cell).flatMap((server) =>
      [...server.listings.values()].map((listing) => ({ server, listing, before: this.#rendered.get(listing) })),
    );
    const entrants: Entrant[] = [];
    for (const { server, listing, before } of partitions) {
      const claims = before?.rules === rules ? before.claims : yield* this.#claims(listing, rules);
      entrants.push({ claims, isFirstChance: !this.#considered.has(`${server.name} ${listing.partition}`) });
      this.#considered.add(`${server.name} ${listing.partition}`);
    }
    const chosen = yield* select(entrants, this.fault ? 0 : rules.max, this.#held);

    const series = new Map<Server, PartitionSeries[]>();
    const held = heldBeforeRestart(this.cell);
    for (const [at, { server, listing, before }] of partitions.entries()) {
      const [rows = [], claim] = [chosen[at], entrants[at]?.claims];
      if (!claim) continue;
      const usage = server.usage.get(listing.partition);
      const stamp = `${server.name} ${usage?.at ?? ''}`;
      const isSame = before?.claims === claim && before.stamp === stamp && isSameRows(before.rows, rows);
      const common = [
        label('cell', this.cell.name),
        label('server', server.name),
        label('partition', listing.partition),
      ];
      const text = isSame ? before.text : yield* render(common.join(), claim, rows, usage?.value);
      const omitted = listing.volumes.size - rows.length;
      const rendered = { listing, troubled: claim.troubled, omitted, text, claims: claim, rules, rows, stamp };
      this.#rendered.set(listing, rendered);
      series.set(server, [...(series.get(server) ?? []), rendered]);
      for (const row of rows) held.add(listing.volumes.idAt(row));
      yield;
    }
    this.#held = held;
    return series;
  }

  *#claims({ volumes }: Listing, rules: SeriesRules): Sliced<Claims> {
    try {
      if (!this.fault) return yield* claimsOf(volumes, rules);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.fault = { rules, error };
    }
    return yield* claimsOf(volumes, { ...rules, include: [], exclude: [] });
  }
}

/** On partitions that have yet to be listed again: the saved counters are those of the volumes that had series. */
function heldBeforeRestart({ savedAccesses }: Cell): Set<number> {
  return new Set([...savedAccesses.values()].flatMap(({ volumes }) => [...volumes.keys()]));
}

function isSameRows(a: number[], b: number[]): boolean {
  return a.length === b.length && a.every((row, at) => row === b[at]);
}

function* render(
  common: string,
  { volumes, troubled }: Claims,
  rows: number[],
  usage?: Usage,
): Sliced<Map<string, Buffer>> {
  const parts = new Map(AHEAD.map(({ name }): [string, Buffer[]] => [name, []]));
  const labelled = (volume: KnownVolume): [KnownVolume, string] => [
    volume,
    // A join makes one flat string, where a template's pieces would be walked again for each metric.
    [common, label('volume', volume.name), `id="${volume.id}"`, `kind="${volume.kind}"`].join(),
  ];
  const add = (
    name: string,
    batch: [KnownVolume, string][],
    valueOf: (volume: KnownVolume) => number | undefined,
  ): void => {
    const lines: string[] = [];
    for (const [volume, labels] of batch) {
      const value = valueOf(volume);
      if (value !== undefined) lines.push(`${name}{${labels}} ${value}\n`);
    }
    parts.get(name)?.push(Buffer.from(lines.join('')));
  };

  const usageRows = new Map(usage && rows.length > 0 ? Array.from(usage.ids, (id, row) => [id, row]) : []);
  for (let first = 0; first < rows.length; first += BATCH) {
    const batch = rows.slice(first, first + BATCH).map((row) => labelled(volumes.at(row)));
    for (const { name, labels, ofVolume, ofUsage } of AHEAD) {
      if (ofVolume) add(name, batch, ofVolume);
      if (ofUsage && usage) {
        const lines = batch.map(([{ id }, own]) => {
          const row = usageRows.get(id);
          return row === undefined
            ? ''
            : sampleLines(name, own, labels.slice(VOLUME_LABELS.length), ofUsage(countsAt(usage, row)));
        });
        parts.get(name)?.push(Buffer.from(lines.join('')));
      }
      yield;
    }
  }
  const withSeries = new Set(troubled.length > 0 ? rows.map((row) => volumes.idAt(row)) : []);
  const left = troubled.filter(({ id }) => !withSeries.has(id)).map(labelled);
  for (const { name, ofOmitted } of AHEAD) if (ofOmitted) add(name, left, ofOmitted);
  return joined(parts);
}

/** Each metric's text in one piece, and all of them in one buffer. */
function joined(parts: Map<string, Buffer[]>): Map<string, Buffer> {
  const bytes = [...parts.values()].flat().reduce((sum, { length }) => sum + length, 0);
  const whole = Buffer.from(longLivedBuffer(bytes));
  let end = 0;
  return new Map(
    [...parts].map(([name, pieces]) => {
      const start = end;
      for (const piece of pieces) end += piece.copy(whole, end);
      return [name, whole.subarray(start, end)];
    }),
  );
}
