import { afterAll, afterEach, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { describeReal } from '../support/guards.js';
import { killAt, type Mover, mover, SCRIPT_GROUP } from './moving.js';
import { removeVolumes } from './paste.js';

// With PLAN_KILLS=all, vos is killed before each line that it prints, in every command that changes the cell.
const upTo = (last: number) => Array.from({ length: last }, (_, at) => at + 1);
const isFull = process.env.PLAN_KILLS === 'all';
const KILLS = isFull
  ? { move: upTo(47), clone: upTo(12), addsite: upTo(3), remove: upTo(8), backup: upTo(8), restore: upTo(8) }
  : { move: [30, 37], remove: [3] };
const WITHIN_A_SERVER = isFull ? upTo(47) : [27];

describeReal('a script that is killed and run again', () => {
  let lab: Lab;
  let cell: Mover;
  beforeAll(async () => void (lab = await startLab({ servers: 4, inMemory: true })));
  beforeEach(() => void (cell = mover(lab)));
  afterEach(() => removeVolumes(lab));
  afterAll(() => lab.stop());

  async function killAndRunAgain(area: string, vos: string, between = async () => {}) {
    const { file } = await cell.plan('evacuate', area);
    const killed = await cell.run(file, { vos });
    expect(killed.signal, killed.all).toBe('SIGKILL');
    await between();
    const { all, exitCode } = await cell.run(file);
    expect(all).toContain('is empty, in the VLDB and on disk.');
    expect(exitCode, all).toBe(0);
    await cell.expectIntact();
    for (const server of [1, 3]) expect(await lab.vos('status', lab.host(server))).toContain('No active transactions');
  }

  test.each(Object.entries(KILLS).flatMap(([verb, writes]) => writes.map((write) => [verb, write] as const)))(
    'with vos %s at its write %i',
    async (verb, write) => {
      cell.admin.settings.policy = '[all]\nsite = fs1:a';
      const id = await cell.create('sw', { home: '3a', replicas: ['3a'], backup: true });
      if (verb === 'restore') await cell.write(id, 'secret');
      await killAndRunAgain('fs3', killAt(verb, write));
      expect((await cell.entry(id)).sites).toEqual(['1a rw', '1a ro']);
    },
  );

  test.each(WITHIN_A_SERVER)('with a move within a server at its write %i, and a user who writes', async (write) => {
    cell.admin.settings.policy = '[all]\nsite = fs3:b';
    const id = await cell.create('user', { home: '3a', backup: true });
    const before = cell.truth.get(id)!;
    await killAndRunAgain('fs3:a', killAt('move', write), async () => {
      const words = `printf %-12s between | timeout 2 afsio fidwrite -vnode ${id}.2.2 -cell ${lab.name} -force 2>&1`;
      const { stdout, exitCode } = await lab.spawn('sh', '-c', words);
      if (stdout === '' && exitCode === 0) cell.truth.set(id, { ...before, written: 'between'.padEnd(12) });
    });
  });

  test.each(isFull ? ['move', 'dump', 'restore'] : [])('with vos %s in the midst of its copy', async (verb) => {
    const shape = verb === 'move' ? { home: '3a' } : { home: '2a', replicas: ['3a'] };
    cell.admin.settings.policy = '[all]\nsite = fs1:a';
    await cell.create('large', { ...shape, kilobytes: 60_000 });
    const isCopying = `vos status ${lab.host(1)} -localauth | grep -q packetRead`;
    const watch = `(for try in $(seq 2000); do ${isCopying} && break; done; kill -KILL -$group $$) >/dev/null 2>&1 9>&- &`;
    await killAndRunAgain('fs3', `if [ "$1" = ${verb} ]; then group=${SCRIPT_GROUP}; ${watch} fi`);
  });

  test.each(isFull ? [4, 3] : [])('after fs%i has lost its power in the midst of a move', async (server) => {
    cell.admin.settings.policy = '[all]\nsite = fs4:a';
    await cell.create('large', { home: '3a', kilobytes: 60_000, backup: true });
    const { file } = await cell.plan('evacuate', 'fs3');
    const { child } = await cell.start(file);
    await waitFor(() => lab.vos('status', lab.host(4)), { until: (text) => text.includes('packetRead'), interval: 1 });
    await lab.cutPower(server);
    const failed = await child;
    await lab.boot(server);
    await lab.startServer(server);
    expect(failed.all).toContain('Failed: vos move failed. What it left could not be cleared up yet');
    // If the source has crashed, the target goes on waiting for the rest of the copy.
    if (server === 3)
      await lab
        .cutPower(4)
        .then(() => lab.boot(4))
        .then(() => lab.startServer(4));
    // The target keeps a half-written file that no volume owns. A move can fail on it once, which starts a salvage.
    await cell.run(file);
    const { all, exitCode } = await cell.run(file);
    expect(exitCode, all).toBe(0);
    await cell.expectIntact();
  });

  test('after a dump that was cut off, the old replica stays and the partial one goes', async () => {
    await cell.create('sw', { home: '2a', replicas: ['2a', '3a'] });
    const { file } = await cell.plan('evacuate', 'fs3');
    const failed = await cell.run(file, { vos: 'if [ "$1" = dump ]; then vos "$@" | head -c 30000; exit 1; fi' });
    expect(failed.all).toContain('Failed: the replica could not be copied.\n');
    expect((await cell.entry('sw')).sites).toEqual(['2a rw', '2a ro', '3a ro']);
    await cell.expectIntact();
    expect((await cell.run(file)).exitCode).toBe(0);
  });

  test.each(['SIGKILL', 'SIGINT'] as const)('by %s to its process group, vos ends its move', async (signal) => {
    for (const name of ['one', 'two']) await cell.create(name, { home: '3a', backup: true });
    const { file } = await cell.plan('evacuate', 'fs3');
    const begun = `${lab.dir}/begun-${signal}`;
    const { child } = await cell.start(file, { vos: `if [ "$1" = move ]; then : >${begun}; sleep 1; fi` });
    await waitFor(() => lab.run('test', '-f', begun).then(() => true));
    process.kill(-child.pid!, signal);
    const first = await child;
    if (signal === 'SIGINT') expect(first.all).toMatch(/Done: 1\..*Left: 1\.\nThe script has stopped/);
    const { all, exitCode } = await cell.run(file);
    expect(all).toContain('Done: 1. Done before: 1.');
    expect(exitCode, all).toBe(0);
    await cell.expectIntact();
  });
});

// Its elections take minutes.
if (isFull)
  describeReal('a cell with three database servers', () => {
    test('loses nothing when one is restarted, or stays down', { timeout: 900_000 }, async () => {
      const lab = await startLab({ servers: 4, dbs: 3, inMemory: true });
      onTestFinished(() => lab.stop());
      const cell = mover(lab);
      await cell.create('user', { home: '4a', backup: true });
      for (const name of ['one', 'two', 'three']) await cell.create(name, { home: '1a', replicas: ['1a', '4a'] });
      cell.admin.settings.policy = '[all]\nsite = fs2:a';
      const { file } = await cell.plan('evacuate', 'fs4');

      // The server misses the first new site, and is back before the script reads the entry again.
      const bos = (verb: string) => `bos ${verb} ${lab.host(3)} vlserver -localauth`;
      const restart = `${bos('shutdown')} -wait; vos "$@"; status=$?; ${bos('startup')}; sleep 1; exit $status`;
      const vos = `if [ "$1" = restore ] && mkdir ${lab.dir}/restarted 2>/dev/null; then ${restart}; fi`;
      const restarted = await cell.run(file, { vos });
      expect(restarted.all).toContain(`because the vlserver on ${lab.host(3)} is not in step`);
      expect(restarted.exitCode, restarted.all).toBe(0);
      await cell.expectIntact();

      await cell.create('late', { home: '4a' });
      const late = await cell.plan('evacuate', 'fs4');
      await lab.bos('shutdown', lab.host(3), 'vlserver', '-wait');
      const { all, exitCode } = await cell.run(late.file);
      expect(exitCode, all).toBe(0);
    });
  });
