import { chmodSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Exporter, runExporter, startExporter, untilReady } from '../../lab/support/exporter.js';
import { followServer, type LogsService } from '../../lab/support/follower.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { alertingAtOnce, collectorsEvery, insist, readAgain, told } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook, type Webhook } from '../../lab/support/webhook.js';
import {
  bosHosts,
  bosNoauth,
  bosRestartTimes,
  bosRestricted,
  bosUsers,
  isOpen,
} from '../../src/afs/parsers/bos-settings.js';
import type { Command } from '../../src/afs/command.js';
import { run } from '../../src/afs/runner/run.js';
import { runOverRx } from '../../src/afs/rx/run-over-rx.js';
import { RxConnection } from '../../src/afs/rx/connection.js';
import { RxSocket } from '../../src/afs/rx/socket.js';
import { accessBy } from '../afs/access.js';
import { describeReal } from '../support/guards.js';

const PATIENCE = { timeout: 60_000, interval: 250 };
const OURS = [
  'AFSProcessCrashed',
  'AFSServerInsecure',
  'AFSAdministratorsChanged',
  'AFSServerMisconfigured',
  'AFSDataLost',
];
const FILE_BYTES = 300_000;

describeReal('who is doing it, and why it broke', () => {
  let lab: Lab, webhook: Webhook, exporter: Exporter, followers: LogsService[];
  const ids: Record<string, number> = {};
  const api = async (path: string) => (await fetch(`${exporter.url}/api/v1/${path}`)).json();
  const page = (name: string) =>
    waitFor(() => webhook.alerts(name).findLast(({ status }) => status === 'firing'), PATIENCE);
  const textOf = ({ annotations }) => Object.values(annotations).join('\n');
  const admin = (...words: string[]) => execa(lab.prefix()[0], [...lab.prefix('localauth').slice(1), ...words]);

  /** The answers over the exporter's own socket and by the tool. */
  async function bothWays<T>(command: (host: string) => Command<T>) {
    const [socket, peer] = [new RxSocket(() => true), { address: lab.address(2), port: 7007 }];
    const connection = new RxConnection(socket, peer, 1);
    const own = await runOverRx(command(peer.address), { socket, peer, connection: () => connection, timeout: 30 });
    socket.close();
    return [
      own,
      await run(
        command(peer.address),
        accessBy((tool) => [...lab.prefix(), tool]),
        { timeoutMs: 30_000 },
      ),
    ];
  }

  beforeAll(async () => {
    [lab, webhook] = await Promise.all([startLab({ servers: 2, audit: true }), startWebhook()]);
    ids.hot = await lab.restoreVolume('proj.hot', 2, 'a', { rights: 'rl', entries: { data: FILE_BYTES } });
    ids.frail = await lab.restoreVolume('user.oak', 2, 'b', { rights: 'rl', entries: { diary: FILE_BYTES } });
    await lab.bos('adduser', lab.host(2), 'founder');
    process.kill(await lab.pid(1, 'ptserver'), 'SIGABRT');
    await waitFor(async () => (await lab.bos('status', lab.host(1), '-long')).includes('due to signal 6'), PATIENCE);
    followers = await Promise.all([1, 2].map((server) => followServer(lab, server, '--show-users')));
    const every = { discovery: '5m', vldb: '5m', udebug: '5m', bos: '1s', access: '1s', logs: '500ms' };
    const collectors = {
      ...collectorsEvery(every),
      peers: { enabled: true, interval: '1s' },
      probe: { enabled: false },
    };
    const config = {
      cells: [{ logs_url: 'http://{server}:17001', critical_volumes: [] }],
      collectors,
      alerting: alertingAtOnce(webhook),
    };
    exporter = await startExporter({ lab, config });
    await untilReady(exporter);
  });

  afterAll(async () => {
    await Promise.allSettled([exporter, webhook, ...(followers ?? [])].map((one) => one?.stop()));
    await lab?.stop();
  });

  test('an old crash, an old administrator and an ordered restart raise nothing, and an idle server names nobody', async () => {
    await lab.bos('restart', lab.host(2), 'dafs');
    await lab.startServer(2);
    await readAgain(exporter, 'bos', 2);
    await expect.poll(() => api('activity'), PATIENCE).toMatchObject({ clients: [], unknownOn: [] });
    expect(OURS.flatMap((name) => webhook.alerts(name))).toEqual([]);
  });

  test("the bosserver tells the exporter's socket what it tells bos", async () => {
    await lab.bos('setrestart', lab.host(2), 'sun 16:05', '-general');
    const answers = [];
    for (const command of [bosUsers, bosHosts, bosRestartTimes, bosRestricted]) {
      const [own, tool] = await bothWays<unknown>(command);
      expect(tool).toMatchObject(own);
      answers.push(own.ok && own.value);
    }
    expect(answers).toMatchObject([['founder'], { cell: lab.name }, { general: 'at sun 4:05 pm' }, false]);
    expect((await bothWays(bosNoauth)).map(isOpen)).toEqual([false, false]);
  });

  test('a reader is named with its volume, by a running exporter and by `top` alone', async () => {
    const loop = 'for _ in $(seq 1200); do afsio fidread -fid "$0" -cell lab.test >/dev/null; sleep 0.2; done';
    const reader = lab.spawn('sh', '-c', loop, `${ids.hot}.2.2`);
    onTestFinished(() => void reader.kill());
    const clients = [
      { address: '127.0.0.1', servers: [lab.host(2)], sentBytesPerSecond: expect.toSatisfy((rate) => rate > 10_000) },
    ];
    await expect
      .poll(() => api('activity'), PATIENCE)
      .toMatchObject({ clients, volumes: [{ name: 'proj.hot' }], users: [{ name: 'anonymous' }] });
    const asked = await runExporter(['top', '--url', exporter.url, '--server', 'fs2']);
    expect(asked.stdout).toMatch(/^127\.0\.0\.1 .*fs2\.lab\.test$[^]*^proj\.hot /m);
    // It measures for four seconds, and on a busy machine the reader may stand still for that long.
    const alone = async () => JSON.parse((await runExporter(['top', '--json'], { lab })).stdout);
    await expect.poll(alone, { timeout: 120_000 }).toMatchObject({ clients, volumes: [{ name: 'proj.hot' }] });
  });

  test('noauth mode pages, `doctor` fails, and the line that is offered ends it', async () => {
    await lab.bos('setauth', lab.host(2), 'off');
    const alert = await page('AFSServerInsecure');
    expect(alert.labels).toMatchObject({ severity: 'critical', server: lab.host(2) });
    expect((await bothWays(bosNoauth)).map(isOpen)).toEqual([true, true]);
    expect((await runExporter(['doctor'], { lab })).stdout).toContain('FAIL  fs2.lab.test: it is in noauth mode');
    await lab.run('sh', '-c', /^bos setauth .*/m.exec(textOf(alert))[0]);
    await expect.poll(() => told(webhook, 'AFSServerInsecure'), PATIENCE).toEqual(['firing', 'resolved']);
  });

  test('a key that others can read, a new administrator and another CellServDB each warn', async () => {
    chmodSync(lab.fileOf(1, 'etc/server/KeyFileExt'), 0o644);
    await lab.bos('addhost', lab.host(2), 'fs2.lab.test');
    await lab.bos('adduser', lab.host(2), 'mallow');
    await insist(() => admin('pts', 'createuser', 'sorrel', '-localauth'));
    await admin('pts', 'adduser', 'sorrel', 'system:administrators', '-localauth');

    await expect
      .poll(() => told(webhook, 'AFSServerInsecure', { server: lab.host(1), severity: 'warning' }), PATIENCE)
      .toEqual(['firing']);
    await expect
      .poll(() => webhook.alerts('AFSAdministratorsChanged').map(textOf).join(), PATIENCE)
      .toSatisfy(
        (text) =>
          /mallow .* the UserList on fs2/.test(text) &&
          /sorrel .* system:administrators/.test(text) &&
          !text.includes('founder'),
      );
    expect((await page('AFSServerMisconfigured')).labels).toMatchObject({
      server: lab.host(2),
      setting: 'database_servers',
    });
    expect((await api('differences')).cells[0].settings).toContainEqual({
      name: 'Database servers',
      values: [
        expect.objectContaining({ hurtsUsers: false }),
        { value: 'fs1.lab.test, fs2.lab.test', servers: [lab.host(2)], hurtsUsers: true },
      ],
    });
    await lab.bos('removehost', lab.host(2), 'fs2.lab.test');
  });

  test("a salvage that deletes a file warns, names the volume, and keeps no file's name", async () => {
    const files = readdirSync(lab.fileOf(2, 'vicepb'), { recursive: true }).map((name) =>
      join(lab.fileOf(2, 'vicepb'), String(name)),
    );
    rmSync(files.find((file) => statSync(file).size === FILE_BYTES));
    await lab.bos('salvage', lab.host(2), 'b', ids.frail, '-forceDAFS');
    const text = textOf(await page('AFSDataLost'));
    expect(text).toMatch(/SalsrvLog on fs2\.lab\.test said .*, of user\.oak: "Vnode 2 .* is missing; vnode deleted"/);
    expect(JSON.stringify([text, await api('events')])).not.toContain('diary');
    const offered = /^bos getlog .*/m.exec(text)[0].replace(`-cell ${lab.name}`, '-localauth');
    expect((await admin('sh', '-c', offered)).stdout).toContain('diary');
  });

  test('a crash gives the program, the time and the signal, and is still known after a restart of the exporter', async () => {
    process.kill(await lab.pid(2, 'dafileserver'), 'SIGSEGV');
    const alert = await page('AFSProcessCrashed');
    expect(alert.annotations.summary).toBe('fileserver on fs2.lab.test crashed, with signal 11 (SIGSEGV)');
    expect(textOf(alert)).toMatch(/ended with signal 11 \(SIGSEGV\) at \d{4}-.* UTC[^]*core file/);
    exporter.signal('SIGTERM');
    await exporter.exited;
    exporter = await exporter.restart();
    const scrape = await readAgain(exporter, 'bos');
    expect(scrape.all('afs_process_crash_timestamp_seconds')).toMatchObject([{ labels: { server: lab.host(2) } }]);
    expect(told(webhook, 'AFSProcessCrashed')).toEqual(['firing']);
  });
});
