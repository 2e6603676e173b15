import { describe, expect, test } from 'vitest';
import { childCounts } from '../../src/afs/runner/child.js';
import { now } from '../../src/clock.js';
import { generateCell, mostAtOnce } from '../../lab/simulator/simulator.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { callsTo, only, poll, simulate } from './polling.js';

const [A, B, C] = ['127.2.0.1', '127.2.0.2', '127.2.0.3'];
const ended = (calls) => calls.filter(({ end }) => end);
const listings = (simulator, server?: string) =>
  callsTo(simulator, 'listvol', server).filter(({ args }) => !args.includes('-help'));

test.each([1, 4])('runs at most %i children at once, and still gets round to everything', async (concurrency) => {
  const simulator = simulate({ servers: 3 });
  for (const server of simulator.model.servers) simulator.setFault(server, { kind: 'slow', seconds: 0.05 });
  const { scheduler, cell } = poll(simulator, { concurrency, collectors: { listvol: { max_wait: 0 } } });
  await scheduler.swept();

  const most = mostAtOnce(ended(simulator.calls()));
  expect(most).toBeLessThanOrEqual(concurrency);
  expect(most).toBeGreaterThanOrEqual(concurrency / 2);
  const runs = [...cell().servers.values()].flatMap((server) => [...server.runs]);
  expect(runs.filter(([, run]) => run.failure)).toEqual([]);
  expect(runs).toHaveLength(3 * 10 + 1);
});

test('a server has one listing at a time, and a run slower than its interval never overlaps itself', async () => {
  const simulator = simulate({ servers: 1 });
  for (const command of ['listvol', 'partinfo'] as const)
    simulator.setFault(A, { kind: 'slow', seconds: 0.3 }, command);
  const { runs } = poll(simulator, { collectors: only({ listvol: '100ms', extended: '100ms', partinfo: '100ms' }) });
  await Promise.all([runs(A, 'listvol', 2), runs(A, 'extended', 2), runs(A, 'partinfo', 3)]);

  expect(mostAtOnce(ended(listings(simulator)))).toBe(1);
  expect(mostAtOnce(ended(callsTo(simulator, 'partinfo')))).toBe(1);
});

test('listings that hang and servers that die leave room for the polls of a healthy server', async () => {
  const simulator = simulate({ servers: 8 });
  const [healthy, ...others] = simulator.model.servers.map(({ address }) => address);
  const [hanging, dying] = [others.slice(0, 4), others.slice(4)];
  for (const server of hanging) simulator.setFault(server, { kind: 'silent' }, 'listvol');
  // Nothing times out while the test lasts, so no slot comes free that way.
  const quick = { interval: '1s', timeout: '10m' };
  const collectors = only({ listvol: '5m', rxdebug: quick, partinfo: quick });
  const { runs, server } = poll(simulator, { concurrency: 4, collectors });
  await waitFor(() => listings(simulator).filter((call) => hanging.includes(call.server)).length === 2);
  await waitFor(() => dying.every((host) => server(host).runs.has('partinfo')));
  for (const host of dying) simulator.setFault(host, { kind: 'silent' });
  await waitFor(() =>
    simulator.calls().some((call) => dying.includes(call.server) && call.start < Date.now() - 1000 && !call.end),
  );

  const results = await Promise.all([runs(healthy, 'rxdebug', 4), runs(healthy, 'partinfo', 4)]);
  expect(results.map(({ failure }) => failure)).toEqual([undefined, undefined]);
  expect(listings(simulator).filter(({ end }) => !end)).toHaveLength(2);
});

test('a listing that times out is tried again on time once, and then held to its share', async () => {
  const simulator = simulate({ servers: 1 });
  simulator.setFault(A, { kind: 'silent' }, 'listvol');
  const { runs } = poll(simulator, {
    collectors: only({ listvol: { interval: '1s', timeout: '500ms', max_share: 0.01 } }),
  });
  expect(await runs(A, 'listvol')).toMatchObject({ failure: { reason: 'timeout' }, interval: 1 });
  expect((await runs(A, 'listvol')).interval).toBeGreaterThan(45);
});

test('in quiet hours a reload starts no listing, and nor does any diagnosis but that of blocked connections', async () => {
  const simulator = simulate({ servers: 1 });
  simulator.setFault(A, { kind: 'garbage' }, 'listvol');
  const listvol = { interval: '1h', quiet_hours: [{ from: '00:00', to: '24:00' }] };
  const { runs, reload, server, scheduler } = poll(simulator, {
    collectors: only({ listvol, rxdebug: { interval: '200ms' } }),
  });
  await runs(A, 'listvol');
  simulator.setFault(A, undefined);
  reload();
  await waitFor(() => server(A).waits.current?.reason === 'quiet_hours');
  expect(listings(simulator)).toHaveLength(1);

  scheduler.runEarly('listvol', server(A), { evenInQuietHours: false });
  await runs(A, 'rxdebug', 2);
  expect(listings(simulator)).toHaveLength(1);
  await waitFor(() => {
    scheduler.runEarly('listvol', server(A), { evenInQuietHours: true });
    return server(A).listings.size === 3;
  });
});

test('a failed run keeps its values for three intervals, and no longer', async () => {
  const simulator = simulate({ servers: 1 });
  const { runs, server } = poll(simulator, { collectors: only({ partinfo: '1s' }) });
  await runs(A, 'partinfo');
  const { space } = server(A);
  simulator.setFault(A, { kind: 'garbage' }, 'partinfo');
  await waitFor(() => server(A).runs.get('partinfo').failure, { interval: 10 });
  const { lastSuccess } = server(A).runs.get('partinfo');

  await waitFor(() => space.size === 0, { interval: 10 });
  expect(now() - lastSuccess).toBeGreaterThan(2.9);
  expect(server(A).runs.get('partinfo').errors.parse).toBeLessThanOrEqual(5);
  expect(server(A).up.get('volserver')).toBe(true);

  simulator.setFault(A, undefined);
  await waitFor(() => space.size === 3);
});

describe('discovery', () => {
  test('takes up a new server and lets go of a retired one', async () => {
    const simulator = simulate({ servers: 2, volumes: 0 });
    const { runs, cell } = poll(simulator, { collectors: only({ discovery: '300ms', partinfo: '300ms' }) });
    await runs(B, 'partinfo');

    simulator.update((model) => (model.servers[1] = generateCell({ volumes: 0 }).servers[2]));
    expect((await runs(C, 'partinfo')).failure).toBeUndefined();
    expect([...cell().servers.keys()]).toEqual([A, C]);
    await runs(C, 'partinfo');
    const asked = callsTo(simulator, 'partinfo', B).length;
    await runs(C, 'partinfo', 3);
    expect(callsTo(simulator, 'partinfo', B)).toHaveLength(asked);
  });

  test('finds a server that has not registered by its volumes', async () => {
    const simulator = simulate({ servers: 2 });
    simulator.update((model) => (model.servers[1].uuid = undefined));
    const { runs } = poll(simulator, { collectors: only({ vldb: '5m', partinfo: '5m' }) });
    expect((await runs(B, 'partinfo')).failure).toBeUndefined();
  });

  test('adds nothing to the configured servers', async () => {
    const simulator = simulate();
    const { scheduler } = poll(simulator, { cell: { servers: [B] }, collectors: only({ vldb: '5m', partinfo: '5m' }) });
    await scheduler.swept();
    expect(callsTo(simulator, 'partinfo').map(({ server }) => server)).toEqual([B]);
  });

  test('keeps the servers while the databases are down', async () => {
    const simulator = simulate({ servers: 2 });
    const { runs, cell } = poll(simulator, { collectors: only({ discovery: '300ms', partinfo: '300ms' }) });
    await runs(B, 'partinfo');
    simulator.setFault(A, { kind: 'refused' });
    await waitFor(() => cell().runs.get('discovery').failure?.reason === 'unreachable');
    expect((await runs(B, 'partinfo', 2)).failure).toBeUndefined();
  });

  test('runs as soon as a cell that was down from the start comes up', async () => {
    const simulator = simulate({ servers: 2 });
    simulator.setFault(A, { kind: 'refused' });
    const { runs } = poll(simulator, { collectors: only({ rxdebug: '500ms' }) });
    expect((await runs(undefined, 'discovery')).failure.reason).toBe('unreachable');
    simulator.setFault(A, undefined);
    expect((await runs(B, 'rxdebug')).failure).toBeUndefined();
  });
});

test('several cells share one process, and one that is down costs the other nothing', async () => {
  const simulator = simulate({ servers: 2 });
  const gone = { name: 'gone.test', db_servers: ['127.2.9.1'], servers: ['127.2.9.2'] };
  const cells = [gone, simulator.config.cells[0]];
  const { scheduler, cell, server } = poll(simulator, { cells, collectors: only({ vldb: '5m', partinfo: '5m' }) });
  await scheduler.swept();

  expect([...cell().servers.keys()]).toEqual([A, B]);
  expect(server(B).space.size).toBe(3);
  expect(cell().vldb).toBeDefined();
  expect(cell('gone.test').vldb).toBeUndefined();
  expect(cell('gone.test').servers.get('127.2.9.2').up.get('volserver')).toBe(false);
  for (const { server, args } of callsTo(simulator, 'partinfo')) {
    expect(args[args.indexOf('-cell') + 1]).toBe(server === '127.2.9.2' ? 'gone.test' : 'sim.test');
  }
});

describe('a new configuration', () => {
  test('changes an interval at once', async () => {
    const { runs, reload } = poll(simulate({ servers: 1 }), { collectors: only({ partinfo: '1h' }) });
    await runs(A, 'partinfo');
    reload({ collectors: only({ partinfo: '100ms' }) });
    expect(await runs(A, 'partinfo', 2)).toMatchObject({ interval: 0.1, failure: undefined });
  });

  test('stops the listing of a server that it excludes', async () => {
    const simulator = simulate({ servers: 2 });
    simulator.setFault(B, { kind: 'silent' }, 'listvol');
    const { reload, server, runs } = poll(simulator, { collectors: only({ listvol: '5m' }) });
    await Promise.all([runs(A, 'listvol'), waitFor(() => listings(simulator, B))]);
    reload({ cell: { exclude_servers: [B] } });
    await waitFor(() => childCounts().running === 0);
    expect(server(B).runs.size).toBe(0);
  });

  test('that turns a collector off and on again does not run it beside itself', async () => {
    const simulator = simulate({ servers: 1 });
    simulator.setFault(A, { kind: 'slow', seconds: 0.9 }, 'partinfo');
    const { reload, runs } = poll(simulator, { collectors: only({ partinfo: '1h' }) });
    await waitFor(() => callsTo(simulator, 'partinfo'), { interval: 10 });
    reload({ collectors: only({}) });
    reload();
    expect(await runs(A, 'partinfo')).toMatchObject({ failure: undefined, errors: {} });
    expect(mostAtOnce(ended(callsTo(simulator, 'partinfo')))).toBe(1);
  });

  test('does not pause polling while its vos hangs, however often it comes', async () => {
    const simulator = simulate({ servers: 1 });
    const partinfo = { enabled: false, timeout: '1h' };
    const { reload, runs } = poll(simulator, { collectors: { ...only({ rxdebug: '200ms' }), partinfo } });
    await runs(A, 'rxdebug');
    const commands = { ...simulator.commands, vos: ['sh', '-c', 'sleep 100'] };
    for (let times = 0; times < 20; times++) reload({ commands });
    expect((await runs(A, 'rxdebug', 3)).failure).toBeUndefined();
    // On a slow machine the polls leave no gap in which to count what hangs.
    reload({ commands, collectors: { ...only({}), partinfo } });
    await expect.poll(() => childCounts().running).toBe(1);
  });

  test('looks for servers again', async () => {
    const simulator = simulate({ servers: 2, volumes: 0 });
    const { reload, runs } = poll(simulator, { collectors: only({ partinfo: '1h' }) });
    await runs(B, 'partinfo');
    simulator.update((model) => model.servers.push(generateCell({ volumes: 0 }).servers[2]));
    reload();
    expect((await runs(C, 'partinfo')).failure).toBeUndefined();
  });
});
