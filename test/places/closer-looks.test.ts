import { afterEach, expect, test, vi } from 'vitest';
import { createServer } from '../../src/cell/cell.js';
import { lookCloser, looksTaken, type Means } from '../../src/places/closer-looks.js';

afterEach(() => vi.restoreAllMocks());

/** The seconds at which a listing is started, if one is wanted whenever `isWanted` says. */
async function listings(isWanted: (second: number) => boolean, canRun: (second: number) => boolean = () => true) {
  const [server, taken] = [createServer('fs1'), [] as number[]];
  let second = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => second * 1000);
  const means = {
    poller: { context: { config: () => ({ collectors: { probe: { interval: 10 } } }) } },
    scheduler: { runEarly: () => canRun(second) && taken.push(second) > 0 },
  } as never as Means;
  for (; second < 1200; second += 7) if (isWanted(second)) await lookCloser('listing', server, means);
  expect(looksTaken(server)).toContainEqual(['listing', taken.length]);
  return taken;
}

test('a suspicion that lasts is looked at less and less often', async () => {
  expect(await listings(() => true)).toEqual([0, 126, 371, 672, 973]);
});

test('a new suspicion does not inherit that wait', async () => {
  expect(await listings((second) => second < 380 || (second > 510 && second < 700))).toEqual([0, 126, 371, 511, 637]);
});

test('a look that could not be taken costs nothing of the budget', async () => {
  expect(
    await listings(
      (second) => second < 100,
      (second) => second > 50,
    ),
  ).toEqual([56]);
});

test.each([
  ['hung_calls', true, 1],
  ['hung_calls', false, 0],
  ['held_calls', false, 1],
])('%s, where walks go over our own socket: %s', async (look, isCheap, walks) => {
  const runUnscheduled = vi.fn(async () => undefined);
  const context = { config: () => ({ collectors: { probe: { interval: 10 } } }) };
  await lookCloser(look, createServer('fs1'), {
    poller: { context, isCheap: () => isCheap },
    scheduler: { runUnscheduled },
  });
  expect(runUnscheduled).toHaveBeenCalledTimes(walks);
});
