import { setImmediate } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { vldb } from '../../src/collectors/vldb.js';
import { batchesOf } from '../../src/sliced.js';
import { readAnswer } from '../afs/read-answer.js';
import { cellOf } from '../checks/cell-builder.js';

vi.mock('node:timers/promises', async (original) => {
  const timers = await original<typeof import('node:timers/promises')>();
  return { ...timers, setTimeout: (_, value, options) => timers.setImmediate(value, options) };
});

const listing = (name: string) =>
  `VLDB entries for all servers \n\n${name} \n    RWrite: 10 \n    number of sites -> 1\n` +
  '       server 10.0.0.1 partition /vicepa RW Site \n\nTotal entries: 1\n';

/** The first vos prints an entry and then hangs for a while; a second answers at once. */
async function collect(fallsSilent: boolean): Promise<string[]> {
  const cell = cellOf(1);
  cell.servers.get('fs1').holdsDatabases = true;
  let runs = 0;
  const checkService = async () => cell.servers.get('fs1').up.set('vlserver', !fallsSilent);
  const poller = { cell, checkService, discovery: { update: () => undefined }, context: { onNews: () => undefined } };
  async function askDatabase(command) {
    const answer = readAnswer(command, { stdout: listing(`run${++runs}`) });
    for (let turns = runs === 1 ? 20 : 0; turns > 0; turns--) await setImmediate();
    return answer;
  }
  expect(await vldb.collect({ poller, askDatabase } as never)).toBeUndefined();
  return [...batchesOf(cell.vldb.value)].flat().map(({ name }) => name);
}

it('reads the VLDB afresh when a server falls silent during a run, and waits for one that is only slow', async () => {
  expect(await collect(true)).toEqual(['run2']);
  expect(await collect(false)).toEqual(['run1']);
});
