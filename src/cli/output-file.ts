import {
  closeSync,
  fchmodSync,
  fchownSync,
  fsyncSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, isAbsolute } from 'node:path';
import { temporaryPath } from '../state/state-file.js';
import { InputError, PassingError } from '../text/input-error.js';

const READABLE_BY = { group: 0o040, others: 0o004 };

/** Throws if the file cannot be written. It is called before the servers are asked, which can take minutes. */
export function checkOutput(file: string): void {
  try {
    if (file === '' || statSync(file, { throwIfNoEntry: false })?.isFile() === false)
      throw new Error('it is not a plain file');
    withDraft(file, () => undefined);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const { code, message } = error as NodeJS.ErrnoException;
    throw new InputError(
      `--output: cannot write ${file} (${code ?? message}); name a file in a folder that this user may write to`,
    );
  }
}

/** node_exporter reads a file while it is being written, but only one that ends in .prom, and as another user. */
export function replaceOutput(file: string, pieces: Iterable<string | Buffer>): void {
  try {
    withDraft(file, (descriptor, putInPlace) => {
      for (const piece of pieces) writeFileSync(descriptor, piece);
      fsyncSync(descriptor);
      putInPlace();
    });
  } catch (error) {
    if (error instanceof InputError) throw error;
    const { code = String(error) } = error as NodeJS.ErrnoException;
    throw new PassingError(
      `--output: cannot write in ${dirname(file)} (${code}), so ${file} is as it was; check for free space`,
    );
  }
}

/** The draft has the mode, group and owner of the file, and lies beside it, or beside what it is a link to. */
function withDraft(file: string, use: (descriptor: number, putInPlace: () => void) => void): void {
  // This comes first, because it refuses a loop of links, and a link that the kernel would not follow.
  const old = statSync(file, { throwIfNoEntry: false });
  const target = linkTarget(file);
  const draft = temporaryPath(target);
  const descriptor = openSync(draft, 'wx', 0o600);
  try {
    fchmodSync(descriptor, (old?.mode ?? 0o644) & 0o777);
    // Only root may give a file away, and others only to a group of their own.
    const keepsGroup = !old || changeOwner(descriptor, old.uid, old.gid) || changeOwner(descriptor, -1, old.gid);
    if (!keepsGroup && old.mode & READABLE_BY.group && !(old.mode & READABLE_BY.others)) {
      throw new InputError(
        `--output: ${file} would lose its group ${old.gid}, which could then not read it; add this user to that group`,
      );
    }
    use(descriptor, () => renameSync(draft, target));
  } finally {
    closeSync(descriptor);
    rmSync(draft, { force: true });
  }
}

/** Unlike `realpath`, it also follows a link to a file that is yet to be written. */
function linkTarget(path: string): string {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  const next = readlinkSync(path);
  return linkTarget(isAbsolute(next) ? next : `${realpathSync.native(dirname(path))}/${next}`);
}

function changeOwner(descriptor: number, user: number, group: number): boolean {
  try {
    fchownSync(descriptor, user, group);
    return true;
  } catch {
    return false;
  }
}
