// The rules that every plan keeps, checked on a model of the cell after each of its steps.
import fc from 'fast-check';
import { expect } from 'vitest';
import {
  fills,
  GIB,
  type ModelCell,
  type ModelVolume,
  serverOf,
  siteOf,
  takeStep,
} from '../../lab/support/model-cell.js';
import type { Plan } from '../../src/plans/plan.js';

export const RUNS = {
  seed: Number(process.env.PLAN_SEED ?? 1),
  numRuns: Number(process.env.PLAN_RUNS ?? 50),
  endOnFailure: true,
};

const rarely = <T>(value: fc.Arbitrary<T>) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 7 }, value);

/** Names are `a.N`, `b.N` or `c.N`. Classes a and b each have some of the sites, and c has all. */
export const anyCell = fc.integer({ min: 2, max: 5 }).chain((count) => {
  const servers = Array.from({ length: count }, (_, at) => `fs${at + 1}`);
  const sites = servers.flatMap((server) => [`${server}:/vicepa`, `${server}:/vicepb`]);
  const volume = fc.record({
    kind: fc.constantFrom('a', 'b', 'c'),
    gib: fc.oneof(fc.integer({ min: 1, max: 8 }), fc.integer({ min: 1, max: 45 })),
    home: fc.constantFrom(...sites),
    replicas: fc.oneof(
      fc.constant([]),
      fc.uniqueArray(fc.constantFrom(...sites), { selector: serverOf, maxLength: 3 }),
    ),
    accesses: fc.oneof(fc.constant(0), fc.nat(5000)),
    backup: fc.boolean(),
    unreleased: rarely(fc.constant(true)),
    lock: rarely(fc.constant('move')),
    offline: rarely(fc.constant(true)),
    release: rarely(fc.constantFrom('not_released' as const, 'old_release' as const)),
  });
  return fc
    .record({
      sizes: fc.array(fc.integer({ min: 100, max: 300 }), { minLength: sites.length, maxLength: sites.length }),
      volumes: fc.array(volume, { maxLength: 40, size: 'max' }),
      classes: fc.tuple(fc.subarray(sites, { minLength: 1 }), fc.subarray(sites, { minLength: 1 })),
      down: rarely(fc.constantFrom(...servers)),
      draining: rarely(fc.constantFrom(...sites)),
    })
    .map(({ sizes, volumes, classes: [a, b], down, draining }) => {
      const section = (name: string, own: string[]) =>
        `[${name}]\nregexp = ${name}\n${own.map((site, at) => `site${at} = ${site}\n`).join('')}`;
      const all = volumes.map(({ kind, gib, replicas, release, ...rest }, at): ModelVolume => {
        const own = replicas.map((site) => (serverOf(site) === serverOf(rest.home) ? rest.home : site));
        return {
          ...rest,
          name: `${kind}.${at}`,
          bytes: gib * GIB,
          replicas: own,
          release: own.length > 1 && own.at(-1) !== rest.home ? release : undefined,
        };
      });
      const held = (site: string) =>
        all.reduce(
          (sum, { home, replicas, bytes }) => sum + (home === site || replicas!.includes(site) ? bytes : 0),
          0,
        );
      const model: ModelCell = {
        // No two have the same free space, which would make them a pool.
        partitions: sites.map((site, at) => ({
          site,
          size: Math.max(sizes[at] * GIB, held(site) + GIB) + (at % 2) * 0.4 * GIB,
        })),
        volumes: all,
        policy: section('a', a) + section('b', b) + section('c', []),
        down: down ? [down] : [],
        draining: draining ? [{ server: serverOf(draining), partition: draining.split(':')[1] }] : [],
      };
      return { model, allowed: { a, b, c: sites } as Record<string, string[]>, sites };
    });
});

/** Takes the plan's steps on the model. */
export function expectRulesKept(model: ModelCell, plan: Plan, allowed: Record<string, string[]>) {
  const closed = (model.draining ?? []).map(({ server, partition }) => `${server}:${partition}`);
  const touched = new Set<string>();
  for (const step of plan.steps) {
    const [from, to] = [siteOf(step.from), siteOf(step.to)];
    const before = { ...model.volumes.find(({ name }) => name === step.volume)! };
    const { home, replicas = [], offline, release, backup } = takeStep(model, step);
    const isWaiting = release === 'not_released' && step.kind === 'replica';
    const broken = Object.entries({
      'goes where the policy allows': allowed[step.volume[0]].includes(to),
      'goes to no place that is draining': !closed.includes(to),
      'needs no server that is down':
        !model.down?.includes(step.to.server) && (isWaiting || !model.down?.includes(step.from.server)),
      'stays below the threshold': step.bytes === 0 || fills(model).get(to)! < 0.9,
      'keeps its replicas on different servers': new Set(replicas.map(serverOf)).size === before.replicas!.length,
      'can still be released': replicas.every((site) => serverOf(site) !== serverOf(home) || site === home),
      'keeps a clone beside it': !before.replicas!.includes(before.home) || replicas.includes(home),
      'has its backup made again': step.kind === 'replica' || step.backup === backup,
      'is not off-line': step.kind === 'replica' || !offline,
      'is not half released': release !== 'old_release',
      'moves once': !touched.has(`${step.kind} ${step.volume} ${from}`),
    }).flatMap(([rule, holds]) => (holds ? [] : `${step.volume} to ${to} ${rule}`));
    expect(broken).toEqual([]);
    touched.add(`${step.kind} ${step.volume} ${to}`);
  }
  const after = fills(model);
  for (const change of plan.partitions) {
    const said = 1 - change.after.freeBytes / change.after.sizeBytes;
    expect(said, siteOf(change)).toBeCloseTo(after.get(siteOf(change))!, 3);
  }
}
