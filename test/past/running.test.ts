import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { addPast } from '../../lab/demo/past.js';
import { deleteVolume, generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { runExporter, startExporter, untilReady } from '../../lab/support/exporter.js';
import { makeTempDir, removeDir } from '../../lab/support/files.js';
import { collectorsEvery } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startSmtp } from '../notify/receivers/smtp.js';

const SLOW = { timeout: 90_000 };

async function simulated() {
  const simulator = startSimulator(generateCell({ servers: 4, volumes: 60 }));
  const dir = await makeTempDir('past');
  onTestFinished(async () => {
    simulator.stop();
    await removeDir(dir);
  });
  const collectors = collectorsEvery({ discovery: '1m', vldb: '1s', listvol: '1s', partinfo: '1m' });
  const remove = (name: string) => simulator.update((cell) => deleteVolume(cell, name));
  return { simulator, dir, remove, config: { ...simulator.config, collectors, state_dir: join(dir, 'state') } };
}

test('two shards write a file each, mail one report, and the commands read them all', SLOW, async () => {
  const { simulator, remove, config: plain } = await simulated();
  const smtp = await startSmtp();
  const config = { ...plain, alerting: { receivers: [{ ...smtp.keys, name: 'ops', min_severity: 'critical' }] } };
  const shards = await Promise.all(['1/2', '2/2'].map((shard) => startExporter({ config, args: ['--shard', shard] })));
  for (const shard of shards) onTestFinished(() => shard.stop());
  await Promise.all(shards.map(untilReady));
  const folder = join(config.state_dir, 'past', simulator.model.name);
  await waitFor(() => readdir(folder), {
    until: (names) => [1, 2].every((number) => names.some((name) => name.endsWith(`-${number}-of-2.parquet`))),
  });

  const gone = simulator.model.servers.map(
    ({ partitions }) => partitions[0].volumes.find(({ kind }) => kind === 'rw')!.name,
  );
  gone.forEach(remove);
  const deleted = async () => {
    const scrapes = await Promise.all(shards.map((shard) => shard.metrics()));
    return scrapes.map((scrape) => scrape.value('afs_volume_changes_total', { kind: 'deleted' })!);
  };
  await waitFor(deleted, { until: ([first, second]) => first > 0 && second > 0 && first + second === gone.length });
  const { changes } = JSON.parse((await runExporter(['changes', '--json'], { config })).stdout);
  expect(changes.map(({ volume }) => volume).sort()).toEqual(gone.sort());

  const reports = [{ at: new Date().toISOString().slice(11, 16), timezone: 'UTC', receiver: 'ops' }];
  for (const shard of shards) {
    await shard.writeConfig({ ...config, reports });
    process.kill(shard.pid, 'SIGHUP');
  }
  const marks = () => readdir(config.state_dir).then((names) => names.filter((name) => /^reports-.*json$/.test(name)));
  // A long subject is folded, and a stall can have an alert mailed too.
  const subjects = () => smtp.mails.flatMap(({ head }) => /AFS report.*/.exec(head.replace(/\r\n\s/g, ' ')) ?? []);
  await waitFor(async () => subjects().length > 0 && (await marks()).length === 2);
  expect(subjects()).toEqual([expect.stringContaining('4 volumes deleted')]);
});

test("the demo's past is marked as made up, gives dates, and is no change of the cell", SLOW, async () => {
  const { dir, config, remove } = await simulated();
  await addPast({ config, dir });
  remove('user.oak0');
  const { cells } = JSON.parse((await runExporter(['report', '--json'], { config, dir })).stdout);
  expect(cells).toMatchObject([{ madeUp: true, complete: true, warnings: [], growth: { growers: { length: 5 } } }]);
  expect(cells[0].full).not.toHaveProperty('historyDays');
  expect(cells[0].changes.first.filter(({ madeUp }) => !madeUp)).toMatchObject([
    { kind: 'deleted', volume: 'user.oak0' },
  ]);
  const { volumes } = JSON.parse((await runExporter(['volumes', '--idle', '365d', '--json'], { config, dir })).stdout);
  expect(volumes).toContainEqual(expect.objectContaining({ lastAccessAt: expect.any(String) }));
});
