import { mkdirSync, rmSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { writeFiles } from '../../lab/support/files.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { hash } from '../web/access.js';
import { startRunning } from './running.js';
import { fill, FS1, FS2, simulate } from './simulated.js';

const GOOD = { server: FS1, duration: '1h', comment: 'new disks' };

function post(url: string, body: unknown, headers = {}): Promise<{ status: number; text: string }> {
  return new Promise((resolve, reject) => {
    const options = { method: 'POST', headers: { 'content-type': 'application/json', ...headers } };
    request(`${url}/api/v1/silences`, options, async (response) => {
      resolve({ status: response.statusCode!, text: (await response.toArray()).join('') });
    })
      .on('error', reject)
      .end(typeof body === 'string' ? body : JSON.stringify(body));
  });
}

test('a silence mutes its server alone, outlasts kill -9, and its alert is announced when it is expired', async () => {
  const site = await startRunning();
  const added = await site.ask('silence', 'add', '--server', FS1, '--duration', '2h', '--comment', 'new\u001b disks');
  expect(added).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/^\w{12}\n$/) });
  site.exporter = await site.exporter.restart();
  site.simulator.update((cell) => [1, 2].forEach((server) => fill(cell, server, 0.99)));
  const paged = () => site.pager.alerts().map(({ labels }) => labels.server);
  await waitFor(paged);
  await waitFor(async () => (await site.api('status')).counts.silenced === 1);
  expect(paged()).toEqual([FS2]);
  expect((await site.ask('silence', 'list')).stdout).toMatch(
    /until .* 127.2.0.1 {2}mutes 1 alert {2}new\\x1b disks\n$/,
  );
  expect(await site.ask('check', '-H', FS1)).toMatchObject({
    exitCode: 0,
    stdout: expect.stringContaining('(silenced: new'),
  });
  const local = await runExporter(['check', '-H', FS1, '--config.file', site.exporter.configFile]);
  expect(local.exitCode).toBe(0);

  expect((await site.ask('silence', 'expire', added.stdout.trim())).exitCode).toBe(0);
  await expect.poll(paged).toEqual([FS2, FS1]);
  const { alerts } = await site.api(`history?server=${FS1}`);
  expect(alerts).toMatchObject([{ alert: 'AFSPartitionFull', mutes: [{ reason: 'Silenced: new\u001b disks' }] }]);
  expect(alerts[0]).not.toHaveProperty('muted');
  expect(await site.ask('silence', 'expire', 'none')).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('no silence has'),
  });
});

test('a silence expires by itself, and an alert that outlasts it pages again', async () => {
  const site = await startRunning((cell) => fill(cell, 1, 0.99));
  await waitFor(() => site.pager.posts);
  await post(site.exporter.url, { alert: 'afspartitionfull', partition: 'a', duration: '2s', comment: 'looking' });
  await waitFor(() => site.pager.posts.length === 2);
  expect((await site.api('silences')).silences).toMatchObject([
    { state: 'expired', alert: 'AFSPartitionFull', partition: '/vicepa' },
  ]);
  expect(site.pager.posts.map(({ body }) => body.status)).toEqual(['firing', 'firing']);
});

test('no silence that was acknowledged is lost to kill -9, and there is a limit', async () => {
  const site = await startRunning();
  const acknowledged: string[] = [];
  const add = async () => {
    const answer = await post(site.exporter.url, GOOD).catch(() => undefined);
    if (answer?.status === 201) acknowledged.push(JSON.parse(answer.text).id);
    return answer;
  };
  for (const killAfter of [1, 4, 9]) {
    const burst = Array.from({ length: 20 }, add);
    await Promise.all(burst.slice(0, killAfter + 1));
    site.exporter = await site.exporter.restart();
    await Promise.all(burst);
    const { silences } = await site.api('silences');
    expect(silences.map(({ id }) => id)).toEqual(expect.arrayContaining(acknowledged));
    await waitFor(async () => (await site.api('servers')).total === 2);
  }
  expect(acknowledged.length).toBeGreaterThan(14);
  for (let count = 0; count < 100; count++) await add();
  expect(await add()).toMatchObject({ status: 400, text: expect.stringContaining('100 silences are active') });
});

test('bad requests and other sites are refused with the cause, and a disk that fails acknowledges nothing', async () => {
  const { exporter, api } = await startRunning(undefined, undefined, { external_url: 'https://ops.example.net/afs' });
  const { url } = exporter;
  const refusals = [
    [{ ...GOOD, server: '127.2.0.11' }, 400, 'did you mean 127.2.0.1?'],
    [{ ...GOOD, server: '' }, 400, 'server is empty'],
    [{ ...GOOD, alert: 'AFSPartitonFull' }, 400, 'did you mean AFSPartitionFull?'],
    [{ ...GOOD, alert: 'AFSQuorumLost' }, 400, 'AFSQuorumLost has no server'],
    [{ ...GOOD, partition: 'z' }, 400, 'there are /vicepa'],
    [{ ...GOOD, volume: 'user.nobody' }, 400, 'no volume is called'],
    [{ ...GOOD, cell: 'sim.tset' }, 400, 'did you mean sim.test?'],
    [{ ...GOOD, sever: FS1 }, 400, 'did you mean server?'],
    [{ ...GOOD, server: undefined }, 400, 'say what to silence'],
    [{ ...GOOD, duration: '31d' }, 400, 'expected 1s to 30d'],
    [{ ...GOOD, duration: 5 }, 400, 'duration: expected text'],
    [{ ...GOOD, comment: ' ' }, 400, 'say why'],
    [{ ...GOOD, comment: 'x'.repeat(501) }, 400, 'limit of 500'],
    [{ ...GOOD, comment: 'x'.repeat(20_000) }, 413, 'over the limit'],
    ['{', 400, 'not valid JSON'],
    [GOOD, 415, 'send JSON', { 'content-type': 'text/plain' }],
    [GOOD, 403, 'another site', { origin: 'http://other.example' }],
    [GOOD, 403, 'another site', { origin: 'http://127.0.0.1:1' }],
    [GOOD, 403, 'another site', { origin: 'null' }],
    [GOOD, 403, 'another site', { 'sec-fetch-site': 'same-site' }],
    [GOOD, 403, 'external_url', { origin: 'http://rebound.example:1', host: 'rebound.example:1' }],
  ] as const;
  for (const [body, status, words, headers] of refusals) {
    expect(await post(url, body, headers)).toEqual({ status, text: expect.stringContaining(words) });
  }
  const file = join(exporter.stateDir, 'silences.json');
  mkdirSync(join(file, 'in the way'), { recursive: true });
  expect(await post(url, GOOD)).toMatchObject({ status: 503, text: expect.stringContaining('state_dir') });
  expect((await api('silences')).silences).toEqual([]);
  rmSync(file, { recursive: true });
  for (const origin of [url, 'https://ops.example.net']) expect((await post(url, GOOD, { origin })).status).toBe(201);
});

test('writing needs the flag, and the password', async () => {
  const add = ['silence', 'add', '--alert', 'AFSServerDown', '--duration', '1h', '--comment', 'why'];
  const closed = await startRunning(undefined, []);
  expect((await closed.ask(...add)).stderr).toContain('--web.enable-admin-api');
  expect((await fetch(`${closed.exporter.url}/api/v1/silences/1`, { method: 'DELETE' })).status).toBe(403);
  expect(await closed.api('silences')).toMatchObject({ writable: false, silences: [] });

  const web = join(closed.exporter.dir, 'web.yml');
  await writeFiles(closed.exporter.dir, { 'web.yml': JSON.stringify({ basic_auth_users: { ops: hash('s3cret%') } }) });
  const args = ['--web.enable-admin-api', '--web.config.file', web];
  const guarded = await startExporter({
    config: simulate().simulator.config,
    args,
    isReady: (_, logs) => logs.includes('watching'),
  });
  onTestFinished(async () => void (await guarded.stop()));
  const as = (password: string) =>
    runExporter([...add, '--url', guarded.url.replace('//', '//ops@')], { env: { AFS_EXPORTER_PASSWORD: password } });
  const refused = await as('s3cret-old');
  expect(refused.stderr).toMatch(/refused the user and password/);
  expect(refused.stderr).not.toContain('s3cret');
  expect((await as('s3cret%')).exitCode).toBe(0);
});
