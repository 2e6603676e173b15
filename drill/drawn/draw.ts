// From a seed to a scene. Nothing here touches a cell.
import { createHash } from 'node:crypto';
import { DATABASE_SERVER, homeVolume, PARTITIONS, SERVERS, type Spot } from './layout.js';
import type { Piece, Shape } from './piece.js';
import { POOL } from './pool/index.js';
import type { Place } from './record.js';

/** Seconds from the first cause: enough for the longest time that the judge allows. */
export const SCENE_LENGTH = 340;

/** A piece in its place. */
export interface Part extends Spot {
  piece: Piece;
  /** The servers that no fault touches, where ordinary work can go on. */
  sound: number[];
  shape: Shape;
  after: number;
  lasts: number;
  /** Seconds on and off, for that shape. */
  rhythm: [number, number];
}

export interface Draw {
  warmUp: number;
  canaries: boolean;
  /** With few, whatever hangs soon uses them all up. With many, it stays hidden among calls that work. */
  threads: number;
  busiest: Spot;
  parts: Part[];
  restartAt?: number;
}

export interface Forced {
  fault?: string;
  shape?: Shape;
}

function diceOf(seed: number) {
  let throws = 0;
  const random = () => createHash('sha256').update(`${seed} ${throws++}`).digest().readUInt32BE() / 2 ** 32;
  const pick = <T>(items: readonly T[], weightOf: (item: T) => number = () => 1): T => {
    let left = random() * items.reduce((sum, item) => sum + weightOf(item), 0);
    return items.find((item) => (left -= weightOf(item)) < 0);
  };
  return {
    pick,
    chance: (share: number) => random() < share,
    between: (least: number, most: number) => least + Math.round(random() * (most - least)),
  };
}

const FEW_THREADS = 6;
const SHAPE_WEIGHTS: Record<Shape, number> = { steady: 5, 'on-and-off': 3, worsening: 3, brief: 0.5 };
const RHYTHMS: Part['rhythm'][] = [
  [50, 30],
  [50, 15],
  [35, 10],
  [100, 30],
];
const isLocal = ({ where }: Piece) =>
  !['cell', 'exporter', 'vlserver', 'ptserver', 'root', 'root-site'].includes(where);

export function draw(seed: number, forced: Forced = {}): Draw {
  const { pick, chance, between } = diceOf(seed);
  const pickPiece = (fits: (piece: Piece) => unknown) => pick(POOL.filter(fits), ({ weight = 1 }) => weight);
  const spotOn = (server: number, number: number): Spot => {
    const partition = pick(PARTITIONS);
    return { server, partition, volume: homeVolume(server, partition, number) };
  };
  const scene: Draw = {
    warmUp: between(60, 90),
    canaries: chance(1 / 3),
    threads: pick([FEW_THREADS, 64, 64]),
    busiest: spotOn(pick([2, 3]), 2),
    parts: [],
  };
  let sound = SERVERS;

  function add(piece: Piece, servers: number[], after: number, forcedShape?: Shape): Part {
    const { where, shapes, harmless } = piece;
    // Most of a real cell's servers hold no database.
    const server = pick(servers, (one) => (one === DATABASE_SERVER ? 1 : 2));
    let spot = spotOn(where === 'vlserver' || where === 'ptserver' ? DATABASE_SERVER : server, 1);
    if (where === 'busiest') spot = scene.busiest;
    if (where === 'root' || where === 'root-site')
      spot = { server: pick([1, 2]), partition: 'a', volume: pick(['root.afs', 'root.cell']) };
    const shape = forcedShape ?? pick<Shape>(['steady', ...(shapes ?? [])], (one) => SHAPE_WEIGHTS[one]);
    const isMended = shapes && shape === 'steady' && chance(0.25);
    const lasts = shape === 'brief' ? 12 : isMended ? 210 : SCENE_LENGTH - after;
    if (!harmless || piece.alone) {
      const isWide = !isLocal(piece) || (where === 'machine' && spot.server === DATABASE_SERVER);
      sound = isWide ? [] : sound.filter((one) => one !== spot.server);
    }
    const part = { ...spot, piece, sound, shape, after, lasts, rhythm: pick(RHYTHMS) };
    if (piece.needsFewThreads) scene.threads = FEW_THREADS;
    scene.parts.push(part);
    return part;
  }

  const isQuiet = chance(0.17);
  const first = POOL.find(({ name }) => name === forced.fault) ?? pickPiece(({ harmless }) => !harmless !== isQuiet);
  add(first, first.alone || first.notBesideDatabases ? [2, 3] : SERVERS, 0, forced.shape);
  if (forced.fault) return scene;

  const others = sound.filter((server) => server !== DATABASE_SERVER);
  if (!isQuiet && others.length > 0 && chance(0.2)) {
    const second = pickPiece((piece) => !piece.harmless && isLocal(piece) && piece.where !== 'busiest');
    add(second, others, between(20, 90));
  }
  if (chance(0.15)) scene.restartAt = between(20, 260);
  for (let count = between(isQuiet ? 1 : 0, 2); count > 0 && sound.length > 0; count--) {
    const isNew = (piece: Piece) => !scene.parts.some((part) => part.piece === piece);
    add(
      pickPiece((piece) => piece.harmless && !piece.alone && isNew(piece)),
      sound,
      between(0, 40),
    );
  }
  return scene;
}

export function placeOf({ piece: { where }, server: number, partition: letter, volume }: Part): Place {
  const [server, partition] = [`fs${number}`, `/vicep${letter}`];
  if (where === 'cell') return {};
  if (where === 'exporter') return { exporter: true };
  if (where === 'machine') return { server };
  if (where === 'partition') return { server, partition };
  if (where === 'root') return { volume };
  if (where === 'volume' || where === 'busiest' || where === 'root-site') return { server, partition, volume };
  return { server, service: where };
}
