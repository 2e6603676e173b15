import { once as emitted } from 'node:events';
import { closeSync, fchmodSync, fsyncSync, openSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { EVERYTHING, expose } from '../metrics/exposition.js';
import { temporaryPath } from '../state/state-file.js';
import { InputError, PassingError } from '../text/input-error.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { readOnce } from './one-reading.js';
import { loadConfig } from './setup.js';

/** Node's own process metrics are left out: they would clash with node_exporter's. */
export async function once(flags: Flags, { output }: { output?: string }): Promise<number> {
  const config = loadConfig(flags);
  if (output !== undefined) checkOutput(output);
  const pieces = expose((await readOnce(config, flags, createLog(flags))).reports(), EVERYTHING);
  if (output !== undefined) replace(output, pieces);
  else for (const piece of pieces) if (!process.stdout.write(piece)) await emitted(process.stdout, 'drain');
  return 0;
}

/** Before the servers are asked, which can take minutes. */
function checkOutput(file: string): void {
  try {
    if (file === '' || statSync(file, { throwIfNoEntry: false })?.isFile() === false)
      throw new Error('it is not a plain file');
    const draft = temporaryPath(file);
    closeSync(openSync(draft, 'wx'));
    rmSync(draft);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new InputError(
      `--output: cannot write ${file} (${code ?? message}); name a file in a folder that this user may write to`,
    );
  }
}

/** node_exporter reads a file while it is being written, but only one that ends in .prom, and as another user. */
function replace(file: string, pieces: Iterable<string | Buffer>): void {
  const draft = temporaryPath(file);
  try {
    const descriptor = openSync(draft, 'wx', 0o600);
    for (const piece of pieces) writeFileSync(descriptor, piece);
    fchmodSync(descriptor, (statSync(file, { throwIfNoEntry: false })?.mode ?? 0o644) & 0o777);
    fsyncSync(descriptor);
    closeSync(descriptor);
    renameSync(draft, file);
  } catch (error) {
    rmSync(draft, { force: true });
    const { code = String(error) } = error as NodeJS.ErrnoException;
    throw new PassingError(
      `--output: cannot write in ${dirname(file)} (${code}), so ${file} is as it was; check for free space`,
    );
  }
}
