import { expect, test } from 'vitest';
import { FS1, FS2, simulate } from './simulated.js';

test('evacuate prints the rest of the script, and exits 1, if something cannot be placed', async () => {
  const { stdout, stderr, exitCode } = await simulate().run(['plan', 'evacuate', FS2]);
  expect(stdout).toMatch(
    new RegExp(`^move_volume \\d+ 'user\\.\\w+' '${FS2}:/vicepa' '${FS1}:/vicepa' with-backup`, 'm'),
  );
  expect(stderr).toContain(`cannot place root.cell.readonly of ${FS2} /vicepc: Every server that may take it has`);
  expect(exitCode).toBe(1);
});

test('a place that is draining is what evacuate empties, and is left out by volspot', async () => {
  const { simulator, run } = simulate();
  const cells = [{ ...simulator.config.cells[0], draining: `${FS1}:a` }];
  const plan = await run(['plan', 'evacuate', '--json'], { cells });
  expect([JSON.parse(plan.stdout).areas, plan.exitCode]).toEqual([[{ server: FS1, partition: '/vicepa' }], 0]);
  expect((await run(['volspot', 'user.new'], { cells })).stdout).toBe(`${FS2} /vicepa\n`);
});

test('doctor says what is left on each place that is draining, and fails on one that does not exist', async () => {
  const { simulator, run } = simulate();
  const cells = [{ ...simulator.config.cells[0], draining: [`${FS1}:a`, `${FS1}:z`, '127.2.0.22'] }];
  const { stdout, exitCode } = await run(['doctor'], { cells });
  expect(stdout.match(/^.*draining.*$/gm)).toEqual([
    expect.stringMatching(/^ok +draining: 127.2.0.1:\/vicepa has \d+ volumes left/),
    expect.stringMatching(/^FAIL +draining: 127.2.0.1:\/vicepz is no partition of that server/),
    expect.stringMatching(/^FAIL +draining: 127.2.0.22 is no server of the cell/),
  ]);
  expect(exitCode).toBe(1);
});

test('stop exits 1 if users would lose something', async () => {
  expect(await simulate().run(['plan', 'stop', FS2])).toMatchObject({
    stdout: expect.stringMatching(/^Not safe to stop 127.2.0.2.\n {2}Loss: \d+ volumes with no other site/),
    exitCode: 1,
  });
});

test.each([
  [['plan', 'stop'], {}, 'missing required argument'],
  [['plan', 'balance', '--max-bytes', 'lots'], {}, 'Expected a size such as 500M'],
  [['--config.check'], { cells: [{ draining: ['fs1:/home'] }] }, 'expected a server, or a server and a partition'],
])('%j exits 2 and prints no script', async (args, config, why) => {
  expect(await simulate().run(args, config)).toMatchObject({
    stdout: '',
    stderr: expect.stringContaining(why),
    exitCode: 2,
  });
});
