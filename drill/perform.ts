import { execa } from 'execa';
import { makeTempDir, projectPath, removeDir } from '../lab/support/files.js';
import type { Result } from './stage.js';

const LONGEST_MS = 20 * 60_000;

/** Runs one incident in a network of its own. `ready` settles when its cell is built, which is the costly part. */
export function perform(name: string, pace: number): { ready: Promise<void>; result: Promise<Result> } {
  let onReady: () => void;
  const ready = new Promise<void>((resolve) => (onReady = resolve));
  async function run(): Promise<Result> {
    const dir = await makeTempDir('drill');
    const stage = execa(
      projectPath('lab/confine'),
      [process.execPath, '--import', 'tsx', 'drill/stage.ts', name, String(pace)],
      {
        cwd: projectPath('.'),
        env: { TMPDIR: dir },
        reject: false,
        timeout: LONGEST_MS,
      },
    );
    stage.stdout.once('data', onReady);
    const { stdout, stderr, failed } = await stage;
    await removeDir(dir);
    if (!failed) return JSON.parse(stdout.split('\n').at(-1));
    return { pagers: {}, misses: [`it could not be staged: ${stderr.slice(0, 2000)}`], user: '', log: '' };
  }
  return { ready, result: run().finally(() => onReady()) };
}

export function missesOf({ pagers, misses }: Result): string[] {
  return [
    ...misses,
    ...Object.entries(pagers).flatMap(([name, verdict]) => verdict.misses.map((miss) => `${name}: ${miss}`)),
  ];
}
