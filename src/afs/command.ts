import type { Failure } from './failure.js';
import type { RxLine } from './rx/line.js';
import type { Tool } from './tools.js';

export interface Command<T> {
  tool: Tool;
  args: string[];
  /** The arguments that came from outside. The runner refuses any that is not a plain name. */
  operands?: string[];
  /** Passed only to a vos that is known to have them. */
  optionalFlags?: string[];
  /** It talks to no server, so it takes no cell or authentication flag. */
  offline?: boolean;
  /** It asks what a stranger may do, so it never carries a token or a key. */
  anonymous?: boolean;
  /** For answers that can be long. Their parser must count its `records`. */
  maxBytes?: number;
  /** The tool is ended after this many seconds, however long the caller would wait. */
  maxToolSeconds?: number;
  parser(): Parser<T>;
  /** How to get the same answer over the exporter's own socket. If it has a problem with an answer, the tool is asked. */
  overRx?: (line: RxLine) => Promise<Parsed<T>>;
}

export interface Parser<T> {
  /** A whole line without its newline, one character for each byte. Keep a piece of it only through `ownText`. */
  line(line: string): void;
  /**
   * A short cut, with the result that `line` would give: takes the whole records of the usual form that begin at `from`,
   * and says where they end.
   */
  skim?(text: string, from: number): number;
  /** How many records it has read. Output that runs on while this stands still is refused. */
  records?(): number;
  /** `finished` says that the tool ended well, which is the only footer that some answers have. */
  end(finished: boolean): Parsed<T>;
}

/** `partial` is what still counts if the run failed, for this or any other reason. */
export type Parsed<T> = ({ value: T } | { problem: string }) & { partial?: T };

/** `partial` holds the partitions that were complete. */
export type Answer<T> = { ok: true; value: T } | { ok: false; failure: Failure; partial?: T };
