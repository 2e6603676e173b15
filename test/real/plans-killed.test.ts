import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { expect, onTestFinished, test } from 'vitest';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { describeReal } from '../support/guards.js';
import { beforeEachMove, killAt, type Mover, mover, SCRIPT_GROUP } from './moving.js';
import { untilFile } from './paste.js';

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
  beforeEachMove((...fresh) => ([lab, cell] = fresh));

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
      // A write that was not answered in time may have arrived or not.
      if (exitCode === 124) cell.truth.set(id, { ...before, written: expect.stringMatching(/^(first|between) /) });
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
    expect(failed.all).toMatch(/If one of those servers is down, start it[^]*even if this was a second run/);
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
    const cutOff = () => cell.run(file, { vos: 'if [ "$1" = dump ]; then vos "$@" | head -c 30000; exit 1; fi' });
    let failed = await cutOff();
    // Rarely, and for no known reason, the first clearing-up fails. The script then asks to be run again.
    for (let runs = 1; runs < 3 && failed.all.includes('Not yet cleared up'); runs++) failed = await cutOff();
    expect(failed.all).toContain('Failed: the replica could not be copied.\n');
    expect(failed.all).toContain('So run this script again, even if this was a second run.');
    expect((await cell.entry('sw')).sites).toEqual(['2a rw', '2a ro', '3a ro']);
    await cell.expectIntact();
    expect((await cell.run(file)).exitCode).toBe(0);
  });

  /** Runs the script again, which must keep the copy on that server and say why. */
  async function expectKept(file: string, server: number, id: number, why: string) {
    const { all, exitCode } = await cell.run(file);
    expect(all).toContain(`Nothing more is cleared up, because ${why}`);
    expect(all).toContain('mend the volume by hand, and delete its note');
    expect(exitCode).toBe(1);
    expect(await cell.onDisk(server)).toContain(id);
  }

  test('a copy with later writes is kept, whichever old one someone has put in its place', async () => {
    cell.admin.settings.policy = '[all]\nsite = fs1:a';
    const id = await cell.create('user', { home: '3a' });
    const tape = `${lab.dir}/tape`;
    await lab.vos('dump', id, '-file', tape);
    const restoreOn = (server: number) =>
      lab.vos('restore', lab.host(server), 'a', 'user', '-file', tape, '-overwrite', 'full', '-nodelete');
    const { file } = await cell.plan('evacuate', 'fs3');
    await cell.run(file, { vos: `if [ "$1" = move ]; then vos "$@"; kill -KILL -${SCRIPT_GROUP}; exit; fi` });
    await cell.write(id, 'later');
    await restoreOn(3);
    await expectKept(file, 1, id, `the volume has been in use on ${lab.host(1)}:/vicepa`);

    await cell.write(id, 'latest');
    await lab.vos('zap', lab.host(1), 'a', id);
    await restoreOn(1);
    await expectKept(file, 3, id, `the copy on ${lab.host(3)}:/vicepa has later changes`);
    await lab.vos('zap', lab.host(3), 'a', id);
    expect((await cell.run(file)).exitCode).toBe(0);
  });

  test('the copy that serves is kept though a power cut has cost the note its end', async () => {
    cell.admin.settings.policy = '[all]\nsite = fs3:b';
    await cell.create('user', { home: '3a' });
    const { file } = await cell.plan('evacuate', 'fs3:a');
    await cell.run(file, { vos: killAt('move', 33) });
    const [id] = cell.truth.keys();
    await cell.write(id, 'later');
    await lab.run('sh', '-c', `sed -i '/^Dumping from clone/,$d' ${lab.dir}/plans/*/begun/${id}`);
    await expectKept(file, 3, id, 'both');
    await lab.vos('changeloc', lab.host(3), 'b', id);
    await lab.vos('zap', lab.host(3), 'a', id);
    const { all, exitCode } = await cell.run(file);
    expect(exitCode, all).toBe(0);
    await cell.expectIntact();
  });

  test("a new clone is kept while no replica is on-line, and nothing is touched under another's lock", async () => {
    cell.admin.settings.policy = '[all]\nsite = fs1:a';
    const id = await cell.create('sw', { home: '3a', replicas: ['3a'] });
    const { file } = await cell.plan('evacuate', 'fs3');
    await cell.run(file, { vos: `if [ "$1" = clone ]; then vos "$@"; kill -KILL -${SCRIPT_GROUP}; exit; fi` });
    await lab.vos('lock', id);
    const { roId } = await cell.entry(id);
    await expectKept(file, 1, roId!, "its entry has someone else's lock");
    await lab.vos('unlock', id);
    await lab.vos('offline', lab.host(3), 'a', roId!);
    await expectKept(file, 1, roId!, 'no replica is on-line');
    await lab.vos('online', lab.host(3), 'a', roId!);
    expect((await cell.run(file)).exitCode).toBe(0);
  });

  test.each(['SIGKILL', 'SIGINT'] as const)('by %s to its process group, vos ends its move', async (signal) => {
    for (const name of ['one', 'two']) await cell.create(name, { home: '3a', backup: true });
    const { file } = await cell.plan('evacuate', 'fs3');
    const [begun, sent] = ['begun', 'sent'].map((word) => `${lab.dir}/${word}-${signal}`);
    const { child } = await cell.start(file, { vos: `if [ "$1" = move ]; then : >${begun}; ${untilFile(sent)}; fi` });
    await waitFor(() => existsSync(begun), { timeout: 90_000 });
    process.kill(-child.pid!, signal);
    await writeFile(sent, '');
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
