import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { makeTempDir, removeDir } from '../../lab/support/files.js';
import { GIB, groundOf } from '../../lab/support/model-cell.js';
import { planBalance } from '../../src/plans/balance/index.js';
import { planEvacuation } from '../../src/plans/evacuate.js';
import { scriptOf } from '../../src/plans/script/script.js';
import { atOnce } from '../../src/sliced.js';

const partitions = ['fs1:/vicepa', 'fs2:/vicepa'].map((site) => ({ site, size: 100 * GIB }));

function script(...names: string[]) {
  const volumes = names.map((name, at) => ({
    name,
    bytes: 10 * GIB,
    home: 'fs1:/vicepa',
    backup: true,
    offline: at > 0,
  }));
  return scriptOf(atOnce(planEvacuation(groundOf({ partitions, volumes }), [{ server: 'fs1' }])));
}

test('it opens with the totals, the fill before and after, and what it leaves', () => {
  expect(script('user.ann', 'user.bo').split('\n').slice(0, 10)).toEqual([
    '#!/bin/sh',
    '# Empty fs1 in example.org.',
    '# It moves 1 read/write volume: 10 GiB in 1 step. 1 volume cannot be placed.',
    '#',
    '# Partition       Size  Before  After',
    '# fs1 /vicepa  100 GiB     20%    10%  to be emptied',
    '# fs2 /vicepa  100 GiB      0%    10%',
    '#',
    '# Not placed:',
    expect.stringContaining('#   user.bo on fs1 /vicepa: It is off-line'),
  ]);
});

test('any name stays one word of text, in a step and in a comment', async () => {
  const name = `it's $(echo x) "y"\necho z`;
  const stubbed = script(name, `${name}2`).replace(/^start "\$@"$/m, 'end() { :; }; move_volume() { printf %s "$2"; }');
  expect((await execa('sh', { input: stubbed })).stdout).toBe(name);
});

test('it changes nothing without vos, and has no release in it', async () => {
  const text = script('user.ann');
  const { stderr, exitCode } = await execa('/bin/sh', { input: text, env: { PATH: '/nowhere' }, reject: false });
  expect({ stderr, exitCode }).toEqual({ stderr: 'vos is not on the PATH. Nothing was changed.', exitCode: 2 });
  expect(text).not.toMatch(/(change|change_at|ask) release/);
});

test('a balance with nothing to do needs no vos', async () => {
  const input = scriptOf(atOnce(planBalance(groundOf({ partitions, volumes: [] }), { areas: [] })));
  expect((await execa('/bin/sh', { input, env: { PATH: '/nowhere' } })).stdout).toBe('There is nothing to move.');
});

/** Runs an evacuation with no step, or shell text in place of its end. `vos` is the body of a function. */
async function runWith(vos: string, last = 'end') {
  const dir = await makeTempDir('plan');
  onTestFinished(() => removeDir(dir));
  const input = `vos() { ${vos}; }\n${script().replace(/end\n$/, last)}`;
  return await execa('sh', { input, env: { AFS_PLAN_DIR: dir }, all: true, reject: false });
}

const heading = (count: number) => `Total number of volumes on server fs1 partition /vicepa: ${count}\\n`;

test.each([
  ['both are empty', 'Total entries: 0', heading(0), 'fs1 is empty, in the VLDB and on disk', 0],
  ['a volume has come since', 'Total entries: 0', `${heading(1)}536870912`, 'and 1 on disk', 1],
  ['the VLDB is cut short', 'VLDB entries for all servers', heading(0), 'cut short', 1],
  ['the listing is cut short', 'Total entries: 0', heading(1), 'cut short', 1],
  ['the listing is lost', 'Total entries: 0', '', 'cut short', 1],
])('an evacuation ends by what it sees, if %s', async (_, vldb, listing, words, status) => {
  const { all, exitCode } = await runWith(`case $1 in listvldb) echo ${vldb} ;; listvol) printf '${listing}' ;; esac`);
  expect({ all, exitCode }).toEqual({ all: expect.stringContaining(words), exitCode: status });
});

test.each([
  ['on-line', 200, true, true],
  ['on-line', 300, true, false],
  ['off-line', 300, true, false],
  ['busy', '', true, false],
  ['not to be found', '', true, false],
  ['not to be found', '', false, true],
])('an old replica that is %s, of %j, on disk: %s, may go for one of 200: %s', async (state, date, isOnDisk, mayGo) => {
  const steps = `from=fs1:/vicepa to=fs2:/vicepa home= lock= releasing= released=$to replica_id=8
    read_entry() { :; }
    read_volume() { state=on-line updated=200; [ $2 = $to ] || state='${state}' updated=${date}; }
    new_replica_serves`;
  const { exitCode } = await runWith(`printf '${isOnDisk ? `${heading(1)}8` : heading(0)}'`, steps);
  expect(exitCode).toBe(mayGo ? 0 : 1);
});
