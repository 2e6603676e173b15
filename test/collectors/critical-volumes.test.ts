import { expect, test } from 'vitest';
import { OFF_LINE } from '../../src/afs/rx/file-service.js';
import { failingSites } from '../../src/checks/reach.js';
import { criticalVolumes } from '../../src/collectors/critical-volumes.js';
import { noteHeldCalls } from '../../src/cell/held-calls.js';
import { restarts } from '../../src/cell/users-calls.js';
import { now } from '../../src/clock.js';
import { cellOf, entry, readVldb } from '../checks/cell-builder.js';

const PROMPT = { seconds: 0.01 };
const LATE = { seconds: 8 };
const UNANSWERED = { seconds: 10, error: 'no answer in time' };

const sound = () => undefined;
const crashing = (server) => restarts.set(server, [now() - 70, now() - 40, now() - 10]);
const restartedOnce = (server) => restarts.set(server, [now() - 10]);
function hanging(server) {
  const calls = ['192.0.2.7', '192.0.2.8'].map((address) => ({ address, call: address, serial: 1 }));
  for (const ago of [30, 0]) noteHeldCalls(server, calls, { at: now() - ago });
}

test.each([
  ['is silent on a prompt server', undefined, [PROMPT, PROMPT], 1],
  ['is silent on a server that is late', undefined, [PROMPT, LATE], 0],
  ['is silent on a server that has just hung', undefined, [UNANSWERED, PROMPT], 0],
  ['is refused by a server that is late', OFF_LINE, [PROMPT, LATE], 1],
  ['is silent on a server whose calls hang', undefined, [PROMPT, PROMPT], 0, hanging],
  ['is refused by a server whose calls hang', OFF_LINE, [PROMPT, PROMPT], 1, hanging],
  ['is silent on a server that keeps restarting', undefined, [PROMPT, PROMPT], 0, crashing],
  ['is refused by a server that keeps restarting', OFF_LINE, [PROMPT, PROMPT], 0, crashing],
  ['is refused by a server that has restarted once', OFF_LINE, [PROMPT, PROMPT], 1, restartedOnce],
])('counts the sites that are at fault when one %s', async (_, answer, probes, atFault, prepare = sound) => {
  const cell = cellOf(1);
  const root = entry('root.cell', 10, ['1a']);
  readVldb(cell, [root]);
  cell.servers.get('fs1').probes = probes;
  prepare(cell.servers.get('fs1'));
  const collectors = { probe: { interval: 10, timeout: 10 }, vldb: { enabled: true } };
  const context = { config: () => ({ collectors }), shard: { number: 1 } };
  await criticalVolumes.collect({
    poller: { cell, settings: { critical_volumes: ['root.cell'] }, context },
    askDatabase: async () => ({ ok: true, value: root }),
    fileService: async () => ({ getVolumeStatus: async () => answer }),
  });
  const volume = cell.criticalVolumes.get('root.cell');
  expect(volume.sites.map(({ result }) => result.error)).toEqual([expect.any(String)]);
  expect(failingSites(cell, volume)).toHaveLength(atFault);
});
