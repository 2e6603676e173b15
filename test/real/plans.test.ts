import { expect, test } from 'vitest';
import { startExporter, runExporter, untilReady } from '../../lab/support/exporter.js';
import type { Lab } from '../../lab/support/lab.js';
import { describeReal } from '../support/guards.js';
import { beforeEachMove, type Mover } from './moving.js';

describeReal('plans that are run as printed', () => {
  let lab: Lab;
  let cell: Mover;
  beforeEachMove((...fresh) => ([lab, cell] = fresh));

  test('a server is emptied while users read, and nothing is published', async () => {
    const [, , , draft] = await Promise.all([
      cell.create('root.cell', { home: '3a', replicas: ['3a', '1a'], backup: true }),
      cell.create('user.ann', { home: '3b', backup: true, kilobytes: 3000 }),
      cell.create('sw.remote', { home: '1b', replicas: ['1b', '3c'] }),
      cell.create('sw.draft', { home: '3c', replicas: ['3c', '2a'] }),
    ]);
    await cell.write(draft, 'secret');
    const unborn = await cell.create('sw.unborn', { home: '2b' });
    await lab.vos('addsite', lab.host(3), 'a', unborn);

    const plan = await cell.plan('evacuate', 'fs3');
    expect(plan.exitCode, plan.stderr).toBe(0);
    const stopReading = await cell.startReading();
    const { all, exitCode } = await cell.run(plan.file);
    const { reads, faults } = await stopReading();
    expect(all).toContain('fs3.lab.test is empty, in the VLDB and on disk.');
    expect({ exitCode, faults, hasRead: reads > 0 }).toEqual({ exitCode: 0, faults: [], hasRead: true });
    expect(await cell.onDisk(3)).toEqual([]);
    await cell.expectIntact();
    for (const name of ['root.cell', 'sw.draft']) {
      const { sites } = await cell.entry(name);
      expect(sites).toHaveLength(3);
      expect(sites).toContain(sites[0].replace('rw', 'ro'));
    }
    expect((await cell.entry(unborn)).sites).toEqual(['2b rw', '2b ro -- Not released']);
    expect((await cell.run(plan.file)).all).toContain('Done: 0. Done before: 5.');
    expect((await cell.admin.run('plan', 'stop', 'fs3')).exitCode).toBe(0);
    await lab.vos('remsite', lab.host(2), 'b', unborn);
    await cell.expectWorking();
  });

  test('a cell that has changed since the plan loses nothing, and each skipped volume is named', async () => {
    const names = ['deleted', 'renamed', 'locked', 'moved', 'offline', 'replicated', 'reborn', 'grown'];
    const ids: Record<string, number> = {};
    for (const name of names) ids[name] = await cell.create(name, { home: '3a' });
    ids.written = await cell.create('written', { home: '3a', replicas: ['3a'] });
    ids.stranded = await cell.create('stranded', { home: '3a' });
    cell.admin.settings.policy = [
      '[grown]\nregexp = grown\nsite = fs2:c',
      '[stranded]\nregexp = stranded\nsite = fs4:a',
      '[rest]\nregexp = (?!grown|stranded)\nsite = fs1:a',
    ].join('\n');
    const plan = await cell.plan('evacuate', 'fs3:/vicepa');
    expect(plan.exitCode, plan.stderr).toBe(0);

    for (const name of ['deleted', 'reborn'])
      await lab.vos('remove', '-id', name).then(() => cell.truth.delete(ids[name]));
    await cell.create('reborn', { home: '3a' });
    await lab.vos('rename', 'renamed', 'other');
    await lab.vos('lock', 'locked');
    await lab.vos('move', 'moved', lab.host(3), 'a', lab.host(2), 'b');
    await lab.vos('offline', lab.host(3), 'a', 'offline');
    await lab.vos('addsite', lab.host(1), 'b', 'replicated');
    await cell.write(ids.written, 'secret');
    await lab.fill(2, 90);
    await lab.stopServer(4);
    const { all, exitCode } = await cell.run(plan.file);
    await Promise.all([lab.startServer(4), lab.fill(2, 0)]);

    const said = (name: string) => new RegExp(`volume ${name}: .*\\n +(.*)`).exec(all)?.[1];
    expect(Object.fromEntries(Object.keys(ids).map((name) => [name, said(name)]))).toEqual({
      deleted: 'Skipped: it has been deleted.',
      reborn: 'Skipped: it has been deleted.',
      renamed: expect.stringContaining('it is now called other'),
      locked: expect.stringContaining('its entry is locked'),
      moved: 'Skipped: it has been moved to fs2.lab.test:/vicepb.',
      offline: expect.stringContaining('is off-line'),
      replicated: expect.stringContaining('no release would work'),
      grown: 'Skipped: fs2.lab.test:/vicepc would be 90% full or more.',
      stranded: expect.stringContaining('fs4.lab.test:/vicepa does not answer'),
      written: expect.stringContaining('Nothing is released.'),
    });
    expect(all).toContain('Left on fs3.lab.test:/vicepa: 7 in the VLDB, and 7 on disk');
    expect(exitCode).toBe(1);
    expect((await cell.entry('locked')).isLocked).toBe(true);
    expect((await cell.entry('written')).sites).toEqual(['1a rw', '1a ro']);
    await lab.vos('unlock', 'locked');
    await lab.vos('online', lab.host(3), 'a', 'offline');
    await lab.vos('remsite', lab.host(1), 'b', 'replicated');
    await cell.expectIntact();
  });

  test('odd names and a replica with no volume behind it move, and a step can be deleted', async () => {
    const names = ['the-longest.name_of.22', 'LOCKED', 'kept'];
    for (const name of names) await cell.create(name, { home: '3a', replicas: name === 'kept' ? [] : ['3a'] });
    const orphan = await cell.create('widow', { home: '2a', replicas: ['3b'] });
    const { roId } = await cell.entry(orphan);
    await lab.vos('remove', lab.host(2), 'a', orphan);
    cell.truth.delete(orphan);
    const plan = await cell.plan('evacuate', 'fs3');
    expect(plan.exitCode, plan.stderr).toBe(0);
    const { all, exitCode } = await cell.run(await cell.save(plan.stdout.replace(/^move_volume .*'kept'.*$/m, '')));
    expect(all).toMatch(/\[3\/3\][^]*Done: 3\..* Left: 0\.\nLeft on fs3.lab.test: 1 in the VLDB, .*\n +kept \(RW\)/);
    expect(exitCode).toBe(1);
    const { sites } = await cell.entry(roId!);
    expect(sites).toEqual([expect.stringMatching(/^[124]. ro$/)]);
    expect(await lab.vos('examine', roId!)).toContain('On-line');
    await lab.vos('remove', '-id', roId!);
    await cell.expectIntact();
  });

  test('a new site that has lost its volume is made again', async () => {
    cell.admin.settings.policy = '[all]\nsite = fs1:a';
    const id = await cell.create('sw', { home: '2a', replicas: ['3a'] });
    const { file } = await cell.plan('evacuate', 'fs3');
    await lab.vos('addsite', lab.host(1), 'a', id, '-valid');
    const { all, exitCode } = await cell.run(file);
    expect(exitCode, all).toBe(0);
    expect((await cell.entry(id)).sites).toEqual(['2a rw', '1a ro']);
    await cell.expectIntact();
  });

  test('a write just before the new clone is made is not published', async () => {
    const id = await cell.create('sw', { home: '3a', replicas: ['3a'] });
    const write = `sleep 1; printf %-12s secret | afsio fidwrite -vnode ${id}.2.2 -cell ${lab.name} -force`;
    const { file } = await cell.plan('evacuate', 'fs3');
    const { all, exitCode } = await cell.run(file, { vos: `if [ "$1" = clone ]; then ${write}; fi` });
    expect(exitCode, all).toBe(0);
    cell.truth.get(id)!.written = 'secret'.padEnd(12);
    await cell.expectIntact();
  });

  test('a running exporter gives the plan that balances the cell, and then an empty one', async () => {
    const sizes = [6000, 5000, 3000, 2500, 2000, 1500, 1200, 1000, 800, 600, 500, 300];
    await Promise.all(sizes.map((kilobytes, at) => cell.create(`proj.${at}`, { home: '1c', kilobytes })));
    const exporter = await startExporter({ lab, config: { cells: [{ draining: ['fs4'] }] } });
    try {
      await untilReady(exporter);
      const places = [1, 2, 3, 4].map((server) => `fs${server}:c`);
      const plan = await runExporter(['plan', 'balance', ...places, '--url', exporter.url], { env: { PATH: '' } });
      expect(plan.exitCode, plan.stderr).toBe(0);
      const { all, exitCode } = await cell.run(await cell.save(plan.stdout));
      expect(exitCode, all).toBe(0);
      expect(await cell.onDisk(4)).toEqual([]);
      const remaining = async () => (await exporter.metrics()).all('afs_drain_remaining_volumes');
      await expect.poll(async () => (await remaining()).map(({ value }) => value)).toEqual([0, 0, 0]);
    } finally {
      await exporter.stop();
    }
    const again = JSON.parse((await cell.admin.run('plan', 'balance', 'fs1:c', 'fs2:c', 'fs3:c', '--json')).stdout);
    expect({ steps: again.steps, notes: again.notes }).toEqual({ steps: [], notes: [] });
    await cell.expectIntact();
  });
});
