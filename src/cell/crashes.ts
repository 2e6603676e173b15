/** The exits of servers' programs that nobody ordered, since the exporter first looked. */
import * as z from 'zod';
import type { Instance } from '../afs/parsers/bos.js';
import type { Cell, Server } from './cell.js';
import { newcomersOf, noteSighting } from './sightings.js';
import { Slot } from './slot.js';

/** Whenever bos starts a `dafs`, it starts the file server, the volume server and the salvage server together. */
const DAFS_PROGRAMS = 3;

const PROGRAMS: Record<string, string | undefined> = {
  file: 'fileserver',
  vol: 'volserver',
  salsrv: 'salvageserver',
  salv: 'salvager',
};
/** Those that have the same number on every system. */
const SIGNALS: Record<number, string | undefined> = {
  1: 'SIGHUP',
  2: 'SIGINT',
  4: 'SIGILL',
  5: 'SIGTRAP',
  6: 'SIGABRT',
  8: 'SIGFPE',
  9: 'SIGKILL',
  11: 'SIGSEGV',
  13: 'SIGPIPE',
};

const exitSchema = z.object({
  process: z.string(),
  /** The fields of `ErrorExit`. With neither a signal nor a code it was killed, of which bos keeps no record. */
  at: z.number().optional(),
  by: z.string().optional(),
  signal: z.number().optional(),
  code: z.number().optional(),
  /** Tells one killing from the next. */
  starts: z.number().optional(),
});

export type Crash = z.output<typeof exitSchema> & { noticedAt: number };

/** By instance: its count of starts and its last error exit, when it was last seen with all its programs running. */
const settled = new Slot<Server, Map<string, { starts: number; exit: string }>>();

const subjectOf = ({ name }: Server): string => `crashes on ${name}`;

export function noteCrashes(cell: Cell, server: Server, instances: Instance[], reading: { once: boolean }): void {
  const known = crashesOn(cell, server);
  const items = instances.flatMap((instance) => {
    const { name: process, errorExit, starts } = instance;
    const killedAt = wasKilled(server, instance)
      ? starts
      : known.findLast((crash) => crash.process === process && crash.starts !== undefined)?.starts;
    return [...(errorExit ? [{ process, ...errorExit }] : []), ...(killedAt ? [{ process, starts: killedAt }] : [])];
  });
  noteSighting(
    cell,
    subjectOf(server),
    items.map((item) => JSON.stringify(item)),
    reading,
  );
}

/** Oldest first. */
export function crashesOn(cell: Cell, server: Server): Crash[] {
  return newcomersOf(cell, subjectOf(server)).flatMap(({ item, at }) => {
    const exit = exitIn(item);
    return exit ? { ...exit, noticedAt: at } : [];
  });
}

function exitIn(item: string): z.output<typeof exitSchema> | undefined {
  try {
    return exitSchema.parse(JSON.parse(item));
  } catch {
    return undefined;
  }
}

/** The kernel's killer of large processes leaves no error exit. It shows as a start of only some of the programs. */
function wasKilled(server: Server, { name, type, status, starts, errorExit }: Instance): boolean {
  if (type !== 'dafs' || starts === undefined) return false;
  const all = settled.get(server) ?? new Map<string, { starts: number; exit: string }>();
  settled.set(server, all);
  const [before, exit] = [all.get(name), JSON.stringify(errorExit ?? {})];
  const isWhole = status.endsWith('currently running normally; file server running');
  // A lower count means that the bosserver has started anew.
  if (before && starts < before.starts) all.delete(name);
  if (!isWhole) return false;
  all.set(name, { starts, exit });
  return before?.exit === exit && starts > before.starts && (starts - before.starts) % DAFS_PROGRAMS !== 0;
}

/** The program that ended, and how: for a label, so from a bounded set. */
export function wordsFor({ process, by, signal, code }: Crash): { program: string; cause: string } {
  const program = by === undefined ? process : (PROGRAMS[by] ?? process);
  if (code !== undefined) return { program, cause: `exit code ${code}` };
  if (signal === undefined) return { program, cause: 'a kill that did not come from bos' };
  return { program, cause: `signal ${signal}${SIGNALS[signal] ? ` (${SIGNALS[signal]})` : ''}` };
}
