import { execa } from 'execa';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { dumpOf } from '../../lab/dump.js';
import { seededRandom } from '../../lab/simulator/generate.js';
import { type Exporter, runExporter, startExporter, untilReady } from '../../lab/support/exporter.js';
import { makeTempDir, projectPath, removeDir } from '../../lab/support/files.js';
import { fetchText } from '../../lab/support/http.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { collectorsEvery, insist, readAgain } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { describeReal } from '../support/guards.js';

const SEED = Number(process.env.PAST_SEED ?? 1);
const ROUNDS = Number(process.env.PAST_ROUNDS ?? 4);
const TIMEOUT = 60_000 * (2 + ROUNDS);
const SITES = ['1a', '1b', '2a', '2b'];

interface Made {
  name: string;
  id: number;
  home: string;
  quotaK: number;
  replica?: string;
}

describeReal('the past of a real cell', () => {
  let lab: Lab;
  let dir: string;
  let exporter: Exporter;
  const volumes: Made[] = [];
  const config = {
    cells: [{ critical_volumes: ['sw.probed'], groups: [{ name: 'users', regexp: '^user\\.' }] }],
    collectors: collectorsEvery({ listvol: '1s', vldb: '1s', discovery: '5s', rxdebug: '2s', partinfo: '5s', probe: '1s' }),
  };
  const site = (where: string) => [lab.host(Number(where[0])), where[1]];
  const label = (where: string) => site(where).join(':/vicep');
  const vos = (...args: (string | number)[]) => insist(() => lab.vos(...args));
  const api = async (path: string) => JSON.parse(await fetchText(`${exporter.url}/api/v1/${path}`));
  const command = (...args: string[]) => runExporter(args, { lab, config, dir });

  async function create(name: string, home: string): Promise<Made> {
    const id = await lab.createVolume(name, Number(home[0]), home[1]);
    return volumes[volumes.push({ name, id, home, quotaK: 5000 }) - 1];
  }

  beforeAll(async () => {
    [lab, dir] = await Promise.all([startLab({ servers: 2 }), makeTempDir('past')]);
    for (let at = 0; at < 12; at++) await create(`${at % 3 ? 'user' : 'proj'}.v${at}`, SITES[at % 4]);
    await lab.createVolume('sw.probed', 1, 'a', { dataK: 20 });
  }, TIMEOUT);
  afterAll(async () => {
    await exporter?.stop();
    await lab?.stop();
    await removeDir(dir);
  });

  test('a site with only cron gets its changes from one report to the next', { timeout: TIMEOUT }, async () => {
    expect((await command('report')).stdout).toMatch(/Changes: +None\./);
    const { name, home } = volumes.pop()!;
    await lab.vos('remove', ...site(home), name);
    const { stdout, exitCode } = await command('report');
    expect([exitCode, stdout]).toEqual([0, expect.stringContaining(`${name} was deleted from ${label(home)}, with 2 KiB`)]);
  });

  test('random operations, with restarts and outages, give exactly the changes that were made', { timeout: TIMEOUT }, async () => {
    const random = seededRandom(SEED * 7919);
    const pick = <T>(items: T[]) => items[Math.floor(random() * items.length)];
    const found = async () =>
      (await api('changes?limit=5000')).changes
        .map(({ kind, id, server, partition, from, to }) => `${kind} ${id} ${from === undefined ? `${server}:${partition}` : `${from} ${to}`}`)
        .sort();
    let serial = 0;
    const acts: ((one: Made) => Promise<string | undefined>)[] = [
      async () => ((one) => `created ${one.id} ${label(one.home)}`)(await create(`user.new${serial++}`, pick(SITES))),
      async (one) => {
        if (one.replica) return undefined;
        await vos('remove', ...site(one.home), one.name);
        volumes.splice(volumes.indexOf(one), 1);
        return `deleted ${one.id} ${label(one.home)}`;
      },
      async (one) => {
        const [from, to] = [one.name, `proj.named${serial++}`];
        // A rename that meets a listing stops halfway, with the entry changed. vos finishes it from the new name.
        await lab.vos('rename', from, to).catch(() => vos('rename', to, to).catch(() => undefined));
        return `renamed ${one.id} ${from} ${(one.name = to)}`;
      },
      async (one) => {
        if (one.replica) return undefined;
        const [from, to] = [one.home, pick(SITES.filter((other) => other !== one.home))];
        await vos('move', one.name, ...site(from), ...site((one.home = to)));
        return `moved ${one.id} ${label(from)} ${label(to)}`;
      },
      async (one) => {
        await vos('setfields', one.name, '-maxquota', one.quotaK + 1000);
        return `quota ${one.id} ${1024 * one.quotaK} ${1024 * (one.quotaK += 1000)}`;
      },
      async (one) => {
        const input = dumpOf({ rights: 'rl', entries: { data: 1024 * serial++ } });
        await insist(() => execa(projectPath('lab/cell'), ['vos', lab.dir, 'restore', ...site(one.home), one.name, '-overwrite', 'full'], { input }));
        one.quotaK = 0;
        return `restored ${one.id} ${label(one.home)}`;
      },
      async (one) => {
        const { replica = pick([one.home, ...SITES.filter((other) => other[0] !== one.home[0])]) } = one;
        if (one.replica) await vos('remove', ...site(replica), `${one.name}.readonly`);
        else await vos('addsite', ...site(replica), one.name).then(() => vos('release', one.name));
        one.replica = one.replica ? undefined : replica;
        return `replica_${one.replica ? 'added' : 'removed'} ${one.id} ${label(replica)}`;
      },
      (one) => vos('backup', one.name).then(() => (one.replica ? vos('release', one.name, '-force') : undefined)).then(() => undefined),
    ];
    let turn = 0;
    const made: string[] = [];
    const act = async () => {
      for (const one of volumes.toSorted(() => random() - 0.5).slice(0, 6)) made.push(...[await acts[turn++ % acts.length](one)].filter(Boolean));
    };
    const rounds = [
      act,
      async () => {
        await exporter.kill();
        await act();
        exporter = await exporter.restart();
      },
      async () => {
        await act();
        const server = pick([1, 2]);
        await lab.stopServer(server);
        await waitFor(() => api('changes'), { until: ({ missing }) => missing.includes(lab.host(server)) });
        exporter = await exporter.restart();
        await readAgain(exporter, 'vldb');
        await lab.startServer(server);
        await waitFor(() => api('changes'), { until: ({ complete }) => complete, timeout: 90_000 });
      },
      async () => {
        await act();
        await exporter.stop();
        exporter = await exporter.restart();
      },
    ];

    exporter = await startExporter({ lab, config, dir });
    await untilReady(exporter);
    made.push(...(await found()));
    expect(made).toEqual([expect.stringMatching(/^deleted/)]);
    for (let round = 0; round < ROUNDS; round++) {
      await (round < rounds.length ? rounds[round] : pick(rounds))();
      await expect.poll(found, { timeout: 60_000, interval: 250 }).toEqual(made.sort());
      // A restore within the second of the last one would have the same dates.
      await readAgain(exporter, 'listvol');
    }
    expect(await found()).toEqual(made);
    if (process.env.PAST_ROUNDS) console.log(`seed ${SEED}: ${made.length} changes in ${ROUNDS} rounds`);
  });

  test('the inventory and the sums agree with vos listvol', { timeout: TIMEOUT }, async () => {
    let dump = '';
    const listed = await insist(async () => {
      const texts = await Promise.all([1, 2].map((server) => lab.vos('listvol', lab.host(server), '-format', '-long')));
      expect(texts.join()).not.toContain('BUSY');
      dump = texts.join('\n');
    }).then(() =>
      dump.split('BEGIN_OF_ENTRY').slice(1).map((text) => Object.fromEntries(text.split('\n').map((line) => line.split(/\s+/)).map((words) => [words[0], words[words[0] === 'serv' ? 2 : 1]]))),
    );
    const ofVos = listed.filter(({ type }) => type === 'RW').map((one) => [one.name, one.id, one.serv, one.part, 1024 * one.diskused, 1024 * one.maxquota, one.filecount].join());
    for (const args of [['--url', exporter.url], []]) {
      const { stdout, exitCode } = await command('volumes', '--format', 'csv', ...args);
      const rows = stdout.trim().split('\n').slice(1).map((line) => line.split(',').slice(0, 8).toSpliced(4, 1).join());
      expect([exitCode, rows.sort()]).toEqual([0, ofVos.sort()]);
    }
    expect((await api('volumes?kind=all')).total).toBe(listed.length);
    const scrape = await exporter.metrics();
    for (const [group, isUser] of [['users', true], ['other', false]] as const) {
      const own = listed.filter(({ type, name }) => type === 'RW' && name.startsWith('user.') === isUser);
      const sum = (key: string) => own.reduce((total, one) => total + 1024 * one[key], 0);
      const ours = ['volumes', 'used_bytes', 'quota_bytes'].map((name) => scrape.value(`afs_group_${name}`, { group }));
      expect(ours).toEqual([own.length, sum('diskused'), sum('maxquota')]);
    }
  });

  test('a volume that was probed all along has no last access until a user comes', { timeout: TIMEOUT }, async () => {
    const probed = async () => (await api('volumes?match=sw.probed')).volumes[0];
    expect(await vos('examine', 'sw.probed').then(() => lab.vos('examine', 'sw.probed'))).toContain('Last Access');
    expect(await probed()).not.toHaveProperty('lastAccessAt');
    expect(JSON.parse((await command('volumes', '--match', 'sw', '--json')).stdout).volumes[0]).not.toHaveProperty('lastAccessAt');
    await lab.read((await probed()).id, 3);
    await waitFor(async () => (await probed()).lastAccessAt);
  });

  test('many deletions at once raise the warning', { timeout: TIMEOUT }, async () => {
    while (volumes.filter(({ replica }) => !replica).length < 10) await create(`user.late${volumes.length}`, '1a');
    await waitFor(async () => (await api('volumes?limit=1')).total === volumes.length + 1);
    await readAgain(exporter, 'listvol', 2);
    for (const { name, home } of volumes.filter(({ replica }) => !replica)) await vos('remove', ...site(home), name);
    await waitFor(() => fetchText(`${exporter.url}/api/v1/problems`), { until: (text) => /AFSVolumesDeleted.*The largest first/s.test(text) });
  });
});
