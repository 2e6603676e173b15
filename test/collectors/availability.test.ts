import { expect, test } from 'vitest';
import { availability } from '../../src/collectors/availability.js';
import { cellOf, entry, list, readVldb } from '../checks/cell-builder.js';

test('a partition that its last listing lacked is available once it serves, with no wait for the next', async () => {
  const cell = cellOf(1);
  const server = cell.servers.get('fs1');
  const home = entry('user.ann', 10, ['1b']);
  readVldb(cell, [home]);
  list(cell, { '1a': [] });
  server.space.set('/vicepb', { at: 0, value: { partition: '/vicepb', sizeBytes: 2, freeBytes: 1 } });
  const collectors = {
    listvol: { enabled: true },
    availability: { interval: 10 },
    probe: { timeout: 5 },
    vldb: {},
    discovery: {},
  };
  await availability.collect({
    server,
    poller: { cell, settings: { critical_volumes: [] }, context: { config: () => ({ collectors }) } },
    askDatabase: async () => ({ ok: true, value: home }),
    ask: async () => ({ ok: true, value: new Set([10]) }),
    fileService: async () => ({ getVolumeStatus: async () => 0 }),
  });
  expect(server.availability.get('/vicepb')?.value).toBe('available');
});
