import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../lab/simulator/generate.js';
import {
  bytesThatMustMove,
  fills,
  GIB,
  groundOf,
  type ModelCell,
  skewedCell,
  spread,
  takeStep,
} from '../../lab/support/model-cell.js';
import { type BalanceWishes, planBalance } from '../../src/plans/balance/index.js';
import { atOnce } from '../../src/sliced.js';
import { anyCell, expectRulesKept, RUNS } from './rules.js';

const balance = (model: ModelCell, wishes: Partial<BalanceWishes> = {}) =>
  atOnce(planBalance(groundOf(model), { areas: [], ...wishes }));

/** Each server has one partition of 100 GiB, with volumes of these sizes in GiB. */
function cellOf(...servers: number[][]): ModelCell {
  return {
    partitions: servers.map((_, at) => ({ site: `fs${at + 1}:/vicepa`, size: 100 * GIB })),
    volumes: servers.flatMap((sizes, at) =>
      sizes.map((gib, number) => ({ name: `v${at + 1}.${number}`, bytes: gib * GIB, home: `fs${at + 1}:/vicepa` })),
    ),
  };
}

function balanced(model: ModelCell, wishes: Partial<BalanceWishes> = {}) {
  const plan = balance(model, wishes);
  for (const step of plan.steps) takeStep(model, step);
  return plan;
}

const many = (count: number, gib: number) => new Array<number>(count).fill(gib);

test('every plan keeps the rules after each step, and its limit on bytes', () => {
  const limit = fc.option(fc.nat(100), { nil: undefined });
  const property = fc.property(anyCell, fc.boolean(), limit, ({ model, allowed }, accesses, gib) => {
    const maxBytes = gib === undefined ? undefined : gib * GIB;
    const before = spread(model);
    const plan = balance(model, { accesses, maxBytes });
    expect(plan.totals.bytes).toBeLessThanOrEqual(maxBytes ?? Infinity);
    expect(model.volumes.filter(({ name, lock }) => lock && plan.steps.some(({ volume }) => volume === name))).toEqual(
      [],
    );
    expectRulesKept(model, plan, allowed);
    if (!accesses) expect(spread(model)).toBeLessThanOrEqual(before + 0.001);
  });
  fc.assert(property, RUNS);
});

test('a cell that has just been balanced gets an empty plan, even if it could not be evened out', () => {
  const property = fc.property(anyCell, ({ model }) => {
    balanced(model);
    expect(balance(model).steps).toEqual([]);
  });
  fc.assert(property, RUNS);
});

test.each([1, 2, 3])('skewed cell %i ends within 5 points, for little more than the bytes that must move', (seed) => {
  const model = skewedCell(seededRandom(seed * 7919), 5, 2000);
  const least = bytesThatMustMove(model);
  const { totals } = balanced(model);
  expect(spread(model)).toBeLessThanOrEqual(5);
  expect(totals.bytes / least).toBeLessThan(1.2);
});

test('a very large volume goes to the one partition that can hold it, when others have made way', () => {
  const model = cellOf([70], [25, 25, 20, ...many(10, 1)], many(10, 1), many(10, 1));
  model.partitions[1].size = 200 * GIB;
  const { totals } = balanced(model);
  expect(spread(model)).toBeLessThanOrEqual(5);
  expect(totals.bytes / GIB).toBeLessThan(1.2 * 145);
});

test('no plan has two moves that each wait for the room that the other frees', () => {
  expect(balance(cellOf([45, 43], [38, 38])).steps).toEqual([]);
});

test('a cell within the tolerance gets an empty plan', () => {
  expect(balance(cellOf(many(44, 1), many(40, 1))).steps).toEqual([]);
  expect(balance(cellOf(many(44, 1), many(40, 1)), { within: 2.5 }).steps).toHaveLength(1);
});

test('a large volume is exchanged for smaller ones if no single move helps', () => {
  const model = cellOf([30, 30], [20, 20]);
  expect(balanced(model).steps).toHaveLength(2);
  expect(spread(model)).toBeLessThan(1);
});

test('a partition that is full of other files does not stop the rest, and tiny volumes stay', () => {
  const model = cellOf([0.000002], many(60, 1), many(20, 1));
  model.partitions[0].other = 97 * GIB;
  const { steps, notes } = balanced(model);
  expect(steps.filter(({ from }) => from.server === 'fs1')).toEqual([]);
  expect(fills(model).get('fs2:/vicepa')! - fills(model).get('fs3:/vicepa')!).toBeLessThan(0.05);
  expect(notes).toEqual([expect.stringContaining('points apart')]);
});

test('partitions that the policy keeps apart are evened out among themselves', () => {
  const model = cellOf(many(80, 1), many(60, 1), many(30, 1), many(10, 1));
  model.policy =
    '[x]\nregexp = v[12]\nsite1 = fs1:a\nsite2 = fs2:a\n[y]\nregexp = v[34]\nsite1 = fs3:a\nsite2 = fs4:a\n';
  balanced(model);
  expect([...fills(model).values()].map((fill) => Math.round(100 * fill))).toEqual([72, 68, 22, 18]);
});

test('only the places that are named take part, and no canary moves', () => {
  const ground = groundOf(cellOf([20, 20], [], []));
  const plan = () => atOnce(planBalance(ground, { areas: [{ server: 'fs1' }, { server: 'fs3' }] }));
  expect(plan().steps).toMatchObject([{ to: { server: 'fs3' } }]);
  ground.settings.canary_volumes = [{ regexp: /^v1\./, where: 'canary_volumes' }];
  expect(plan().steps).toEqual([]);
});

test('accesses are evened out if asked, and not again while the moves have reset their counts', () => {
  const model = cellOf(many(20, 2), many(20, 2), many(20, 2));
  for (const volume of model.volumes.slice(0, 9)) volume.accesses = 1000;
  expect(balance(model).steps).toEqual([]);
  const { accesses } = balanced(model, { accesses: true });
  expect(accesses!.map(({ after }) => after)).toEqual([3000, 3000, 3000]);
  expect(spread(model)).toBeLessThanOrEqual(5);
  for (const volume of model.volumes) if (volume.moved) volume.accesses = 0;
  expect(balance(model, { accesses: true })).toMatchObject({ steps: [], notes: [expect.stringContaining('too low')] });
});
