import { afterAll, beforeAll, expect, test } from 'vitest';
import { findVolume, generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { type Exporter, startExporter } from '../../lab/support/exporter.js';
import { writeFiles } from '../../lab/support/files.js';
import { alertingAtOnce, collectorsEvery, readAgain, told } from '../../lab/support/quick.js';
import type { Labels } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';

const FULL = { server: '127.2.0.1', partition: '/vicepa' };
const POLICY = '[users]\nregexp = user\\.\n';
const model = generateCell({ servers: 1, volumes: 20 });
model.servers[0].partitions[0].free = 0;
// No made-up name that a pattern is tried on as it is read looks like this one.
const TRAP = { name: `~${'a'.repeat(21)}`, pattern: '~(.|.|.)+@' };
model.vldb.at(-1).name = findVolume(model, model.vldb.at(-1).name).volume.name = TRAP.name;

const simulator = startSimulator(model, { logCalls: false });
const webhook = await startWebhook();
const config = {
  cells: [{ ...simulator.config.cells[0], policy_file: 'policy.ini' }],
  commands: simulator.commands,
  collectors: collectorsEvery({ discovery: '1h', vldb: '1h', partinfo: '500ms', listvol: '1s' }),
  alerting: alertingAtOnce(webhook),
};
let exporter: Exporter;

beforeAll(async () => {
  exporter = await startExporter({ config, files: { 'policy.ini': POLICY }, args: ['--web.enable-lifecycle'] });
  await reads('afs_policy_volumes', { class: 'users' }, (value) => value > 0);
  await waitFor(() => told(webhook, 'AFSPartitionFull', FULL));
});
afterAll(() => Promise.all([exporter.stop(), webhook.stop()]).then(simulator.stop));

function reads(name: string, labels: Labels, expected: number | ((value: number) => boolean)) {
  const holds = (value) => (typeof expected === 'number' ? value === expected : expected(value));
  return waitFor(async () => (await exporter.metrics()).value(name, labels), { until: holds, what: name });
}

async function write(changes: object, policy = POLICY) {
  await exporter.writeConfig({ ...config, ...changes });
  await writeFiles(exporter.dir, { 'policy.ini': policy });
}

async function post(changes: object = {}, policy = POLICY) {
  await write(changes, policy);
  const response = await fetch(`${exporter.url}/-/reload`, { method: 'POST' });
  return { status: response.status, text: await response.text() };
}

test('a page links to the runbook at the address that is served', () => {
  expect(webhook.alerts('AFSPartitionFull')[0].annotations.runbook_url).toBe(
    `${exporter.url}/runbook#afspartitionfull`,
  );
});

test('SIGHUP reads the configuration and the policy again', async () => {
  await write({ volumes: { exclude: ['user\\.'] } }, '[projects]\nregexp = proj\\.\n');
  exporter.signal('SIGHUP');
  await reads('afs_policy_volumes', { class: 'projects' }, (value) => value > 0);
  await reads('afs_volumes_omitted', {}, (value) => value > 0);
  const scrape = await exporter.metrics();
  expect(scrape.all('afs_policy_volumes', { class: 'users' })).toEqual([]);
  expect(scrape.value('afs_exporter_config_reloads_total', { result: 'success' })).toBe(1);

  expect(await post()).toEqual({ status: 200, text: 'Reloaded.\n' });
  await reads('afs_volumes_omitted', {}, 0);
  await reads('afs_policy_volumes', { class: 'users' }, (value) => value > 0);
});

test.each([
  ['configuration', { concurrency: 'many' }, POLICY, 'concurrency: expected a whole number'],
  ['policy', {}, '[users]\nregexp = (\n', 'policy.ini:2: '],
  ['policy pattern', {}, '[users]\nregexp = (a+)+$\n', 'takes too long'],
  ['path of vos', { commands: { vos: ['/nowhere/vos'] } }, POLICY, 'cannot run /nowhere/vos'],
  ['state_dir', { state_dir: 'elsewhere' }, POLICY, 'restart the exporter'],
])('a bad %s leaves all of the old in force, and sets a metric', async (_, changes, policy, message) => {
  await post();
  const before = await exporter.metrics();
  expect(before.value('afs_exporter_config_last_reload_successful')).toBe(1);
  const refusal = await post({ ...changes, volumes: { max: 0 } }, policy);
  expect(refusal).toEqual({ status: 500, text: expect.stringContaining(message) });

  const after = await readAgain(exporter, 'listvol');
  const rise = (name: string, labels?: Labels) => after.value(name, labels) - before.value(name, labels);
  expect(after.value('afs_exporter_config_last_reload_successful')).toBe(0);
  expect(rise('afs_exporter_config_reloads_total', { result: 'failure' })).toBe(1);
  expect(rise('afs_exporter_config_last_reload_success_timestamp_seconds')).toBe(0);
  expect(after.value('afs_volumes_omitted')).toBe(0);
  expect(after.value('afs_policy_volumes', { class: 'users' })).toBeGreaterThan(0);
  await waitFor(() => exporter.logs().includes(message));
});

test('counters and alerts carry over', async () => {
  const volume = { volume: 'user.oak0' };
  const setAccesses = async (count: number) => {
    simulator.update((cell) => (findVolume(cell, volume.volume).volume.accesses = count));
    await reads('afs_volume_accesses_today', volume, count);
  };
  await setAccesses(10_000);
  await setAccesses(7);
  const errors = { collector: 'partinfo', reason: 'parse' };
  simulator.setFault(FULL.server, { kind: 'garbage' }, 'partinfo');
  await reads('afs_collector_errors_total', errors, (value) => value > 0);
  simulator.setFault(FULL.server, undefined);
  const before = await readAgain(exporter, 'partinfo');
  const notified = webhook.alerts('AFSPartitionFull').length;
  expect(before.value('afs_volume_accesses_total', volume)).toBeGreaterThanOrEqual(10_007);

  expect((await post({ concurrency: 8, volumes: { max: 1000 } })).status).toBe(200);
  for (const after of [await exporter.metrics(), await readAgain(exporter, 'listvol', 2)]) {
    expect(after.value('afs_volume_accesses_total', volume)).toBe(before.value('afs_volume_accesses_total', volume));
    expect(after.value('afs_collector_errors_total', errors)).toBe(before.value('afs_collector_errors_total', errors));
    expect(after.value('afs_exporter_alerts_firing', { alert: 'AFSPartitionFull', severity: 'critical' })).toBe(1);
  }
  expect(webhook.alerts('AFSPartitionFull')).toHaveLength(notified);
  expect(told(webhook, 'AFSPartitionFull', FULL)).toEqual(['firing']);
});

test('a cell can be added and removed', async () => {
  const other = { name: 'other.test', db_servers: ['127.2.9.1'] };
  await post({ cells: [...config.cells, other] });
  await reads('afs_collector_success', { cell: 'other.test', collector: 'discovery' }, 0);
  await post();
  expect((await exporter.metrics()).text).not.toContain('other.test');
});

test('patterns that backtrack on a real name fail their own checks, and polling goes on', async () => {
  const { status } = await post({ volumes: { include: [TRAP.pattern] } }, `[users]\nregexp = ${TRAP.pattern}\n`);
  expect(status).toBe(200);
  for (const collector of ['policy', 'volumes']) await reads('afs_collector_success', { collector }, 0);
  expect((await readAgain(exporter, 'partinfo')).all('afs_policy_volumes')).toEqual([]);
  await waitFor(() => /policy\.ini:2: the pattern .* takes too long on the name/.test(exporter.logs()));

  await post();
  await reads('afs_policy_volumes', { class: 'users' }, (value) => value > 0);
  await reads('afs_volumes_omitted', {}, 0);
});
