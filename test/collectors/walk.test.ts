import { expect, test } from 'vitest';
import { createServer } from '../../src/cell/cell.js';
import { walkConnections } from '../../src/collectors/walk.js';

test('a walk waits for its turn, but not for the walks of a closer look', async () => {
  const value = { held: [], waitingForClients: 0 };
  const poll = { server: createServer('fs1'), poller: { isCheap: () => true }, ask: async () => ({ ok: true, value }) };
  const walks = async (isUnhurried) => !!(await walkConnections(poll, 'fileserver', { every: 600, isUnhurried }));
  expect([await walks(true), await walks(false), await walks(true), await walks(false)]).toEqual([
    true,
    true,
    false,
    false,
  ]);
});
