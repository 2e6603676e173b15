import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { canaryReadings } from '../../src/cell/canary.js';
import type { Server } from '../../src/cell/cell.js';
import { noteHeldCalls } from '../../src/cell/held-calls.js';
import { fullPackets, newClientCalls, type RefusedVolume, volumeProbes } from '../../src/cell/probe-results.js';
import { CALL_KINDS, type CallKind, noteCallCounts, usersCounts, outcomesOf } from '../../src/cell/users-calls.js';
import { now } from '../../src/clock.js';
import { judgeFileServer } from '../../src/places/file-server.js';
import { findingsOf } from '../../src/places/findings.js';
import { followVolumes } from '../../src/places/needed.js';
import { misdirectedTo, suspectVolumes, suspicionsOf } from '../../src/places/suspicions.js';
import { setVolumes, smallCell } from '../alerts/diagnosis/fixtures.js';
import { volume } from '../cell/volumes.js';

type Failures = Partial<Record<CallKind, [calls: number, failed: number]>>;

const NO_CALLS = { calls: 0, succeeded: 0 };

function servingCell() {
  const world = smallCell();
  const { fs1, report, setVldb } = world;
  setVldb([{ name: 'v1', rwId: 1, sites: ['192.0.2.1 /vicepa rw'] }]);
  Object.assign(fs1, { probes: [{ seconds: 0.001 }], serving: true });
  const setting = { cell: report.cell, findings: {}, interval: 10, isOneReading: false, knowsServers: true };
  const verdict = () =>
    Object.values(judgeFileServer(fs1, setting))
      .filter((one) => typeof one === 'string')
      .join(' ');
  return { ...world, setting, verdict, looks: () => [...suspicionsOf(setting)].map(([look]) => look) };
}

/** A minute of readings, in which these calls are spread evenly over the intervals up to `until`. */
function count(server: Server, failures: Failures, { until = 6, startedAt = 1 } = {}) {
  for (let step = 0; step <= 6; step++) {
    const share = Math.min(step, until) / until;
    const kinds = CALL_KINDS.map((kind) => {
      const [calls, failed] = failures[kind] ?? [0, 0];
      return [kind, { calls: Math.round(calls * share), succeeded: Math.round((calls - failed) * share) }];
    });
    const value = { startedAt, kinds: Object.fromEntries(kinds), stats: { operations: new Map() } };
    noteCallCounts(server, { value, at: now() - 60 + 10 * step }, 60);
  }
}

function refuse(server: Server, ...volumes: Partial<RefusedVolume>[]) {
  const usual = {
    partition: '/vicepa',
    error: 'it needs salvage',
    hasOtherSite: false,
    isAtWork: false,
    lookedUpAt: 0,
  };
  const refused = volumes.map((one, at) => ({ ...usual, id: at + 1, name: `v${at + 1}`, ...one }));
  volumeProbes.set(server, { refused, served: new Map() });
}

const callsOf = (addresses: string[]) => addresses.map((address) => ({ address, call: address, serial: 1 }));

function failCanary(server: Server, operation: string) {
  const operations = { [operation]: { seconds: 0, error: 'no space', code: 108 } };
  canaryReadings.set(server, [{ volume: 'canary.a', id: 9, partition: '/vicepa', at: now(), operations }]);
}

function fill(server: Server) {
  server.space.set('/vicepa', { value: { partition: '/vicepa', sizeBytes: 100, freeBytes: 30 }, at: now() });
  server.usedHistory.set('/vicepa', [{ at: now() - 40, value: 100 }]);
}

describe("users' failed calls", () => {
  test.each<[string, Failures, string]>([
    ['writes that fail in transfer', { write: [60, 30], store: [60, 30] }, 'suspect unconfirmed'],
    ['writes that an ACL refuses', { write: [30, 0], store: [600, 570] }, 'ok'],
    ["one user's missing files", { lookup: [600, 300] }, 'ok'],
    ['nearly every lookup', { lookup: [600, 590] }, 'suspect unconfirmed'],
    ['a few among many', { write: [600, 6] }, 'ok'],
  ])('%s', (_, failures, expected) => {
    const { fs1, verdict } = servingCell();
    count(fs1, failures);
    expect(verdict()).toBe(expected);
  });

  test('stop counting soon after a burst, and are no all-clear until some succeed', () => {
    const { fs1, verdict } = servingCell();
    count(fs1, { write: [30, 30] });
    expect(verdict()).toBe('suspect unconfirmed');
    count(fs1, { write: [30, 30] }, { until: 2, startedAt: 2 });
    expect(verdict()).toBe('recovering');
    count(fs1, { write: [30, 0] }, { startedAt: 3 });
    expect(verdict()).toBe('ok');
  });

  test('are explained by a partition that was full a moment ago', () => {
    const { fs1, verdict } = servingCell();
    count(fs1, { write: [30, 30] });
    failCanary(fs1, 'write');
    expect(verdict()).toBe('failing canary_fails /vicepa');
    fill(fs1);
    expect(verdict()).toBe('ok');
    failCanary(fs1, 'read');
    expect(verdict()).toBe('failing canary_fails /vicepa');
  });

  test.each([
    ['nobody else', { resent: 0, aborted: 0 }, 'failing reads_fail'],
    ['clients that vanish', { resent: 40, aborted: 0 }, 'suspect unconfirmed'],
    ['a client that gives up', { resent: 0, aborted: 12 }, 'suspect unconfirmed'],
  ])('reads that break off with %s to blame', (_, signs, expected) => {
    const { fs1, verdict } = servingCell();
    count(fs1, { read: [30, 12] });
    fs1.packetCounts = [
      { sent: 0, resent: 0, aborted: 0 },
      { sent: 10_000, ...signs },
    ];
    expect(verdict()).toBe(expected);
  });

  test("leave out the exporter's own, and survive a counter that wraps", () => {
    const { fs1 } = servingCell();
    const note = (calls: number, succeeded: number, own: number, at: number) => {
      const stats = {
        startedAt: 1,
        operations: new Map(),
        transfers: { fetch: { calls: 0, succeeded: 0 }, store: { calls, succeeded } },
      };
      const value = usersCounts(stats as never, new Map([['StoreData', { calls: own, succeeded: 0 }]]));
      noteCallCounts(fs1, { value, at }, 60);
    };
    note(2 ** 32 - 5, 100, 0, 0);
    note(15, 110, 3, 10);
    expect(outcomesOf(fs1, 'write')).toEqual({ calls: 17, failed: 7 });
  });

  test('start only the looks that could explain them', () => {
    const { fs1, looks } = servingCell();
    count(fs1, { lookup: [600, 0] });
    expect(looks()).toEqual([]);
    count(fs1, { write: [60, 30] }, { startedAt: 2 });
    expect(looks()).toEqual(['space', 'volumes']);
  });

  test('that go on with no volume to explain them have the VLDB read again', () => {
    const { fs1, looks } = servingCell();
    fs1.holdsDatabases = true;
    count(fs1, { lookup: [600, 60] });
    expect(looks()).toEqual(['volumes']);
    const later = performance.now() + 31_000;
    const clock = vi.spyOn(performance, 'now').mockReturnValue(later);
    onTestFinished(() => clock.mockRestore());
    expect(looks()).toEqual(['volumes', 'listing', 'entries']);
    refuse(fs1, {});
    expect(looks()).toEqual(['volumes']);
  });
});

describe('what the exporter sees for itself', () => {
  test.each([
    [newClientCalls, 'new_clients_fail'],
    [fullPackets, 'full_packets_lost'],
  ])('a question that has worked fails twice: %#', (slot, cause) => {
    const { fs1, verdict } = servingCell();
    slot.set(fs1, { failures: 50, hasWorked: false });
    expect(verdict(), 'a firewall may never have let it through').toBe('ok');
    slot.set(fs1, { failures: 1, hasWorked: true });
    expect(verdict()).toBe('recovering');
    slot.set(fs1, { failures: 2, hasWorked: true });
    expect(verdict()).toBe(`failing ${cause}`);
    fs1.bursts = Array(4).fill([true, ...Array(9).fill(true), false, true]);
    expect(verdict(), 'under loss it is only late').toBe('recovering');
    fs1.bursts = [];
    fs1.probes = [{ seconds: 4 }];
    expect(verdict(), 'a slow server fails it too').toBe('failing probe_fails');
    fs1.probes = [{ seconds: 5, error: 'no answer in time' }, { seconds: 0.2 }, { seconds: 0.001 }];
    expect(verdict(), 'and so does one that had no thread a moment ago').toBe('failing probe_fails');
  });

  test('a late probe is a suspicion, unless a lost packet or the start of a tool may have delayed it', () => {
    const { fs1, verdict } = servingCell();
    fs1.probes = [{ seconds: 1.5 }];
    expect(verdict()).toBe('suspect probe_late');
    fs1.bursts = Array(4).fill([true, ...Array(9).fill(true), false, true]);
    expect(verdict()).toBe('ok');
    Object.assign(fs1, { bursts: [], probes: [{ seconds: 1.5, isStandIn: true }] });
    expect(verdict()).toBe('ok');
  });

  test.each([
    ['calls that stay slow', [3, 3, 3], [], true],
    ['the calls that an outage held', [40], [], false],
    ['calls that wait for the disk', [3, 3, 3], [{ active: 4, waitingForClients: 0 }], true],
    ['calls that wait for their client', [3, 3, 3], [{ active: 4, waitingForClients: 4 }], false],
  ])('%s keep a page open or not', (_, means, walks, isSlow) => {
    const { fs1, setting } = servingCell();
    let seconds = 0;
    [0, ...means].forEach((mean, calls) => {
      const operations = new Map([['FetchData', { calls, succeeded: calls, seconds: (seconds += mean) }]]);
      const stats = { startedAt: 1, operations, transfers: { fetch: NO_CALLS, store: NO_CALLS } };
      noteCallCounts(fs1, { value: usersCounts(stats as never, new Map()), at: now() - 40 + 10 * calls }, 60);
    });
    fs1.activeCalls = walks.map((walk) => ({ ...walk, at: now() }));
    expect(judgeFileServer(fs1, setting).isSlow).toBe(isSlow);
  });

  test.each([
    ['minute after minute', [15, 0, 15], true],
    ['in one minute', [0, 0, 15], false],
  ])('calls that hang %s keep a page open or not', (_, means, isSlow) => {
    const { fs1, setting } = servingCell();
    let seconds = 0;
    fs1.performance = [0, ...means].map((mean, succeeded) => {
      const operations = new Map([['FetchData', { succeeded, seconds: (seconds += mean) }]]);
      return { value: { startedAt: 1, operations } as never, at: now() };
    });
    expect(judgeFileServer(fs1, setting).isSlow).toBe(isSlow);
  });

  test('new clients wait for a silent ptserver, even if it is one of three', () => {
    const { fs1, fs3, verdict } = servingCell();
    newClientCalls.set(fs1, { failures: 2, hasWorked: true });
    fs3.downSince.set('ptserver', now() - 3600);
    expect(verdict()).toBe('affected');
  });

  test.each([
    ['the only database server', [true, false], 'affected', 'failing'],
    ['one of two database servers', [true, true], 'affected', 'ok'],
    ['a server with no database', [false, true], 'failing new_clients_fail', 'ok'],
  ])('new clients fail while %s loses most packets', (_, holds, expected, databases) => {
    const { fs1, fs2, fs3, setting, setVldb, verdict } = servingCell();
    setVldb([1, 2].map((rwId) => ({ name: `v${rwId}`, rwId, sites: [`192.0.2.${rwId} /vicepa rw`] })));
    [fs2, fs3].forEach((server, at) => (server.holdsDatabases = holds[at]));
    for (const { up } of [fs2, fs3]) up.set('vlserver', true);
    fs2.bursts = Array(12).fill([true, ...Array(10).fill(false), true]);
    newClientCalls.set(fs1, { failures: 2, hasWorked: true });
    expect([verdict(), judgeFileServer(fs2, setting).cause]).toEqual([expected, 'packets_lost']);
    expect(findingsOf(setting).find(({ kind }) => kind === 'databases').state).toBe(databases);
  });

  test.each<[string, Partial<RefusedVolume>[], string]>([
    ['one', [{}], 'ok'],
    ['two', [{}, {}], 'failing volumes_refused /vicepa'],
    ['two on different partitions', [{}, { partition: '/vicepb' }], 'failing volumes_refused'],
    ['two that a vos is at work on', [{ isAtWork: true }, { isAtWork: true }], 'ok'],
    ['two replicas with other sites', [{ hasOtherSite: true }, { hasOtherSite: true }], 'ok'],
    ['two unused ones that were taken off-line', [{ error: 'it is off-line' }, { error: 'it is off-line' }], 'ok'],
  ])('refused volumes: %s', (_, volumes, expected) => {
    const { fs1, verdict } = servingCell();
    refuse(fs1, ...volumes);
    expect(verdict()).toBe(expected);
  });

  test.each([
    ['two clients hang', ['a', 'b'], 5, 'failing calls_hang'],
    ['one client hangs', ['a', 'a'], 5, 'ok'],
    ['two long transfers move', ['a', 'b'], 5000, 'ok'],
  ])('%s', (_, addresses, packets, expected) => {
    const { fs1, verdict } = servingCell();
    const walk = (serial: number) => addresses.map((address, at) => ({ address, call: String(at), serial }));
    noteHeldCalls(fs1, walk(0), { at: now() - 30 });
    noteHeldCalls(fs1, walk(packets));
    expect(verdict()).toBe(expected);
  });

  test.each([
    [5, 0, 'ok'],
    [11, 0, 'failing calls_hang'],
    [11, 1, 'ok'],
    [30, 1, 'failing calls_hang'],
  ])("two clients' calls stand still for %i s, and %i calls wait for a client", (age, waitingForClients, expected) => {
    const { fs1, verdict } = servingCell();
    for (const ago of [age, 0]) noteHeldCalls(fs1, callsOf(['a', 'b']), { at: now() - ago, waitingForClients });
    expect(verdict()).toBe(expected);
  });

  test.each([
    ['no walk has been made', [], false],
    ['the last walk met two clients', [[11, ['a', 'b']]], true],
    ['that walk has only just been made', [[2, ['a', 'b']]], false],
    ['it met one client', [[11, ['a']]], false],
    [
      'a quick walk has met two other clients',
      [
        [22, ['a', 'b']],
        [11, ['c', 'd']],
      ],
      false,
    ],
    [
      'their calls are known to hang',
      [
        [22, ['a', 'b']],
        [11, ['a', 'b']],
      ],
      false,
    ],
    [
      'a spell has just ended',
      [
        [33, ['a', 'b']],
        [22, ['a', 'b']],
        [11, []],
      ],
      true,
    ],
    [
      'a spell ended long ago',
      [
        [133, ['a', 'b']],
        [122, ['a', 'b']],
        [11, []],
      ],
      false,
    ],
  ])('the next walk comes sooner, or not, if %s', (_, walks, isSooner) => {
    const { fs1, looks } = servingCell();
    looks();
    for (const [ago, addresses] of walks) {
      noteHeldCalls(fs1, callsOf(addresses), { at: now() - ago });
      looks();
    }
    expect(looks().includes('hung_calls')).toBe(isSooner);
  });

  test('calls that hung before the exporter started are looked for once', () => {
    const { fs1, looks } = servingCell();
    fs1.queues.set('fileserver', { value: { calls: 1, callsWaiting: 0, idleThreads: 40 }, at: now() });
    expect([looks(), looks()]).toEqual([['hung_calls'], []]);
  });

  test.each([
    ['a walk that is cut off does not make a held call young again', false, 'failing calls_hang'],
    ['a whole walk that lacks a call does', true, 'ok'],
  ])('%s', (_, isWhole, expected) => {
    const { fs1, verdict } = servingCell();
    const calls = callsOf(['192.0.2.7', '192.0.2.8']);
    noteHeldCalls(fs1, calls, { at: now() - 60 });
    noteHeldCalls(fs1, [], { at: now() - 30, isWhole });
    expect(verdict()).toBe('ok');
    noteHeldCalls(fs1, calls);
    expect(verdict()).toBe(expected);
  });

  test.each([
    ['whole', true, 100],
    ['cut off', false, 310],
  ])('walks that are %s, and find no held call, come to an end', (_, isWhole, last) => {
    const { fs1, looks } = servingCell();
    const wanted = Array.from({ length: 60 }, (_, at) => 10 * at).filter((at) => {
      fs1.queues.set('fileserver', { value: { calls: 1, callsWaiting: 0, idleThreads: at ? 4 : 8 }, at });
      const isWanted = looks().includes('held_calls');
      if (isWanted) noteHeldCalls(fs1, [], { isWhole });
      return isWanted;
    });
    expect([wanted[0], wanted.at(-1)]).toEqual([20, last]);
  });

  test.each([
    ['most pings are lost', ['111111111111', '010000001000', '000000000000', '000100000010'], 'failing packets_lost'],
    ['half are lost', ['111111111111', '010110001011', '100101100100', '011001010101'], 'ok'],
    ['it stops during a burst', ['111111111111', '111000000000', '000000000000', '000000000000'], 'ok'],
  ])('%s', (_, bursts, expected) => {
    const { fs1, verdict } = servingCell();
    fs1.bursts = [...Array(8).fill(bursts[0]), ...bursts].map((burst) => [...burst].map((one) => one === '1'));
    expect(verdict()).toBe(expected);
  });

  test('two restarts are work, and three in a row are a fault', () => {
    const { fs1, verdict } = servingCell();
    const restart = (startedAt: number) =>
      noteCallCounts(fs1, { value: { startedAt, kinds: {} as never }, at: now() }, 60);
    [1, 2, 3].forEach(restart);
    expect(verdict()).toBe('recovering');
    restart(4);
    expect(verdict()).toBe('failing restarts');
  });
});

describe('a silent file server with no volume', () => {
  function emptied() {
    const world = servingCell();
    followVolumes(world.fs1, world.setting);
    world.setVldb([{ name: 'v1', rwId: 1, sites: ['192.0.2.2 /vicepa rw'] }]);
    world.report.cell.vldb.at -= 30;
    return world;
  }

  test('is unused if it was seen empty while it answered', () => {
    const { fs1, setting, verdict } = emptied();
    fs1.queues.set('fileserver', { value: {}, at: now() });
    followVolumes(fs1, setting);
    fs1.up.set('fileserver', false);
    expect(verdict()).toBe('unused');
  });

  test('is needed if its machine fell silent as its last volume left, and not if it was shut down', () => {
    const { fs1, setting, verdict } = emptied();
    fs1.up.set('fileserver', false);
    followVolumes(fs1, setting);
    expect(verdict()).toBe('failing down');
    fs1.up.set('bosserver', true);
    expect(verdict()).toBe('unused');
  });

  test('is needed if the VLDB lists nothing while the disks have volumes', () => {
    const { fs1, fs2, setVldb, verdict } = servingCell();
    setVldb([]);
    setVolumes(
      fs2,
      [1, 2, 3].map((id) => volume(id)),
    );
    fs1.up.set('fileserver', false);
    expect(verdict()).toBe('failing down');
  });
});

test('a closer look probes the busiest volumes first, and no dormant one', async () => {
  const { fs1 } = servingCell();
  const dormant = { accessesToday: 0, updated: 1, created: 1 };
  const busy = Array.from({ length: 30 }, (_, at) => volume(at + 1, { ...dormant, accessesToday: at + 1 }));
  setVolumes(fs1, [...busy, volume(100, dormant), volume(101, { ...dormant, online: false })]);
  expect((await suspectVolumes(fs1)).map(({ id }) => id)).toEqual(Array.from({ length: 16 }, (_, at) => 30 - at));
  setVolumes(fs1, [volume(100, dormant), volume(102, { accessesToday: 0, updated: Math.floor(Date.now() / 1000) })]);
  expect((await suspectVolumes(fs1)).map(({ id }) => id)).toEqual([102]);
  setVolumes(fs1, [volume(103, { ...dormant, online: false, created: Math.floor(Date.now() / 1000) })]);
  expect(
    (await suspectVolumes(fs1)).map(({ id }) => id),
    'its header was made anew',
  ).toEqual([103]);
});

test('a volume in use is probed where a wrong entry sends its users, and a stale entry is not', () => {
  const { cell, fs1, fs2 } = servingCell();
  setVolumes(fs1, [volume(1, { accessesToday: 5 })]);
  const problem = (reason: string, server: string, id: number) => ({ reason, server, id, partition: '/vicepa' });
  const doubts = [problem('stray', 'fs1', 1), problem('missing', 'fs2', 1), problem('missing', 'fs2', 2)];
  const findings = { audit: { problems: [], doubts } } as never;
  expect(misdirectedTo(fs2, cell, findings)).toEqual([{ id: 1, partition: '/vicepa' }]);
  expect(misdirectedTo(fs1, cell, findings)).toEqual([]);
});
