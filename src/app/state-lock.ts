import { spawnSync } from 'node:child_process';
import { closeSync, fstatSync, mkdirSync, openSync, type Stats, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { delimiter, isAbsolute, join } from 'node:path';
import type { Logger } from 'pino';
import type { Lock } from '../state/state-file.js';
import { PassingError } from '../text/input-error.js';

const FLOCK_TIMEOUT_MS = 10_000;

/**
 * Keeps a second exporter from writing the same files. Node cannot call flock(2), so the program flock locks a
 * descriptor that this process keeps open. The kernel frees it however the process ends, and it holds across containers.
 */
export class StateLock implements Lock {
  readonly #path: string;
  #held?: { descriptor: number; stats: Stats };
  #hasWarned = false;

  /** Throws if another exporter has the lock. A folder that cannot be written is left for the first write to report. */
  constructor(
    private readonly place: { dir: string; name: string },
    private readonly log: Logger,
  ) {
    this.#path = join(place.dir, place.name);
    try {
      mkdirSync(place.dir, { recursive: true, mode: 0o700 });
      this.holdSync();
    } catch (error) {
      if (error instanceof PassingError) throw error;
    }
  }

  /** Takes the lock again if its file was removed. It throws if another exporter has taken it since. */
  async hold(): Promise<void> {
    if (!this.#isHeld(await stat(this.#path).catch(() => undefined))) this.holdSync();
  }

  holdSync(): void {
    const file = statSync(this.#path, { throwIfNoEntry: false });
    if (this.#isHeld(file)) return;
    let descriptor: number;
    try {
      descriptor = openSync(this.#path, 'a', 0o600);
    } catch (error) {
      if (!file) throw error;
      // A run as root may have left the file, and that must not keep the state from being saved.
      this.#warn((error as Error).message);
      return;
    }
    const folders = [...(process.env.PATH ?? '').split(delimiter).filter(isAbsolute), '/usr/bin', '/bin'];
    const { status, stderr, error } = spawnSync('flock', ['-n', '3'], {
      stdio: ['ignore', 'ignore', 'pipe', descriptor],
      env: { PATH: folders.join(delimiter) },
      encoding: 'utf8',
      timeout: FLOCK_TIMEOUT_MS,
    });
    // flock is silent if the lock is taken, and names any other fault.
    if (status === 1 && stderr === '') {
      closeSync(descriptor);
      throw new PassingError(
        `state_dir ${this.place.dir} is in use by another exporter; stop that one, or give each a state_dir or a --shard of its own`,
      );
    }
    if (status !== 0) this.#warn(error?.message ?? stderr.trim());
    if (this.#held) closeSync(this.#held.descriptor);
    this.#held = { descriptor, stats: fstatSync(descriptor) };
  }

  #warn(error: string): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    this.log.warn(
      { file: this.#path, error },
      'Cannot lock state_dir, so a second exporter would not be refused. It needs flock, a disk that has locks, and the right to write this file.',
    );
  }

  #isHeld(file: Stats | undefined): boolean {
    return file !== undefined && file.ino === this.#held?.stats.ino && file.dev === this.#held.stats.dev;
  }
}
