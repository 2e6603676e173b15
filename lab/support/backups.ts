import type { Lab } from './lab.js';

/** Runs `vos backupsys` on one server, narrowed by any further flags, and gives its own counts. */
export async function backUpAll(
  lab: Lab,
  server: number,
  ...flags: string[]
): Promise<{ tried: number; failed: number }> {
  const output = await lab.vos('backupsys', '-server', lab.host(server), ...flags);
  const [, done, failed] = /Total volumes backed up: (\d+); failed to backup: (\d+)/.exec(output) ?? [];
  if (!Number(done)) throw new Error(`vos backupsys backed up nothing: ${output}`);
  return { tried: Number(done) + Number(failed), failed: Number(failed) };
}

/** Many empty volumes on /vicepa, in one visit to the cell. */
export async function createVolumes(lab: Lab, server: number, names: string[]): Promise<void> {
  const createEach = 'server=$1; shift; for name; do vos create "$server" a "$name" -localauth || exit; done';
  await lab.on(1, 'sh', '-c', createEach, 'sh', lab.host(server), ...names);
}
