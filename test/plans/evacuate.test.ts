import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GIB, groundOf, type ModelCell, type ModelVolume, serverOf, siteOf } from '../../lab/support/model-cell.js';
import { planEvacuation } from '../../src/plans/evacuate.js';
import type { Ground } from '../../src/plans/plan.js';
import { readAreas } from '../../src/plans/request.js';
import { atOnce } from '../../src/sliced.js';
import { volume } from '../cell/volumes.js';
import { setVolumes } from '../alerts/diagnosis/fixtures.js';
import { anyCell, expectRulesKept, RUNS } from './rules.js';

const [A1, A2, A3, B2] = ['fs1:/vicepa', 'fs2:/vicepa', 'fs3:/vicepa', 'fs2:/vicepb'];

function ground(volumes: ModelVolume[], rest: Partial<ModelCell> = {}) {
  return groundOf({ partitions: [A1, A2, A3].map((site) => ({ site, size: 100 * GIB })), volumes, ...rest });
}
const sized = (name: string, gib: number, home = A1, rest = {}) => ({ name, bytes: gib * GIB, home, ...rest });
const evacuate = (on: Ground, ...places: string[]) => atOnce(planEvacuation(on, readAreas('evacuate', places)));
const reasons = (on: Ground) => evacuate(on, 'fs1').unplaced.map(({ volume: name, reason }) => `${name} ${reason}`);

test('every plan keeps the rules after each step, and names all that it leaves', () => {
  const property = fc.property(anyCell, fc.nat(), fc.boolean(), ({ model, allowed, sites }, which, isWhole) => {
    const place = isWhole ? serverOf(sites[which % sites.length]) : sites[which % sites.length];
    const plan = evacuate(groundOf(model), place);
    expectRulesKept(model, plan, allowed);
    const left = model.volumes.flatMap(({ name, home, replicas = [] }) =>
      [`${name} ${home}`, ...replicas.map((site) => `${name}.readonly ${site}`)].filter((one) =>
        one.includes(` ${place}`),
      ),
    );
    const named = plan.unplaced
      .filter(({ reason }) => reason !== 'locked')
      .map((one) => `${one.volume} ${siteOf(one)}`);
    expect(named.sort()).toEqual(left.sort());
  });
  fc.assert(property, RUNS);
});

test('volumes are packed tightly if spreading them leaves one out', () => {
  const volumes = [44, 44, 29.5, 29.5, 29.5].map((gib, at) => sized(`v${at}`, gib));
  const partitions = [{ site: A1, size: 200 * GIB }, ...[A2, A3].map((site) => ({ site, size: 100 * GIB }))];
  expect(reasons(ground(volumes, { partitions }))).toEqual([]);
});

test('each reason to leave a volume is named', () => {
  const volumes = [
    sized('huge', 91),
    sized('kept', 1),
    sized('everywhere', 1, A2, { replicas: [A1, A2, A3] }),
    sized('half', 1, A2, { replicas: [A1, A2], release: 'old_release' }),
    sized('off', 1, A1, { offline: true }),
    sized('locked', 1, A1, { lock: 'delete' }),
    sized('-dash', 1, A2, { replicas: [A1] }),
  ];
  expect(reasons(ground(volumes, { policy: '[kept]\nregexp = kept\nsite = fs1:a' })).sort()).toEqual([
    '-dash.readonly name',
    'everywhere.readonly replicas',
    'half.readonly unfinished_release',
    'huge no_room',
    'kept policy',
    'locked locked',
    'off unavailable',
  ]);
  expect(reasons(ground([sized('v', 1)], { down: ['fs1'] }))).toEqual(['v unread']);
  expect(reasons(ground([sized('v', 1)], { down: ['fs2'], draining: [{ server: '10.0.0.3' }] }))).toEqual([
    'v no_target',
  ]);
});

test('a replica stays if its entry has no room for the new site beside the old', () => {
  const partitions = Array.from({ length: 14 }, (_, at) => ({ site: `fs${at + 1}:/vicepa`, size: 100 * GIB }));
  const withReplicas = (count: number) =>
    ground([sized('sw', 1, A2, { replicas: partitions.slice(0, count).map(({ site }) => site) })], { partitions });
  expect([reasons(withReplicas(11)), reasons(withReplicas(12))]).toEqual([[], ['sw.readonly replicas']]);
});

test('a volume that is on the disk alone is named and left', () => {
  const on = ground([]);
  setVolumes(on.cell.servers.get('fs1')!, [volume(7)]);
  expect(evacuate(on, 'fs1')).toMatchObject({ steps: [], unplaced: [{ volume: 'v7', reason: 'not_in_vldb' }] });
});

test('a replica with unreleased changes behind it is counted as a copy', () => {
  const plan = evacuate(ground([sized('sw', 10, A1, { replicas: [A1], unreleased: true })]), 'fs1');
  expect(plan.totals.bytes / GIB).toBeCloseTo(20);
  expect(plan.notes).toEqual([expect.stringContaining('Unreleased changes stay unpublished: for 1 volume')]);
});

test('the new disks of a new server count each, but folders of one file system count once', () => {
  const volumes = [sized('one', 80), sized('two', 80)];
  const withTargets = (other: number) => [
    { site: A1, size: 200 * GIB },
    ...[A2, B2].map((site) => ({ site, size: 100 * GIB, other })),
  ];
  expect(reasons(ground(volumes, { partitions: withTargets(0) }))).toEqual([]);
  expect(reasons(ground(volumes, { partitions: withTargets(5 * GIB) }))).toEqual(['two no_room']);
});

test('quotas steer a volume, and bar it only where that alert is more than information', () => {
  const volumes = [sized('v', 1, A1, { quota: 50 * GIB }), sized('p', 1, A2, { quota: 100 * GIB }), sized('q', 30, A3)];
  expect(evacuate(ground(volumes), 'fs1').steps[0].to.server).toBe('fs3');
  const on = ground(volumes, { down: ['fs3'] });
  expect(evacuate(on, 'fs1').notes).toEqual([expect.stringContaining('more than 120% of fs2 /vicepa')]);
  on.limits.isCommitmentFirm = true;
  expect(reasons(on)).toEqual(['v no_room']);
});

test('a volume that leaves its backup set is warned of', () => {
  const on = ground([sized('user.ann', 1), sized('scratch', 1)]);
  on.settings.backups = [{ name: 'homes', prefix: ['user.'], xprefix: [], exclude: false, server: 'fs1', max_age: 1 }];
  expect(evacuate(on, 'fs1').notes).toEqual([expect.stringContaining('new site of 1 volume: user.ann.')]);
});

test('a canary moves like any volume, with the advice to remove it', () => {
  const on = ground([sized('canary.fs1', 1), sized('user.ann', 1)]);
  on.settings.canary_volumes = [{ regexp: /^canary\./, where: 'canary_volumes' }];
  expect(evacuate(on, 'fs1')).toMatchObject({
    steps: [{}, {}],
    notes: [expect.stringContaining('these: canary.fs1.')],
  });
});

test('places go by any name, count once, and default to those that are draining', () => {
  const on = ground([sized('v', 1)], { draining: [{ server: '10.0.0.1', partition: '/vicepa' }] });
  expect(evacuate(on, 'FS1:a', '10.0.0.1', 'fs1').areas).toEqual([{ server: 'fs1' }]);
  expect(evacuate(on).areas).toEqual([{ server: 'fs1', partition: '/vicepa' }]);
});

test.each([
  [['fs11'], 'has no server "fs11"; did you mean fs1?'],
  [['fs1:z'], 'fs1 has no /vicepz; it has /vicepa'],
  [['fs1:'], 'expected a server, or a server and a partition'],
  [['fs1;ls'], 'got "fs1;ls"'],
  [[], 'name a server or a partition to empty'],
])('%j is refused', (places, message) => {
  expect(() => evacuate(ground([]), ...places)).toThrow(message);
});

test('no plan is made from a VLDB that may be old', () => {
  const on = ground([]);
  on.cell.vldb!.isDoubtful = true;
  expect(() => evacuate(on, 'fs1')).toThrow('a plan needs a current copy of the VLDB');
});
