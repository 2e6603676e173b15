import type { Act } from './act.js';

export const SHAPES = ['steady', 'on-and-off', 'worsening', 'brief'] as const;
export type Shape = (typeof SHAPES)[number];

/** What kind of place a piece is put in. The draw picks the server, the partition and the volume. */
export type Where =
  | 'cell'
  | 'exporter'
  | 'machine'
  | 'fileserver'
  | 'volserver'
  | 'bosserver'
  | 'vlserver'
  | 'ptserver'
  | 'partition'
  | 'volume'
  | 'busiest'
  | 'root'
  | 'root-site';

/** A fault, or something harmless, that can be put anywhere in a cell. It says nothing of alerts. */
export interface Piece {
  name: string;
  where: Where;
  /** The shapes that it can take besides steady. A piece that lists them can also be mended. */
  shapes?: Shape[];
  /** How often it is drawn, beside the others' 1. */
  weight?: number;
  /** `work` excuses no message. A `nuisance` excuses a warning about its place. Neither excuses a page. */
  harmless?: 'work' | 'nuisance';
  /** It may well hurt nobody in the scene. */
  unfelt?: true;
  /** Users are about to suffer from it. */
  threatens?: true;
  /** It disturbs its server too much to be drawn beside a fault. */
  alone?: true;
  /** On the databases' machine it would be another fault. */
  notBesideDatabases?: true;
  needsFewThreads?: true;
  /** Before the exporter starts. */
  prepare?(act: Act): unknown;
  /** Puts it in place, as hard as `act.strength` says, and tells `act.undo` how to mend it. */
  start(act: Act): unknown;
}

export const SWITCHED: Shape[] = ['on-and-off', 'brief'];
export const GRADED: Shape[] = ['on-and-off', 'worsening', 'brief'];
