import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Exporter, startExporter } from '../../lab/support/exporter.js';
import { projectPath, writeFiles } from '../../lab/support/files.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { PATIENT, pollMetric } from '../support/poll-metric.js';
import { collectorsEvery, readAgain } from '../../lab/support/quick.js';

describeReal('with every database server down', () => {
  let lab: Lab;
  let exporter: Exporter;

  beforeAll(async () => {
    lab = await startLab({ servers: 2 });
    await lab.createVolume('home', 2, 'a');
    await lab.vos('lock', 'home');
    const collectors = collectorsEvery({ discovery: '1s', vldb: '1s', listvol: '1s', partinfo: '1s', rxdebug: '2s' });
    // On cue, the database falls silent at the worst moment: it has passed its probe, and vos is about to ask it.
    const freeze = `'${projectPath('lab/cell')}' freeze '${lab.dir}' 1`;
    const script = `if [ "$1" = listvldb ] && rm '${lab.dir}/cue' 2>/dev/null; then ${freeze}; fi; exec vos "$@"`;
    exporter = await startExporter({ lab, config: { collectors, commands: { vos: ['sh', '-c', script, 'vos'] } } });
  });
  afterAll(async () => {
    await exporter?.stop();
    await lab?.stop();
  });

  const poll = (name: string, labels = {}) => pollMetric(exporter, name, labels);
  const LOCKED_SINCE = 'afs_volume_locked_since_timestamp_seconds';

  async function expectStillWatched(percentFull: number) {
    const server = lab.host(2);
    for (const collector of ['discovery', 'vldb']) await poll('afs_collector_success', { collector }).toBe(0);
    await poll('afs_vldb_entries').toBeUndefined();
    await lab.fill(2, percentFull);
    await poll('afs_partition_free_bytes', { server, partition: '/vicepc' }).toBeLessThanOrEqual(
      2 ** 25 * (1 - percentFull / 100),
    );
    await readAgain(exporter, 'listvol', 1, { server });
    await poll('afs_volume_used_bytes', { server, volume: 'home' }).toBe(2048);
    await poll('afs_server_up', { server, service: 'fileserver' }).toBe(1);
    await expect.poll(async () => (await exporter.metrics()).all('afs_vldb_problems'), PATIENT).toEqual([]);
  }

  test('file servers are still watched, also after a kill, and a lock keeps its age', async () => {
    await poll(LOCKED_SINCE).toBeGreaterThan(0);
    const lockedSince = (await exporter.metrics()).value(LOCKED_SINCE);
    await expect.poll(() => readFileSync(join(exporter.stateDir, 'cells.json'), 'utf8'), PATIENT).toContain('"home"');

    await writeFiles(lab.dir, { cue: '' });
    await expectStillWatched(25);
    exporter = await exporter.restart();
    await expectStillWatched(50);

    await lab.thaw(1);
    await poll('afs_vldb_entries').toBe(1);
    await poll(LOCKED_SINCE, { volume: 'home' }).toBe(lockedSince);
  });
});
