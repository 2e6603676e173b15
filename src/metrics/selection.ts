import type { KnownVolume, VolumeTable } from '../cell/volume-table.js';
import { MOST_NAMED, worstFew } from '../checks/finding.js';
import { batchesOf, type Sliced } from '../sliced.js';
import { type LocatedPattern, matcherOf } from '../text/bounded-match.js';

/** Which volumes get series of their own. */
export interface SeriesRules {
  max: number;
  include: LocatedPattern[];
  /** It wins over `include`. */
  exclude: LocatedPattern[];
  /** From these values a volume counts as troubled. They are low enough for every volume alert to fire and to clear. */
  quotaRatio: number;
  accessesToday: number;
}

/** A partition's claims to series, a few bytes a volume, so that a million can be compared in milliseconds. */
export interface Claims {
  volumes: VolumeTable;
  standing: Uint8Array;
  /** For each volume, its level by each of the MEASURES. */
  levels: Uint8Array;
  /** How many ordinary volumes have each level of each measure. */
  histogram: Uint32Array;
  troubled: KnownVolume[];
}

const [INCLUDED, TROUBLED, ORDINARY, EXCLUDED] = [0, 1, 2, 3];
const LEVELS = 256;
const STEPS_AN_OCTAVE = 4;

interface Measure {
  level: (volume: KnownVolume) => number;
  /** A factor on the rank. The current rate changes so often that it should decide only a few series. */
  handicap: number;
  /**
   * A volume with no series is marked down by this many levels, since among similar volumes noise alone changes ranks.
   */
  margin: number;
}

const MEASURES: Measure[] = [
  { level: ({ accessesTotal = 0 }) => octaves(accessesTotal), handicap: 1, margin: 2 },
  { level: ({ accessRate = 0 }) => octaves(accessRate * 60), handicap: 16, margin: STEPS_AN_OCTAVE },
  { level: ({ kind, usedBytes }) => (kind === 'bk' ? 0 : octaves(usedBytes)), handicap: 1, margin: 2 },
  { level: (volume) => Math.min(LEVELS - 1, quotaRatioOf(volume) * 200), handicap: 1, margin: 25 },
];

/** A newcomer takes another's series only when it ranks four times better. */
const NEWCOMER_PENALTY = 2 * STEPS_AN_OCTAVE;
const UNRANKED = 200;
const NEVER = 255;

export function* claimsOf(volumes: VolumeTable, rules: SeriesRules): Sliced<Claims> {
  const standing = new Uint8Array(volumes.size);
  const levels = new Uint8Array(volumes.size * MEASURES.length);
  const histogram = new Uint32Array(MEASURES.length * LEVELS);
  const patterns = [...rules.exclude, ...rules.include];
  const match = matcherOf(patterns);
  const [nearQuota, hot]: [KnownVolume[], KnownVolume[]] = [[], []];
  let row = 0;
  for (const batch of batchesOf(volumes)) {
    const matches = patterns.length === 0 ? [] : match(batch.map(({ name }) => name));
    batch.forEach((volume, at) => {
      const isNearQuota = quotaRatioOf(volume) >= rules.quotaRatio && nearQuota.push(volume) > 0;
      const isHot = (volume.accessesToday ?? 0) >= rules.accessesToday && hot.push(volume) > 0;
      const first = matches[at]?.[0];
      const isAiling = !volume.online || volume.needsSalvage;
      if (first !== undefined) standing[row] = first < rules.exclude.length ? EXCLUDED : INCLUDED;
      else standing[row] = isNearQuota || isHot || isAiling ? TROUBLED : ORDINARY;
      for (let measure = 0; measure < MEASURES.length && standing[row] === ORDINARY; measure++) {
        const level = Math.floor(MEASURES[measure]?.level(volume) ?? 0);
        levels[row * MEASURES.length + measure] = level;
        histogram[measure * LEVELS + level] = (histogram[measure * LEVELS + level] ?? 0) + 1;
      }
      row++;
    });
    yield;
  }
  const troubled = new Set([
    ...worstFew(nearQuota, MOST_NAMED, quotaRatioOf),
    ...worstFew(hot, MOST_NAMED, ({ accessesToday = 0 }) => accessesToday),
  ]);
  return { volumes, standing, levels, histogram, troubled: [...troubled] };
}

/**
 * A partition whose volumes compete for series. The first time that it is listed, none of them is marked down as new.
 */
export interface Entrant {
  claims: Claims;
  isFirstChance: boolean;
}

/** The rows of each partition that get series: at most `max` in all. `held` are the ids that have series now. */
export function* select(entrants: Entrant[], max: number, held: ReadonlySet<number>): Sliced<number[][]> {
  const ranks = rankLevels(entrants);
  const counts = new Uint32Array(LEVELS);
  const scores: Uint8Array[] = [];
  for (const entrant of entrants) {
    scores.push(score(entrant, ranks, held, counts));
    yield;
  }

  // Every score below the cut gets series, and as many at the cut as there is room for, those that have them first.
  let [cut, room] = [0, max];
  for (; cut < NEVER && (counts[cut] ?? 0) <= room; cut++) room -= counts[cut] ?? 0;
  if (cut === NEVER) room = 0;
  const chosen = scores.map((): number[] => []);
  for (const wasHeld of [true, false]) {
    for (const [at, scored] of scores.entries()) {
      const volumes = entrants[at]?.claims.volumes;
      const rows = wasHeld ? rowsBelow(scored, cut) : [];
      for (let row = scored.indexOf(cut); volumes && row >= 0 && room > 0; row = scored.indexOf(cut, row + 1)) {
        if (held.has(volumes.idAt(row)) !== wasHeld) continue;
        rows.push(row);
        room--;
      }
      chosen[at] = rows.concat(chosen[at] ?? []);
      yield;
    }
  }
  return chosen.map((rows) => rows.sort((a, b) => a - b));
}

function rowsBelow(scores: Uint8Array, cut: number): number[] {
  const rows: number[] = [];
  for (let row = 0; row < scores.length; row++) if ((scores[row] ?? NEVER) < cut) rows.push(row);
  return rows;
}

/** Each volume's score, which is better when lower. It is also added to `counts`. */
function score(entrant: Entrant, ranks: Ranks, held: ReadonlySet<number>, counts: Uint32Array): Uint8Array {
  const { volumes, standing, levels } = entrant.claims;
  const scores = new Uint8Array(standing.length);
  for (let row = 0; row < scores.length; row++) {
    const kind = standing[row] ?? EXCLUDED;
    const isNewcomer = !entrant.isFirstChance && !held.has(volumes.idAt(row));
    let own = kind === EXCLUDED ? NEVER : kind * (NEWCOMER_PENALTY + 1) + (isNewcomer ? NEWCOMER_PENALTY : 0);
    if (kind === ORDINARY) {
      const byLevel = isNewcomer ? ranks.newcomer : ranks.holder;
      let best = UNRANKED;
      for (let measure = 0; measure < MEASURES.length; measure++) {
        best = Math.min(best, byLevel[measure * LEVELS + (levels[row * MEASURES.length + measure] ?? 0)] ?? UNRANKED);
      }
      own += best;
    }
    scores[row] = own;
    counts[own] = (counts[own] ?? 0) + 1;
  }
  return scores;
}

/** For each measure and level, the logarithm of how many volumes have that level or a higher one. */
type Ranks = Record<'holder' | 'newcomer', Uint8Array>;

function rankLevels(entrants: Entrant[]): Ranks {
  const holder = new Uint8Array(MEASURES.length * LEVELS).fill(UNRANKED);
  const newcomer = holder.slice();
  MEASURES.forEach(({ handicap, margin }, measure) => {
    for (let level = LEVELS - 1, rank = 0; level > 0; level--) {
      const slot = measure * LEVELS + level;
      for (const { claims } of entrants) rank += claims.histogram[slot] ?? 0;
      holder[slot] = octaves(rank * handicap - 1);
      if (level + margin < LEVELS) newcomer[slot + margin] = octaves(rank * handicap - 1);
    }
  });
  return { holder, newcomer };
}

function octaves(value: number): number {
  return Math.min(LEVELS - 1, Math.floor(Math.log2(1 + Math.max(0, value)) * STEPS_AN_OCTAVE));
}

function quotaRatioOf({ kind, usedBytes, quotaBytes }: KnownVolume): number {
  return kind === 'rw' && quotaBytes > 0 ? usedBytes / quotaBytes : 0;
}
