import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { freePort } from '../../lab/support/http.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { setUsed } from '../alerts/diagnosis/fixtures.js';
import { watchCell } from '../app/agent.js';
import { skip } from '../notify/fixtures.js';
import { startRunning } from './running.js';
import { simulate } from './simulated.js';

test('a second exporter on a state_dir is refused, unless it is another shard or the first was killed', async () => {
  const { config } = simulate().simulator;
  const start = async (...args: string[]) => {
    const exporter = await startExporter({ config, args });
    onTestFinished(async () => void (await exporter.stop()));
    return exporter;
  };
  const second = async (...args: string[]) =>
    runExporter(['--web.listen-address', `127.0.0.1:${await freePort()}`, ...args], { config, timeout: 20_000 });
  const refusal = { exitCode: 1, stderr: expect.stringContaining(`${config.state_dir} is in use by another exporter`) };
  const [first] = await Promise.all([start('--shard', '1/2'), start('--shard', '2/2')]);
  expect(await second('--shard', '1/2')).toMatchObject(refusal);
  await first.kill();
  await start('--shard', '1/2');
});

test('a state_dir that is removed is written again whole, and still keeps a second exporter out', async () => {
  const { exporter, ask, api } = await startRunning();
  await ask('silence', 'add', '--alert', 'AFSServerDown', '--duration', '1h', '--comment', 'kept');
  const { stateDir, configFile } = exporter;
  const files = () => readdirSync(stateDir).filter((name) => !name.includes('.tmp-'));
  const before = await waitFor(files, { until: (names) => names.includes('cells.json'), timeout: 90_000 });
  rmSync(stateDir, { recursive: true, maxRetries: 5 });
  await expect.poll(files).toEqual(expect.arrayContaining(before));
  const flags = ['--config.file', configFile, '--web.listen-address', `127.0.0.1:${await freePort()}`];
  expect((await runExporter(flags, { timeout: 20_000 })).stderr).toContain('in use by another exporter');
  expect(JSON.parse(readFileSync(join(stateDir, 'silences.json'), 'utf8')).data).toMatchObject([
    { id: (await api('silences')).silences[0].id },
  ]);
});

test('what could not be saved is saved once it can be, with no new change, but a refused silence is not', async () => {
  const { dir, fs1, start, isTold } = await watchCell();
  rmSync(dir, { recursive: true });
  writeFileSync(dir, 'a file is in the way');
  setUsed(fs1, 97);
  const { agent } = start();
  await isTold('firing critical');
  await expect(agent.silences.add({ server: 'fs2', seconds: 60, comment: 'refused' })).rejects.toThrow('nothing was');
  await waitFor(() => agent.status().receivers[0].sent);
  rmSync(dir);
  mkdirSync(dir);
  skip(5);
  const read = (name: string) => readFileSync(join(dir, name), 'utf8');
  await expect.poll(() => read('alerts.json')).toContain('"told":[0]');
  await expect.poll(() => read('history.jsonl')).toContain('HTTP 202');
  await expect.poll(() => read('silences.json')).toContain('"data":[]');
});
