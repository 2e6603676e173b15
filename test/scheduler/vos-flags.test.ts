import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { generateCell, mostAtOnce, startSimulator } from '../../lab/simulator/simulator.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { callsTo, only, poll, simulate } from './polling.js';

const SERVER = '127.2.0.1';
const HOLD_HELP = 'case "$*" in *-help*) while [ -e "$0" ]; do sleep 0.05; done ;; esac; exec "$@"';

test('a vos that is slow to tell its flags holds up only vos, which then uses them', async () => {
  const simulator = simulate({ servers: 1 });
  const hold = join(simulator.dir, 'hold');
  writeFileSync(hold, '');
  const { commands } = simulator.config;
  const { runs, server } = poll(simulator, {
    cell: { servers: [SERVER] },
    commands: { ...commands, vos: ['sh', '-c', HOLD_HELP, hold, ...commands.vos] },
    collectors: only({ rxdebug: '100ms', listvol: '5m', partinfo: { timeout: '5m' } }),
  });
  expect((await runs(SERVER, 'rxdebug', 2)).failure).toBeUndefined();
  expect([...callsTo(simulator, 'listvol'), ...callsTo(simulator, 'partinfo')]).toEqual([]);

  rmSync(hold);
  await waitFor(() => server(SERVER).listed);
  expect(callsTo(simulator, 'listvol', SERVER)[0].args).toContain('-format');
});

test.each([
  ['1.6', false],
  ['1.8', true],
] as const)('on a client of %s, two xstat_fs_test may run at once: %s', async (client, overlap) => {
  const simulator = startSimulator(generateCell({ servers: 3, volumes: 3 }), { client });
  onTestFinished(() => simulator.stop());
  for (const server of simulator.model.servers)
    simulator.setFault(server, { kind: 'slow', seconds: 0.8 }, 'xstat_fs_test');
  await poll(simulator, { collectors: only({ xstat: '1h' }) }).scheduler.swept();
  expect(callsTo(simulator, 'xstat_fs_test')).toHaveLength(3);
  expect(mostAtOnce(callsTo(simulator, 'xstat_fs_test')) > 1).toBe(overlap);
});
