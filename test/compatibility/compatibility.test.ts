import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { oddCell, settled } from '../metrics/odd-cell.js';
import { deleteVolume, startSimulator } from '../../lab/simulator/simulator.js';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { makeTempDir, projectPath, removeDir } from '../../lab/support/files.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';
import { DELETED, RECEIVERS, setAccesses, stateConfig } from './stored-state.js';
import { SURFACES } from './surface.js';

const RELEASES = readdirSync(projectPath('test/compatibility')).filter((name) => !name.endsWith('.ts'));

/** The stored lists, each with the route and the field that serve it. */
const LISTS = {
  'silences.json': ['silences', 'silences'],
  'history.json': ['history', 'alerts'],
  'history.jsonl': ['history', 'alerts'],
};
/** A release that stores any other file fails here, until the test below reads that file too. */
const KNOWN_FILES = ['alerts.json', 'cells.json', 'past', ...Object.keys(LISTS)];

// Reading a surface starts the exporter many times, so all the releases share one reading.
const surfaces = new Map();
function currentSurface(name: string) {
  if (!surfaces.has(name)) surfaces.set(name, SURFACES[name](projectPath('.')));
  return surfaces.get(name);
}

describe.each(RELEASES)('what was written against the release %s', (release) => {
  const pathOf = (name: string) => projectPath(`test/compatibility/${release}/${name}`);
  const read = (name: string) => readFileSync(pathOf(name), 'utf8').trim();

  test.each(Object.keys(SURFACES))('still holds: %s', async (name) => {
    const current = new Set(await currentSurface(name));
    const released = read(`${name}.txt`).split('\n');
    expect(released.length).toBeGreaterThan(20);
    expect(released.filter((line) => !current.has(line))).toEqual([]);
  });

  test('still holds: every configuration key', async () => {
    const files = ['--config.file', pathOf('every-key.yml'), '--web.config.file', pathOf('web.yml')];
    expect(await runExporter(['--config.check', ...files])).toMatchObject({ exitCode: 0, stderr: '' });
  });

  test('its state opens whole: what was owed is sent, what was told is not, and counters and dates go on', async () => {
    const simulator = startSimulator(oddCell(2), { logCalls: false });
    setAccesses(simulator, 10);
    for (const name of Object.values(DELETED)) simulator.update((cell) => deleteVolume(cell, name));
    const dir = await makeTempDir('release');
    cpSync(pathOf('state'), join(dir, 'state'), { recursive: true });
    const [told, owed] = await Promise.all([startWebhook(RECEIVERS.told), startWebhook(RECEIVERS.owed)]);
    // A minute after it was written, so that no repeat is due.
    const shift = (Date.parse(read('state-written-at')) - Date.now()) / 1000 + 60;
    const env = { NODE_OPTIONS: `--import ${projectPath('test/cli/jump-clock.js')}`, CLOCK_SHIFT: String(shift) };
    const exporter = await startExporter({ dir, env, config: stateConfig(simulator) });
    onTestFinished(async () => {
      await Promise.all([exporter.stop(), told.stop(), owed.stop()]);
      await removeDir(dir);
      simulator.stop();
    });

    const { value } = await settled(exporter);
    const { locks, unreleased } = JSON.parse(read('state/cells.json')).data['sim.test'];
    expect(value('afs_volume_accesses_total', { volume: 'user.elm1' })).toBe(200_010);
    expect(Math.abs(value('afs_volume_locked_since_timestamp_seconds') - locks[0][1].since)).toBeLessThan(2);
    expect(unreleased.map(([name]) => name)).toEqual(['root.cell']);

    const files = readdirSync(pathOf('state'));
    expect(KNOWN_FILES).toEqual(expect.arrayContaining(files));
    const api = async (view: string) => (await fetch(`${exporter.url}/api/v1/${view}`)).json();
    for (const file of files.filter((name) => name in LISTS)) {
      const [view, list] = LISTS[file];
      const stored = read(`state/${file}`)
        .split('\n')
        .map((line) => JSON.parse(line))
        .flatMap(({ data, entry }) => data ?? entry ?? [])
        .map(({ id }) => id);
      expect(stored).not.toEqual([]);
      expect((await api(view))[list].map(({ id }) => id)).toEqual(expect.arrayContaining(stored));
    }

    // The first deletion is in the log of changes. Only the day's file can show that the second volume was there.
    if (files.includes('past')) {
      const deleted = async () => (await api('changes?kind=deleted')).changes.map(({ volume }) => volume);
      await expect.poll(deleted).toEqual([DELETED.meanwhile, DELETED.before]);
    }

    const [page] = await waitFor(() => owed.alerts('AFSPartitionFull'));
    expect(Date.parse(page.startsAt)).toBeLessThan(Date.parse(read('state-written-at')));
    simulator.update(({ servers: [{ partitions }] }) => (partitions[1].free = partitions[1].size));
    await exporter.writeConfig({ ...stateConfig(simulator), collectors: { partinfo: { interval: '1s' } } });
    exporter.signal('SIGHUP');
    await waitFor(() => told.alerts());
    expect(told.alerts().map(({ status }) => status)).toEqual(['resolved']);
    const left = readdirSync(exporter.stateDir, { recursive: true });
    expect(left.filter((name) => /damaged|format-|unread/.test(name))).toEqual([]);
  });
});
