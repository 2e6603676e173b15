import { expect, test } from 'vitest';
import { groundOf, type ModelVolume } from '../../lab/support/model-cell.js';
import { DATABASES } from '../../src/cell/databases.js';
import type { Ground } from '../../src/plans/plan.js';
import { stopText } from '../../src/plans/script/stop-text.js';
import { planStop } from '../../src/plans/stop.js';
import { atOnce } from '../../src/sliced.js';

const site = (server: number) => `fs${server}:/vicepa`;
const at = (name: string, home: number, ...replicas: number[]) => ({
  name,
  bytes: 1,
  home: site(home),
  replicas: replicas.map(site),
});
const ground = (volumes: ModelVolume[], down: string[] = []) =>
  groundOf({ partitions: [1, 2, 3, 4, 5].map((server) => ({ site: site(server), size: 2 ** 30 })), volumes, down });
const stop = (on: Ground, ...servers: string[]) => atOnce(planStop(on, servers));
const outcome = (on: Ground, ...servers: string[]) => {
  const { isSafe, costs } = stop(on, ...servers);
  return [isSafe ? 'safe' : 'unsafe', ...new Set(costs.map(({ kind }) => kind))].join(' ');
};

/** The first servers hold the databases, and fs1 is the sync site. */
function withDatabases(count: number, { down = [] as string[], clones = [] as string[], stale = [] as string[] } = {}) {
  const on = ground([], down);
  const holders = [...on.cell.servers.values()].slice(0, count);
  const peers = holders.slice(1).map(({ name, addresses }) => ({
    addresses,
    up: !down.includes(name),
    current: !stale.includes(name),
    isClone: clones.includes(name),
  }));
  holders.forEach((server, index) => {
    server.holdsDatabases = true;
    const value = { isSyncSite: index === 0, hasQuorum: index === 0, version: [1, 1], peers: index === 0 ? peers : [] };
    for (const service of DATABASES) {
      server.up.set(service, !down.includes(server.name));
      server.ubik.set(service, { value, at: 0 } as never);
    }
  });
  return on;
}

test('it names the volumes that users would lose', () => {
  const on = ground([at('home', 1), at('sw', 1, 1, 2, 3), at('last', 2, 1), at('pair', 2, 1, 2), at('far', 2)]);
  expect(stopText(stop(on, '10.0.0.1'))).toBe(
    [
      'Not safe to stop fs1.',
      '  Loss: 1 volume with no other site would be out of reach: home.',
      '  Loss: 1 volume would have no replica left that is known to serve: last.',
      '  Loss: 1 replicated volume could not be written or released: sw.',
      '  Note: 1 volume would be served by one replica alone: pair.',
      '',
    ].join('\n'),
  );
});

test('a replica counts only if it is released, and its server is up and is not stopped too', () => {
  const volume = at('sw', 3, 1, 2);
  expect(outcome(ground([volume]), 'fs1')).toBe('safe one_replica_left');
  expect(outcome(ground([volume]), 'fs1', 'fs2')).toBe('unsafe last_replica');
  expect(outcome(ground([volume], ['fs2']), 'fs1')).toBe('unsafe last_replica already_down');
  expect(outcome(ground([{ ...volume, release: 'not_released' }]), 'fs1')).toBe('unsafe last_replica');
  const unlisted = ground([volume]);
  unlisted.cell.servers.get('fs2')!.listings.clear();
  expect(outcome(unlisted, 'fs1')).toBe('unsafe last_replica');
});

test.each([
  [1, {}, 'fs1', 'unsafe last_database'],
  [1, {}, 'fs2', 'safe'],
  [2, {}, 'fs2', 'unsafe quorum'],
  [3, {}, 'fs2', 'safe'],
  [3, {}, 'fs1', 'safe sync_site'],
  [3, { down: ['fs3'] }, 'fs2', 'unsafe quorum already_down'],
  [3, { down: ['fs3'] }, 'fs3', 'safe already_down'],
  [3, { stale: ['fs3'] }, 'fs2', 'unsafe quorum'],
  [3, { clones: ['fs3'] }, 'fs2', 'unsafe quorum'],
  [5, { down: ['fs3'] }, 'fs2', 'safe already_down'],
])('of %i database servers with %j, stopping %s is %s', (count, state, server, expected) => {
  expect(outcome(withDatabases(count, state), server)).toBe(expected);
});

test('a database server that has just started counts only when it has voted', () => {
  const on = withDatabases(3);
  on.cell.servers.get('fs3')!.ubik.get('vlserver')!.value.hasYetToVote = true;
  expect(stop(on, 'fs2').costs).toMatchObject(
    DATABASES.map(() => ({ kind: 'quorum', summary: expect.stringContaining('fs3 will vote 75 s after starting') })),
  );
  expect(outcome(on, 'fs3')).toBe('safe');
});

test('a transaction is a loss, and a canary is none', () => {
  const on = ground([at('canary.fs1', 1), at('sw', 2)]);
  on.settings.canary_volumes = [{ regexp: /^canary\./, where: 'canary_volumes' }];
  expect(outcome(on, 'fs1')).toBe('safe');
  on.cell.servers
    .get('fs1')!
    .transactions!.value.push({ id: 1, volumeId: 536870915, procedure: 'Restore', startedAt: 0 });
  expect(stop(on, 'fs1').costs).toMatchObject([{ kind: 'transactions', isLoss: true, names: ['Restore of sw'] }]);
});

test('it says when its reading of the VLDB is old', () => {
  const on = ground([]);
  on.cell.vldb!.at -= 200;
  expect(outcome(on, 'fs1')).toBe('safe old_reading');
});

test('what has not been read is never safe', () => {
  const [noVldb, noStatus, noElection] = [ground([]), ground([]), withDatabases(3)];
  noVldb.cell.vldb = undefined;
  noStatus.cell.servers.get('fs2')!.transactions = undefined;
  noElection.cell.servers.get('fs1')!.ubik.clear();
  for (const on of [noVldb, noStatus, noElection]) expect(stopText(stop(on, 'fs2'))).toMatch(/^Not known to be safe/);
});
