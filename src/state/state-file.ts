import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import * as z from 'zod';

const MAX_BYTES = 256 * 1024 * 1024;
const DAMAGED_KEPT = 3;

/** Both methods throw if another process has the lock. */
export interface Lock {
  hold(): Promise<void>;
  holdSync(): void;
}

/** Where a file is kept. */
export interface Place {
  dir: string;
  name: string;
  /** Nothing is written unless this is held. */
  lock?: Lock;
}

export interface StateFile<T> extends Place {
  /** The version of the file's layout. */
  format: number;
  schema: z.ZodType<T>;
}

export type Found<T> = { kind: 'good'; data: T } | { kind: 'absent' } | Unusable;

interface Unusable {
  /** Only a damaged file is ever deleted: another release or another user can still read the others. */
  kind: 'damaged' | 'unreadable' | `format-${number}`;
  reason: string;
}

const envelope = z.object({ format: z.int().nonnegative(), data: z.unknown().optional() });

/** Clears up at the start. What it returns must precede each write: it throws while an unusable file is in the way. */
export function tidy(file: Place, found: Found<unknown>, log: Logger): () => void {
  const path = join(file.dir, file.name);
  let inTheWay = 'reason' in found ? found : undefined;
  if (inTheWay) log.warn({ file: path }, `Starting without the saved state: ${inTheWay.reason}`);

  function clearWay(): void {
    if (!inTheWay) return;
    if (existsSync(path)) {
      const stamp = new Date().toISOString().replace(/[-:.]/g, '');
      const keptAs = `${path}.${inTheWay.kind}-${stamp}-${randomBytes(2).toString('hex')}`;
      renameSync(path, keptAs);
      log.warn({ file: path, keptAs }, 'The unusable state file was set aside');
    }
    inTheWay = undefined;
  }

  try {
    clearWay();
    removeLeftovers(file.dir, file.name);
  } catch {
    // The first write meets the same fault, and logs and counts it.
  }
  return clearWay;
}

export function readStateFile<T>(file: StateFile<T>): Found<T> {
  const whole = readWhole(file);
  const outer = whole.kind === 'good' ? readEnvelope(whole.data, file.format) : whole;
  if (outer.kind !== 'good') return outer;
  const inner = file.schema.safeParse(outer.data);
  if (inner.success) return { kind: 'good', data: inner.data };
  return {
    kind: 'damaged',
    reason: `it has a wrong value at ${['data', ...(inner.error.issues[0]?.path ?? [])].join('.')}`,
  };
}

export function readWhole({ dir, name }: Place): Found<string> {
  const path = join(dir, name);
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return { kind: 'unreadable', reason: 'it is not a regular file' };
    if (stats.size > MAX_BYTES) return { kind: 'damaged', reason: `it is larger than ${MAX_BYTES} bytes` };
    return { kind: 'good', data: readFileSync(path, 'utf8') };
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENOTDIR') return { kind: 'absent' };
    return { kind: 'unreadable', reason: `it cannot be read (${code ?? 'unknown error'})` };
  }
}

/** Gives the `data` of JSON text, if that has this format version. */
export function readEnvelope(text: string, format: number): Found<unknown> {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return { kind: 'damaged', reason: 'it is not valid JSON' };
  }
  const outer = envelope.safeParse(json).data;
  if (!outer) return { kind: 'damaged', reason: 'it has no format version' };
  if (outer.format === format) return { kind: 'good', data: outer.data };
  const reason = `it has format ${outer.format}, and this release reads format ${format}`;
  return { kind: `format-${outer.format}`, reason };
}

export function temporaryPath(path: string): string {
  return `${path}.tmp-${randomBytes(6).toString('hex')}`;
}

/** Removes the writes that a kill cut short, and all but the newest damaged files. */
function removeLeftovers(dir: string, name: string): void {
  const names = readdirSync(dir).sort();
  const temporary = names.filter((other) => other.startsWith(`${name}.tmp-`));
  const damaged = names.filter((other) => other.startsWith(`${name}.damaged-`));
  for (const other of [...temporary, ...damaged.slice(0, -DAMAGED_KEPT)]) rmSync(join(dir, other), { force: true });
}
