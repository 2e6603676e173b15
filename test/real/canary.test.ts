import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createCanary } from '../../lab/support/canary.js';
import { type Exporter, runExporter, startExporter } from '../../lab/support/exporter.js';
import { fetchText } from '../../lab/support/http.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { collectorsEvery, readAgain } from '../../lab/support/quick.js';
import { parseScrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { describeReal } from '../support/guards.js';
import { inject } from '../support/inject.js';

const WRITES = 'pwrite64,pwritev,pwritev2';
const OTHERS = { discovery: '1h', vldb: '1s', partinfo: '1h' };
const WELL = { write: 'ok', read: 'ok', create: 'ok' };

describeReal('canaries on a real cell', () => {
  let lab: Lab, exporter: Exporter;
  const cells = [{ auth: 'localauth', canary_volumes: ['canary\\.'] }];
  const run = (...args: string[]) => runExporter(args, { lab, client: 'localauth', config: { cells } });
  const start = (others: Record<string, string> = OTHERS) => {
    const collectors = { ...collectorsEvery(others), canary: { interval: '200ms', timeout: '3s' } };
    return startExporter({ lab, client: 'localauth', config: { cells, collectors } });
  };
  const readings = async (from = exporter) =>
    JSON.parse(await fetchText(`${from.url}/api/v1/server?name=${lab.host(1)}`)).canaries ?? [];

  /** Each operation as `ok`, its code or `hangs`; or else the reason why there are none. */
  async function stateOf(partition: string) {
    const reading = (await readings()).find(({ volume }) => volume === `canary.fs1.${partition}`);
    const results = Object.entries<{ error?: string; code?: number }>(reading?.operations ?? {});
    const words = results.map(([name, { error, code }]) => [name, error ? (code ?? 'hangs') : 'ok']);
    return reading?.setupFault ?? reading?.untried ?? Object.fromEntries(words);
  }
  const seen = (partition: string) => expect.poll(() => stateOf(partition), { timeout: 30_000, interval: 100 });
  const counter = async (name: string) => {
    const stats = await lab.run('xstat_fs_test', lab.host(1), '-collID', 2, 3, '-onceonly');
    return Number(new RegExp(`(\\d+) ${name}\\b`).exec(stats)[1]);
  };

  /** Gives the function that ends the fault. `filter` chooses among the partition's files. */
  async function failWrites(
    partition: string,
    fault: string,
    filter = ['-size', '512c', '-not', '-path', '*/special/*'],
  ) {
    const paths = (await lab.on(1, 'find', `/vicep${partition}/AFSIDat`, '-type', 'f', ...filter)).split('\n');
    return inject(await lab.pid(1, 'dafileserver'), WRITES, fault, paths);
  }

  beforeAll(async () => void (lab = await startLab({ servers: 1, inMemory: true })));
  afterAll(async () => {
    await exporter?.stop();
    await lab?.stop();
  });

  test("doctor's commands make them, replace nothing when pasted twice, and a reading leaves no callback", async () => {
    const lines = (await run('doctor')).stdout.match(/(?<=\$ ).*/g);
    for (const line of lines) await lab.run('--localauth', 'sh', '-c', line);
    const { stdout, exitCode } = await run('doctor');
    expect(stdout.match(/^ok +canary .*work$/gm)).toHaveLength(3);
    expect([stdout.includes('$ '), exitCode]).toEqual([false, 0]);
    await lab.run('--localauth', 'sh', '-c', `${lines[0]}; true`);
    expect(await lab.vos('examine', 'canary.fs1.a')).toMatch(/ 3 K +On-line/);
    expect(await counter('nCBs')).toBe(0);
    // Each run of doctor has a port of its own, and the server may already have dropped the first.
    expect(await counter('host_NonDeletedHosts')).toBeOneOf([1, 2]);
  });

  test("the accesses of earlier readings are not taken for users'", async () => {
    const { value } = parseScrape((await run('once')).stdout);
    expect(await lab.vos('examine', 'canary.fs1.a')).toContain(' 35 accesses');
    expect(value('afs_volume_accesses_today', { volume: 'canary.fs1.a' })).toBe(0);
  });

  test('two exporters share them with no failure, through backups, dumps and moves that all work', async () => {
    const second = await start();
    onTestFinished(async () => void (await second.stop()));
    exporter = await start();
    await seen('a').toEqual(WELL);
    let isAtWork = true;
    const watch = async (one: Exporter) => {
      const failures = [];
      const look = async () => failures.push(...(await readings(one)).filter((r) => /"error"/.test(JSON.stringify(r))));
      await waitFor(async () => (await look(), !isAtWork), { timeout: 90_000, interval: 50 });
      return failures;
    };
    const watching = Promise.all([exporter, second].map(watch));
    try {
      await lab.vos('backupsys');
      await lab.vos('dump', 'canary.fs1.a', '-file', `${lab.dir}/dump`);
      await lab.vos('move', 'canary.fs1.a', lab.host(1), 'a', lab.host(1), 'b');
      await waitFor(readings, { until: (all) => all.filter(({ partition }) => partition === '/vicepb').length === 2 });
      await lab.vos('move', 'canary.fs1.a', lab.host(1), 'b', lab.host(1), 'a');
      await lab.vos('offline', lab.host(1), 'a', 'canary.fs1.a');
      await seen('a').toBe('it is off-line');
      await lab.vos('online', lab.host(1), 'a', 'canary.fs1.a');
      await seen('a').toEqual(WELL);
    } finally {
      isAtWork = false;
    }
    expect(await watching).toEqual([[], []]);
  });

  test('one that is closed, over quota, large or gone is a note, and fails nothing', async () => {
    await createCanary(lab, 'canary.closed', 1, 'b', 'rl');
    await lab.createVolume('canary.large', 1, 'b', { dataK: 2000 });
    await lab.vos('setfields', 'canary.fs1.a', '-maxquota', 1);
    await lab.vos('remove', '-id', 'canary.fs1.c');
    const { status, notes } = JSON.parse((await run('check', '--json')).stdout);
    expect(notes.map(({ summary }) => summary).sort()).toEqual([
      expect.stringMatching(/canary.closed .*ACL/),
      expect.stringMatching(/canary.fs1.a .*over its quota/),
      expect.stringMatching(/canary.large .*holds over 1 MiB/),
      expect.stringContaining('no canary on /vicepc'),
    ]);
    expect(status).not.toBe('CRITICAL');
    await seen('a').toBe('it is over its quota');
    expect((await exporter.metrics()).all('afs_canary_success', { partition: '/vicepa' })).toEqual([]);
    for (const name of ['canary.closed', 'canary.large']) await lab.vos('remove', '-id', name);
    await lab.vos('setfields', 'canary.fs1.a', '-maxquota', 100);
    await createCanary(lab, 'canary.fs1.c', 1, 'c');
    await seen('c').toEqual(WELL);
  });

  test('a partition that is full, or has no inodes, fails only what users could not do', async () => {
    await lab.fill(1, 100);
    await seen('c').toEqual({ ...WELL, write: 108 });
    const { value } = await exporter.metrics();
    const success = (operation: string) => value('afs_canary_success', { partition: '/vicepc', operation });
    expect([success('write'), success('read')]).toEqual([0, 1]);
    await lab.fill(1, 0);
    await seen('c').toEqual(WELL);

    const cell = ['--target', readFileSync(`${lab.dir}/supervisor.pid`, 'utf8').trim(), '--mount'];
    await execa('nsenter', [...cell, 'mount', '-o', 'remount,nr_inodes=60', lab.fileOf(1, 'vicepc')]);
    const useUp = () => lab.on(1, 'sh', '-c', 'cd /vicepc && seq -f x%g 60 | xargs touch; true');
    await waitFor(() => useUp().then(() => stateOf('c')), { until: ({ create }) => create === 28 });
    expect(await stateOf('c')).toEqual({ ...WELL, create: 28 });
    await lab.on(1, 'sh', '-c', 'rm /vicepc/x*');
    await seen('c').toEqual(WELL);
  });

  test.each([
    ['gives errors', 'error=EIO', { ...WELL, write: 108 }],
    ['hangs', 'delay_enter=60s', { write: 'hangs' }],
  ])('a disk that %s is seen, and hides no other partition', async (_, fault, expected) => {
    const end = await failWrites('a', fault);
    await seen('a').toEqual(expected);
    await readAgain(exporter, 'canary');
    expect([await stateOf('a'), await stateOf('b'), await stateOf('c')]).toEqual([expected, WELL, WELL]);
    await end();
    await seen('a').toEqual(WELL);
  });

  test('a canary whose headers cannot be written is left alone, so that the file server does not abort', async () => {
    const pid = await lab.pid(1, 'dafileserver');
    // What fails depends on the call at which the fault begins, so it begins between two rounds.
    await exporter.stop();
    await failWrites('c', 'error=EROFS', []);
    exporter = await start({ ...OTHERS, listvol: '1s', probe: '1s' });
    await seen('c').toEqual({ write: 108 });
    // A failing canary calls for probes of the volumes that were written lately, and it is one of them.
    await readAgain(exporter, 'listvol');
    const looks = async () => (await exporter.metrics()).value('afs_closer_looks_total', { look: 'volumes' });
    await expect.poll(looks).toBeGreaterThan((await looks()) + 1);
    await readAgain(exporter, 'canary', 8);
    expect([await stateOf('c'), await lab.pid(1, 'dafileserver')]).toEqual([{ write: 108 }, pid]);
  });
});
