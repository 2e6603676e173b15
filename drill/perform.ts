import { execa } from 'execa';
import { makeTempDir, projectPath, removeDir } from '../lab/support/files.js';
import type { Result } from './stage.js';

const LONGEST_MS = 20 * 60_000;

/**
 * Runs a script that stages something in a network of its own, and gives the JSON that it prints last.
 * `ready` settles when its cell is built, which is the costly part.
 */
export function runConfined<T>(script: string, args: string[], onFailure: (why: string) => T) {
  let onReady: () => void;
  const ready = new Promise<void>((resolve) => (onReady = resolve));
  async function run(): Promise<T> {
    const dir = await makeTempDir('drill');
    const stage = execa(projectPath('lab/confine'), [process.execPath, '--import', 'tsx', script, ...args], {
      cwd: projectPath('.'),
      // Each user who hangs in the cache manager holds one of Node's threads.
      env: { TMPDIR: dir, UV_THREADPOOL_SIZE: '40' },
      // In a shared process group, the kernel may wake the processes that another scene has stopped.
      detached: true,
      reject: false,
      timeout: LONGEST_MS,
    });
    stage.stdout.once('data', onReady);
    const { stdout, stderr, failed } = await stage;
    await removeDir(dir);
    return failed ? onFailure(stderr.slice(0, 2000)) : JSON.parse(stdout.split('\n').at(-1));
  }
  return { ready, result: run().finally(() => onReady()) };
}

/** Runs one of the listed incidents. */
export function perform(name: string, pace: number): { ready: Promise<void>; result: Promise<Result> } {
  const unstaged = (why: string) => ({ pagers: {}, misses: [`it could not be staged: ${why}`], user: '', log: '' });
  return runConfined<Result>('drill/stage.ts', [name, String(pace)], unstaged);
}

export function missesOf({ pagers, misses }: Result): string[] {
  return [
    ...misses,
    ...Object.entries(pagers).flatMap(([name, verdict]) => verdict.misses.map((miss) => `${name}: ${miss}`)),
  ];
}
