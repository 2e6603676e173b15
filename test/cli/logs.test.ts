import { appendFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashSync } from 'bcryptjs';
import { expect, onTestFinished, test } from 'vitest';
import { ctime } from '../../lab/simulator/ctime.js';
import { generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { makeTempDir, removeDir } from '../../lab/support/files.js';
import { startFollower } from '../../lab/support/follower.js';
import { freePort } from '../../lab/support/http.js';
import { collectorsEvery } from '../../lab/support/quick.js';
import { cellsSchema } from '../../src/cell/settings.js';

const PATIENCE = { timeout: 60_000, interval: 200 };
const call = () =>
  `${ctime(Math.floor(Date.now() / 1000))} [17] EVENT AFS_SRX_RmFile CODE 0 NAME oak HOST 192.0.2.4 ID 5 FID 536870912:1:1 STR diary \n`;

async function server() {
  const dir = await makeTempDir('logs');
  onTestFinished(() => removeDir(dir));
  mkdirSync(join(dir, 'log'));
  const [audit, port] = [join(dir, 'log/audit'), await freePort()];
  const args = ['--log-dir', join(dir, 'log'), '--audit-log', audit];
  async function start(...more: string[]) {
    const follower = await startFollower(`127.0.0.1:${port}`, join(dir, 'state'), [...args, ...more]);
    onTestFinished(async () => void (await follower.kill()));
    return follower;
  }
  return { dir, audit, port, args, start };
}

test("its counts go on through a stop and a kill, and its state has no file's name", async () => {
  const { dir, audit, start } = await server();
  let follower = await start();
  const calls = async () =>
    (await follower.metrics()).value('afs_audit_calls_total', { operation: 'RemoveFile', result: 'ok' });
  let written = 0;
  for (const end of ['stop', 'kill', 'stop'] as const) {
    appendFileSync(audit, call().repeat(10));
    await expect.poll(calls, PATIENCE).toBe((written += 10));
    await follower[end]();
    appendFileSync(audit, call().repeat(5));
    follower = await start();
    await expect.poll(calls, PATIENCE).toBe((written += 5));
  }
  await follower.stop();
  const state = readdirSync(join(dir, 'state')).map((name) => readFileSync(join(dir, 'state', name), 'utf8'));
  // A kill in the midst of a save may have left a second file.
  expect(state.join()).toContain('192.0.2.4');
  expect(state.join()).not.toMatch(/diary|oak/);
});

test.each([
  [['--show-users', '--web.listen-address', ':0'], /--show-users would show .* give a --web\.config\.file/],
  [['--audit-log', '/'], /--audit-log: \/ is not a regular file/],
  [['--log-dir', process.execPath], /--log-dir: .* is no folder/],
])('it refuses %j', async (flags, message) => {
  const { exitCode, stderr } = await runExporter(['logs', ...(await server()).args, ...flags]);
  expect({ exitCode, stderr }).toEqual({ exitCode: 2, stderr: expect.stringMatching(message) });
});

test.each([
  [{ logs_url: 'http://fs1:17001' }, 'the URL needs {server}'],
  [{ logs_url: '{server}:17001' }, 'expected a URL'],
  [{ logs_url: 'http://me:hunter2@{server}' }, 'under logs_basic_auth'],
  [{ logs_basic_auth: { username: 'me' } }, 'give one of password and password_file'],
])('the exporter refuses %j', (cell, message) => {
  const { error } = cellsSchema('/').safeParse([cell]);
  expect(error.message).toContain(message);
  expect(error.message).not.toContain('hunter2');
});

test("the exporter gives the follower's password, and shows users only where it is private itself", async () => {
  const { dir, audit, port, start } = await server();
  writeFileSync(join(dir, 'web.yml'), `basic_auth_users: {exporter: '${hashSync('hunter2', 4)}'}`);
  await start('--show-users', '--web.config.file', join(dir, 'web.yml'));
  const simulator = startSimulator(generateCell({ servers: 1, volumes: 3 }));
  onTestFinished(simulator.stop);

  async function seenWith(password: string, args: string[] = []) {
    const logs = {
      logs_url: `http://127.0.0.1:${port}/{server}/..`,
      logs_basic_auth: { username: 'exporter', password },
    };
    const collectors = collectorsEvery({ discovery: '5m', logs: '200ms' });
    const config = { ...simulator.config, cells: [{ ...simulator.config.cells[0], ...logs }], collectors };
    const exporter = await startExporter({ config, args });
    // A caller is named for only two minutes.
    appendFileSync(audit, call());
    const api = async (path: string) => (await fetch(`${exporter.url}/api/v1/${path}`)).text();
    await expect
      .poll(async () => (await api('activity')) + exporter.logs(), PATIENCE)
      .toMatch(/192\.0\.2\.4|logs_basic_auth/);
    const seen = [await api('activity'), await api('collectors'), exporter.logs()].join();
    await exporter.stop();
    expect(seen).not.toContain(password);
    return seen;
  }
  expect(await seenWith('hunter2')).toContain('"users":[{"name":"oak"');
  expect(await seenWith('hunter2', ['--web.listen-address', ':0'])).not.toContain('"oak"');
  expect(await seenWith('mistyped')).toContain('wants a user and a password; check logs_basic_auth');
});
