import { expect, test } from 'vitest';
import { now } from '../../../src/clock.js';
import { volume } from '../../cell/volumes.js';
import { setBlocked, setVolumes, smallCell, stopClock } from './fixtures.js';

const read = (id: number, accessesToday: number, rest = {}) => volume(id, { accessesToday, ...rest });

function blockedCell() {
  stopClock();
  const world = smallCell();
  setBlocked(world.fs1, 14, [{ address: '192.0.2.77', calls: 19 }]);
  return {
    ...world,
    run: (service = 'fileserver') => world.diagnose('AFSBlockedConnections', { server: 'fs1', service }),
  };
}

test("it names the clients, and the volumes by their recent rate before the day's count", () => {
  const { fs1, run } = blockedCell();
  setVolumes(fs1, [read(1, 90_000), read(2, 10), read(3, 0)], { ago: 130 });
  setVolumes(fs1, [read(1, 90_000), read(2, 5010), read(3, 0)], { ago: 30 });
  expect(run()).toEqual({
    facts: [
      'Clients with most calls: 192.0.2.77 (19 calls).',
      'Busiest volumes, as listed 30s ago: v2 (50 accesses a second), v1 (90,000 accesses today).',
    ],
    commands: ['rxdebug fs1 7000', 'bos getlog -server fs1 -file FileLog -cell example.org'],
  });
});

test('servers that block together name the replicas that they share', () => {
  const { fs1, fs2, fs3, run } = blockedCell();
  const replica = (id: number, accesses: number) => read(id, accesses, { kind: 'ro' });
  setBlocked(fs2, 3);
  setVolumes(fs1, [replica(1, 500), replica(2, 900), read(3, 9000)]);
  setVolumes(fs2, [replica(1, 400)]);
  setVolumes(fs3, [replica(1, 1), replica(2, 1)]);
  expect(run().facts.slice(2)).toEqual([
    'Blocked at the same time: fs2.',
    'Busy replicated volumes that they share: v1 (on 2 of them, 500 accesses today here).',
  ]);
});

test('that they share none is said only when all were listed', () => {
  const { fs1, fs2, run } = blockedCell();
  setBlocked(fs2, 3);
  expect(run().facts.slice(1)).toEqual(['Its volumes have not been listed.', 'Blocked at the same time: fs2.']);
  for (const server of [fs1, fs2]) setVolumes(server, [read(1, 0)]);
  expect(run().facts.slice(1)).toEqual([
    'As listed 0s ago, none of its volumes had been accessed today.',
    'Blocked at the same time: fs2.',
    'They share no busy replicated volume.',
  ]);
});

test('a silent ptserver is named as a cause', () => {
  const { fs3, run } = blockedCell();
  fs3.up.set('ptserver', false);
  expect(run().facts.at(-1)).toMatch(/^The ptserver on fs3 does not answer/);
});

test('for a volume server it counts transactions', () => {
  const { fs1, run } = blockedCell();
  fs1.transactions = { value: [{}, {}] as never, at: now() };
  expect(run('volserver')).toEqual({ facts: ['2 transactions open.'], commands: ['rxdebug fs1 7005'] });
});
