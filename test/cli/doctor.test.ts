import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startHttp } from '../notify/fixtures.js';
import { FS2, simulate } from './simulated.js';

test('each fault is one FAIL with its cure, and no secret is shown', async () => {
  const { simulator, run } = simulate((cell) => (cell.policy += '\n[old]\nregexp = old\nsite = 127.2.0.99:a\n'));
  simulator.setFault(FS2, { kind: 'refused' });
  const receiver = await startHttp();
  receiver.answer = 403;
  const { stdout, stderr, exitCode } = await run(['doctor', '--send-test'], {
    state_dir: join(simulator.dir, 'policy.ini', 'state'),
    alerting: { receivers: [{ type: 'slack', url: `${receiver.url}/hunter2` }] },
  });
  expect(stdout.match(/^FAIL.*\n {6}.*/gm)).toEqual([
    expect.stringMatching(/127.2.0.2: no answer from its .*\n.*exclude_servers/),
    expect.stringMatching(/names no server of the cell: 127.2.0.99\n/),
    expect.stringMatching(/state_dir .* cannot be written\n/),
    expect.stringMatching(/receiver slack: .*403/),
  ]);
  expect(stdout).toMatch(/\n4 faults to mend.\n$/);
  expect(stdout + stderr).not.toContain('hunter2');
  expect(exitCode).toBe(1);
});

test('without vos it names the package and checks the rest; without --send-test it sends nothing', async () => {
  const { simulator, run } = simulate();
  const receiver = await startHttp();
  const { stdout, exitCode } = await run(['doctor'], {
    commands: { ...simulator.commands, vos: [join(simulator.dir, 'absent')] },
    alerting: { receivers: [{ type: 'webhook', url: receiver.url }] },
  });
  expect(stdout).toMatch(/^FAIL +commands.vos: .*install openafs-client/);
  expect(stdout).toMatch(/note +1 receiver configured; --send-test tries them\n\n1 fault to mend.\n$/);
  expect(receiver.requests).toEqual([]);
  expect(exitCode).toBe(1);
});

test('a backup set that selects nothing and a site that does not exist are faults, and notes of check', async () => {
  const { simulator, run } = simulate((cell) => (cell.policy += `\n[old]\nregexp = old\nsite = ${FS2}:z\n`));
  const backups = [
    { name: 'typo', prefix: ['usr.'] },
    { name: 'users', prefix: ['user.'] },
  ];
  const config = { cells: [{ ...simulator.config.cells[0], backups }] };
  const faults = [`The policy names ${FS2} /vicepz, which does not exist`, 'The backup set typo selects no volume'];
  expect((await run(['doctor'], config)).stdout.match(/(?<=^FAIL +)\S.*/gm)).toEqual(faults);
  const { notes } = JSON.parse((await run(['check', '--json'], config)).stdout);
  expect(notes.map(({ summary }) => summary)).toEqual([
    ...faults,
    expect.stringContaining('class old matches no volume'),
  ]);
});
