import { readFileSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { makeTempDir, projectPath, removeDir } from '../../lab/support/files.js';
import { GIB, groundOf } from '../../lab/support/model-cell.js';
import { planEvacuation } from '../../src/plans/evacuate.js';
import { scriptOf } from '../../src/plans/script/script.js';
import { atOnce } from '../../src/sliced.js';

const capture = (name: string) => readFileSync(projectPath(`test/afs/captures/udebug-${name}.txt`), 'utf8');
const SYNC = capture('sync-site');
const SECOND = capture('follower');
const THIRD = SECOND.replaceAll('127.1.0.2', '127.1.0.3');
const STARTED = THIRD.replace(/^Last yes vote for.*/m, 'Last yes vote not cast yet ');
const thirdIs = (flags: string) => SYNC.replace('dbcurrent=1, up=1 beaconSince=1', flags);
const DOWN = thirdIs('dbcurrent=0, up=0 beaconSince=0');

function ground() {
  const partitions = [1, 2, 3].map((server) => ({ site: `fs${server}:/vicepa`, size: 100 * GIB }));
  return groundOf({ partitions, volumes: [{ name: 'user.ann', bytes: GIB, home: 'fs1:/vicepa' }] });
}
const planOf = (on = ground()) => atOnce(planEvacuation(on, [{ server: 'fs1' }]));

/** Runs shell text in place of the steps. A server with no answer is silent, and the script's long pauses are left out. */
async function run(answers: (string | undefined)[], steps: string, { vos = '', before = '' } = {}) {
  const dir = await makeTempDir('plan');
  onTestFinished(() => removeDir(dir));
  await mkdir(join(dir, 'bin'));
  const databases = answers.map((_, at) => `127.1.0.${at + 1}`);
  const tools = { udebug: 'cat "$2" || { : >"$2.silent"; exec sleep 100; }', vos: `echo "$1" >>calls\n${vos}` };
  for (const [name, text] of Object.entries(tools))
    await writeFile(join(dir, 'bin', name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  for (const [at, text] of answers.entries()) if (text) await writeFile(join(dir, databases[at]), text);
  await writeFile(join(dir, 'started'), STARTED);
  // The script's patience with a server ends as soon as that one is known to be silent, and not on a slow machine.
  const patience = 'for n in $(seq 900); do [ -f "$host.silent" ] && break; command sleep 0.1; done';
  const quick = `sleep() { case $1 in 5) tries=$((tries + 25)) ;; 3 | 0.5) ${patience} ;; *) command sleep "$1" ;; esac; }`;
  const script = scriptOf({ ...planOf(), databases });
  const input = `${script.slice(0, script.indexOf('start "$@"'))}${quick}\n${before}\nstart\n${steps}\n`;
  const env = { PATH: `${dir}/bin:${process.env.PATH}`, AFS_PLAN_DIR: join(dir, 'notes') };
  const { all, exitCode } = await execa('sh', { input, env, cwd: dir, all: true, reject: false });
  return { all, exitCode, calls: (await execa('cat', ['calls'], { cwd: dir, reject: false })).stdout.split('\n') };
}

test.each([
  ['all are in step', [SYNC, SECOND, THIRD]],
  ['one is down for good', [DOWN, SECOND, undefined]],
  ['there is only one', [undefined]],
])('the script starts if %s', async (_, answers) => {
  const { all, exitCode } = await run(answers, '');
  expect({ all, exitCode }).toEqual({ all: expect.stringMatching(/^Steps in/), exitCode: 0 });
});

test.each([
  ['one has started, and the sync site has not noticed', [SYNC, SECOND, STARTED], '127.1.0.3 is not in step'],
  ['the sync site takes one that answers for down', [DOWN, SECOND, THIRD], '127.1.0.3 is not in step'],
  ['one votes, but has an old copy', [thirdIs('dbcurrent=0, up=1 beaconSince=1'), SECOND, THIRD], 'not in step'],
  ['there is no sync site', [capture('no-quorum'), SECOND, THIRD], 'no sync site'],
  ['the sync site is recovering', [SYNC.replace('state 1f', 'state 1'), SECOND, THIRD], 'no sync site'],
])('the script waits, and then refuses, if %s', async (_, answers, reason) => {
  const { all, exitCode } = await run(answers, '');
  expect(all).toMatch(new RegExp(`Waiting.*${reason}.*\\n.*cannot start.*${reason}`));
  expect(exitCode).toBe(2);
});

test('several database servers need udebug', async () => {
  const { all, exitCode } = await run([SYNC, SECOND, THIRD], '', { before: 'command() { [ "$2" != udebug ]; }' });
  expect({ all, exitCode }).toEqual({ all: expect.stringMatching(/^udebug, .* not on the PATH/), exitCode: 2 });
});

test('a reading during which a server has started is not acted on, and the script stops', async () => {
  const vos = 'if [ "$1" = listvldb ]; then cp started 127.1.0.3; echo no such entry; exit 1; fi';
  const step = 'move_volume 7 user.ann fs1:/vicepa fs2:/vicepa\n';
  const { all, exitCode, calls } = await run([SYNC, SECOND, THIRD], `${step}${step}end`, { vos });
  expect(all).toMatch(/No longer there: 0\.[^]*has stopped, because the vlserver on 127.1.0.3/);
  expect({ exitCode, calls }).toEqual({ exitCode: 1, calls: ['listaddrs', 'listvldb'] });
});

test('nothing is zapped while a server is not in step', async () => {
  const steps = 'cp started 127.1.0.3; note=note; discard 8 fs2:/vicepa';
  const { calls } = await run([SYNC, SECOND, THIRD], steps, { vos: 'echo Total number: 1; echo 8' });
  expect(calls).toEqual(['listaddrs', 'listvol']);
});

test('the plan names every database server, and warns of one that has yet to vote', () => {
  const on = ground();
  const [first, second] = on.cell.servers.values();
  const peers = [second.addresses, ['10.9.9.9']].map((addresses) => ({ addresses, up: true, current: true }));
  const follower = { version: [1, 1], peers: [], hasYetToVote: false };
  first.holdsDatabases = second.holdsDatabases = true;
  first.ubik.set('vlserver', { value: { isSyncSite: true, hasQuorum: true, version: [1, 1], peers }, at: 0 } as never);
  second.ubik.set('vlserver', { value: follower, at: 0 } as never);
  expect(planOf(on)).toMatchObject({ databases: ['10.0.0.1', '10.0.0.2', '10.9.9.9'], notes: [] });
  follower.hasYetToVote = true;
  expect(planOf(on).notes).toEqual([expect.stringContaining('The VLDB on fs2 is not in step')]);
});
