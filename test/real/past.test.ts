import { constants } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { dumpOf } from '../../lab/dump.js';
import { seededRandom } from '../../lab/simulator/generate.js';
import { type Exporter, runExporter, startExporter, untilReady } from '../../lab/support/exporter.js';
import { makeTempDir, projectPath, removeDir } from '../../lab/support/files.js';
import { followServer, type LogsService } from '../../lab/support/follower.js';
import { fetchText } from '../../lab/support/http.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { collectorsEvery, insist, readAgain } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { removeFile } from '../../src/afs/rx/file-calls.js';
import { FileService } from '../../src/afs/rx/file-service.js';
import { RxSocket } from '../../src/afs/rx/socket.js';
import { describeReal } from '../support/guards.js';

/** For a long run, set PAST_ROUNDS to 20 or so. Each kind of round comes once, and the rest are drawn. */
const SEED = Number(process.env.PAST_SEED ?? 1);
const ROUNDS = Number(process.env.PAST_ROUNDS ?? 3);
const LONG = { timeout: 60_000 * (2 + ROUNDS) };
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
  let followers: LogsService[] = [];
  const volumes: Made[] = [];
  const cell = {
    critical_volumes: ['sw.probed'],
    groups: [{ name: 'users', regexp: '^user\\.' }],
    logs_url: 'http://{server}:17001',
  };
  const every = { listvol: '1s', vldb: '1s', discovery: '2s', rxdebug: '2s', partinfo: '5s', probe: '1s', logs: '1s' };
  const config = { cells: [cell], collectors: collectorsEvery(every) };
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
    [lab, dir] = await Promise.all([startLab({ servers: 2, audit: true }), makeTempDir('past')]);
    followers = await Promise.all([1, 2].map((server) => followServer(lab, server, '--show-users')));
    for (let at = 0; at < 13; at++) await create(`${at % 3 ? 'user' : 'proj'}.v${at}`, SITES[at % 4]);
    await lab.createVolume('sw.probed', 1, 'a', { dataK: 20 });
  }, LONG.timeout);
  afterAll(async () => {
    await Promise.allSettled([exporter, ...followers].map((one) => one?.stop()));
    await lab?.stop();
    await removeDir(dir);
  });

  test('a site with only cron gets its changes from one report to the next', LONG, async () => {
    expect((await command('report')).stdout).toMatch(/Changes: +None\./);
    const { name, home } = volumes.pop()!;
    await lab.vos('remove', ...site(home), name);
    const { stdout, exitCode } = await command('report');
    expect(stdout).toContain(`${name} was deleted from ${label(home)}, with 2 KiB`);
    expect(exitCode).toBe(0);
  });

  test('random operations, with restarts and outages, give exactly the changes that were made', LONG, async () => {
    const random = seededRandom(SEED * 7919);
    const pick = <T>(items: T[]) => items[Math.floor(random() * items.length)];
    const shuffled = <T>(items: T[]) =>
      items
        .map((item) => ({ item, key: random() }))
        .sort((a, b) => a.key - b.key)
        .map(({ item }) => item);
    const found = async () =>
      (await api('changes?limit=5000')).changes
        .map(
          ({ kind, id, server, partition, from, to }) =>
            `${kind} ${id} ${from === undefined ? `${server}:${partition}` : `${from} ${to}`}`,
        )
        .sort();
    let serial = 0;
    let sites = SITES;
    const acts: ((one: Made) => Promise<string | void>)[] = [
      async () => ((one) => `created ${one.id} ${label(one.home)}`)(await create(`user.new${serial++}`, pick(sites))),
      async (one) => {
        if (one.replica) return;
        await vos('remove', ...site(one.home), one.name);
        volumes.splice(volumes.indexOf(one), 1);
        return `deleted ${one.id} ${label(one.home)}`;
      },
      async (one) => {
        const [from, to] = [one.name, `proj.named${serial++}`];
        // A rename that meets a listing stops halfway, with the entry changed. vos finishes it from the new name.
        await lab.vos('rename', from, to).catch(() => vos('rename', to, to));
        return `renamed ${one.id} ${from} ${(one.name = to)}`;
      },
      async (one) => {
        if (one.replica) return;
        const [from, to] = [one.home, pick(sites.filter((other) => other !== one.home))];
        await vos('move', one.name, ...site(from), ...site((one.home = to)));
        return `moved ${one.id} ${label(from)} ${label(to)}`;
      },
      async (one) => {
        await vos('setfields', one.name, '-maxquota', one.quotaK + 1000);
        return `quota ${one.id} ${1024 * one.quotaK} ${1024 * (one.quotaK += 1000)}`;
      },
      async (one) => {
        const input = dumpOf({ rights: 'rl', entries: { data: 1024 * ++serial } });
        const words = ['vos', lab.dir, 'restore', ...site(one.home), one.name, '-overwrite', 'full'];
        await insist(() => execa(projectPath('lab/cell'), words, { input }));
        one.quotaK = Number(/^maxquota\s+(\d+)/m.exec(await examine(one.name))![1]);
        return `restored ${one.id} ${label(one.home)}`;
      },
      async (one) => {
        const { replica = pick([one.home, ...sites.filter((other) => other[0] !== one.home[0])]) } = one;
        if (one.replica) await vos('remove', ...site(replica), `${one.name}.readonly`);
        else await vos('addsite', ...site(replica), one.name).then(() => vos('release', one.name));
        one.replica = one.replica ? undefined : replica;
        return `replica_${one.replica ? 'added' : 'removed'} ${one.id} ${label(replica)}`;
      },
      async (one) => {
        const [name, home] = [`user.copy${serial++}`, pick(sites)];
        await vos('copy', one.name, ...site(one.home), name, ...site(home));
        const id = Number(/^id\s+(\d+)/m.exec(await examine(name))![1]);
        volumes.push({ name, id, home, quotaK: one.quotaK });
        return `created ${id} ${label(home)}`;
      },
      // None of these is a change.
      async (one) => {
        await vos('backup', one.name);
        if (one.replica) await vos('release', one.name, '-force');
        await vos('dump', one.name, '-file', join(dir, 'dump'));
      },
      async (one) => {
        await vos('offline', ...site(one.home), one.name);
        await readAgain(exporter, 'listvol', 1, { server: site(one.home)[0] }).catch(() => undefined);
        await vos('online', ...site(one.home), one.name);
      },
    ];
    const examine = (name: string) =>
      waitFor(() => lab.vos('examine', name, '-format'), { until: (text) => text.includes('maxquota') });
    let waiting: typeof acts = [];
    const made: string[] = [];
    const act = async ({ isWatched = true } = {}) => {
      const reachable = volumes.filter(({ home, replica = home }) => sites.includes(home) && sites.includes(replica));
      for (const one of shuffled(reachable).slice(0, 6)) {
        if (waiting.length === 0) waiting = shuffled(acts);
        const next = waiting.pop()!;
        const change = isWatched || next !== acts.at(-1) ? await next(one) : undefined;
        if (change) made.push(change);
      }
    };
    const untilMissing = (server: number) =>
      waitFor(() => api('changes'), { until: ({ missing }) => missing.includes(lab.host(server)), timeout: 90_000 });
    const reloadWith = async (keys: object, servers: number) => {
      await exporter.writeConfig({ ...config, cells: [{ ...cell, ...keys }] });
      process.kill(exporter.pid, 'SIGHUP');
      await waitFor(() => api('usage'), { until: (use) => use.servers.length === servers && use.complete });
      await readAgain(exporter, 'vldb', 2);
    };
    const rounds: Record<string, () => Promise<unknown>> = {
      'while it watches': act,
      'while it is killed': async () => {
        await exporter.kill();
        await act({ isWatched: false });
        exporter = await exporter.restart();
      },
      'before a server stops, with a restart in the outage': async () => {
        await act();
        const server = pick([1, 2]);
        await lab.stopServer(server);
        await untilMissing(server);
        exporter = await exporter.restart();
        await readAgain(exporter, 'vldb');
        await lab.startServer(server);
      },
      'before it is stopped': async () => {
        await act();
        await exporter.stop();
        exporter = await exporter.restart();
      },
      'while a server is down': async () => {
        await lab.stopServer(2);
        sites = ['1a', '1b'];
        await act();
        sites = SITES;
        await lab.startServer(2);
      },
      'before the VLDB hangs': async () => {
        await exporter.kill();
        await act({ isWatched: false });
        await lab.freeze(1, 'vlserver');
        exporter = await exporter.restart();
        await readAgain(exporter, 'listvol', 2);
        await lab.thaw(1, 'vlserver');
      },
      'after a server was left out of the configuration': async () => {
        await reloadWith(pick([{ exclude_servers: [lab.host(2)] }, { servers: [lab.address(2)] }]), 1);
        if (random() < 0.5) exporter = await exporter.restart();
        await reloadWith({}, 2);
        await act();
      },
      'before a power cut': async () => {
        await act();
        await lab.cutPower(2);
        await untilMissing(2);
        await lab.boot(2);
      },
    };

    exporter = await startExporter({ lab, config, dir });
    await untilReady(exporter);
    made.push(...(await found()));
    expect(made).toEqual([expect.stringMatching(/^deleted/)]);
    for (let round = 0; round < ROUNDS; round++) {
      const name = Object.keys(rounds)[round] ?? pick(Object.keys(rounds));
      await rounds[name]();
      await waitFor(() => api('changes'), { until: ({ complete }) => complete, timeout: 90_000 });
      await expect.poll(found, { timeout: 60_000, interval: 250, message: `acts ${name}` }).toEqual(made.sort());
      // A restore within the second of the last one would have the same dates.
      await readAgain(exporter, 'listvol');
    }
    expect(await found()).toEqual(made);
    const unnamed = async () =>
      (await api('changes?limit=5000')).changes.filter(({ by }) => !by?.includes('afs from 127.0.0.1'));
    await expect.poll(unnamed).toEqual([]);
    if (process.env.PAST_ROUNDS) console.log(`seed ${SEED}: ${made.length} changes in ${ROUNDS} rounds`);
  });

  test(
    "a user's removal of most files, and a server that registers and is removed, are one change each",
    LONG,
    async () => {
      const since = new Date().toISOString();
      const found = async () => (await api(`changes?since=${since}`)).changes.map(({ kind }) => kind).reverse();
      const names = Array.from({ length: 16 }, (_, at) => `f${at}`);
      const entries = Object.fromEntries(names.map((name) => [name, 10]));
      const id = await lab.restoreVolume('user.emptied', 1, 'a', { rights: 'rlidw', entries });
      volumes.push({ name: 'user.emptied', id, home: '1a', quotaK: 0 });
      await expect.poll(found).toEqual(['created']);
      const socket = new RxSocket(() => true);
      onTestFinished(() => socket.close());
      const { disks } = new FileService(socket, lab.address(1));
      // If an answer comes too late, the next try finds that the file has gone.
      for (const name of names)
        await waitFor(() => disks.request(0, removeFile([id, 1, 1], name), 10), {
          until: (reply) => reply?.code === 0 || reply?.code === constants.errno.ENOENT,
        });
      await expect.poll(found).toEqual(['created', 'shrunk']);

      const uuid = '00770001-0dce-1b29-ab-f8-0100027faa77';
      // Servers are compared only while both readings are good. A failure shows the exporter's warnings too.
      const untilLast = async (kind: string) => {
        await readAgain(exporter, 'discovery');
        await waitFor(() => api(`changes?since=${since}`), {
          until: ({ changes }) => changes[0].kind === kind,
          timeout: 90_000,
        });
      };
      await lab.vos('setaddrs', '-uuid', uuid, '-host', lab.address(9));
      await untilLast('server_added');
      await lab.vos('remaddrs', '-uuid', uuid);
      await untilLast('server_removed');
      expect(await found()).toEqual(['created', 'shrunk', 'server_added', 'server_removed']);
    },
  );

  test('the inventory and the sums agree with vos listvol', LONG, async () => {
    let dump = '';
    const listed = await insist(async () => {
      const texts = await Promise.all([1, 2].map((server) => lab.vos('listvol', lab.host(server), '-format', '-long')));
      expect(texts.join()).not.toContain('BUSY');
      dump = texts.join('\n');
    }).then(() =>
      dump
        .split('BEGIN_OF_ENTRY')
        .slice(1)
        .map((text) =>
          Object.fromEntries(
            text
              .split('\n')
              .map((line) => line.split(/\s+/))
              .map((words) => [words[0], words[words[0] === 'serv' ? 2 : 1]]),
          ),
        ),
    );
    const ofVos = listed
      .filter(({ type }) => type === 'RW')
      .map((one) =>
        [one.name, one.id, one.serv, one.part, 1024 * one.diskused, 1024 * one.maxquota, one.filecount].join(),
      );
    const csv = async (...args: string[]) => {
      const { stdout, exitCode } = await command('volumes', '--format', 'csv', ...args);
      const lines = stdout.trim().split('\n').slice(1);
      return [exitCode, lines.map((line) => line.split(',').slice(0, 8).toSpliced(4, 1).join()).sort()];
    };
    // Two listings at once find some volumes busy, so one reading may lack a figure.
    for (const args of [['--url', exporter.url], []])
      await expect.poll(() => csv(...args), { timeout: 90_000 }).toEqual([0, ofVos.sort()]);
    await expect.poll(async () => (await api('volumes?kind=all')).total).toBe(listed.length);
    const scrape = await exporter.metrics();
    for (const [group, isUser] of [
      ['users', true],
      ['other', false],
    ] as const) {
      const own = listed.filter(({ type, name }) => type === 'RW' && name.startsWith('user.') === isUser);
      const sum = (key: string) => own.reduce((total, one) => total + 1024 * one[key], 0);
      const ours = ['volumes', 'used_bytes', 'quota_bytes'].map((name) => scrape.value(`afs_group_${name}`, { group }));
      expect(ours).toEqual([own.length, sum('diskused'), sum('maxquota')]);
    }
  });

  test("probes do not move a volume's last access, and a user does", LONG, async () => {
    const probed = async () => (await api('volumes?match=sw.probed')).volumes[0];
    // In the outages, a server may have served a probe whose answer never came. So the date may be set by now.
    const { id, lastAccessAt } = await probed();
    const ofServer = () => waitFor(async () => /Last Access .*/.exec(await lab.vos('examine', id))?.[0]);
    const before = await ofServer();
    await waitFor(ofServer, { until: (line) => line !== before });
    await readAgain(exporter, 'listvol', 2);
    const {
      volumes: [ofCommand],
    } = JSON.parse((await command('volumes', '--match', 'sw', '--json')).stdout);
    expect([(await probed()).lastAccessAt, ofCommand.lastAccessAt]).toEqual([lastAccessAt, lastAccessAt]);
    // At the server's midnight, a few accesses can be taken for probes.
    await waitFor(() => lab.read(id, 3).then(probed), {
      until: (volume) => volume.lastAccessAt !== lastAccessAt,
      interval: 1000,
    });
  });

  test('many deletions at once raise the warning', LONG, async () => {
    while (volumes.filter(({ replica }) => !replica).length < 10) await create(`user.late${volumes.length}`, '1a');
    await waitFor(async () => (await api('volumes?limit=1')).total === volumes.length + 1);
    await readAgain(exporter, 'listvol', 2);
    for (const { name, home } of volumes.filter(({ replica }) => !replica)) await vos('remove', ...site(home), name);
    await waitFor(() => fetchText(`${exporter.url}/api/v1/problems`), {
      until: (text) => /AFSVolumesDeleted.*The largest first/s.test(text),
    });
  });
});
