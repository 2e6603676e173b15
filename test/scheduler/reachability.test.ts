import { expect, test } from 'vitest';
import { waitFor } from '../../lab/support/wait-for.js';
import { callsTo, only, poll, simulate } from './polling.js';

const [A, B, C] = ['127.2.0.1', '127.2.0.2', '127.2.0.3'];
const RXDEBUG = { interval: '500ms', timeout: '2s' };
const isDown = (server, ...services: string[]) => services.every((service) => server?.up.get(service) === false);

test('a dead server gets only probes, and everything runs again as soon as it answers', async () => {
  const simulator = simulate({ servers: 2 });
  simulator.setFault(B, { kind: 'silent' });
  const collectors = only({ rxdebug: RXDEBUG, partinfo: '500ms', status: '1h', listvol: '1h', bos: '1h' });
  const { server, runs } = poll(simulator, { collectors });
  await waitFor(() => isDown(server(B), 'fileserver', 'volserver', 'bosserver') && server(B).runs.size === 5);

  const before = simulator.calls().length;
  const since = () => simulator.calls().filter((call, at) => at >= before && call.server === B);
  await waitFor(() => since().length >= 3);
  const asked = since().map(({ args }) => args.slice(-2).join(' '));
  // The first may have been under way already.
  expect(new Set(asked.slice(1))).toEqual(new Set(['7000 -version']));
  expect((await runs(B, 'partinfo')).failure).toMatchObject({
    reason: 'unreachable',
    message: `the volserver on ${B} does not answer on UDP port 7005`,
  });

  simulator.setFault(B, undefined);
  await waitFor(() => [...server(B).runs.values()].every(({ failure }) => !failure));
  expect(Object.fromEntries(server(B).up)).toEqual({ fileserver: true, volserver: true, bosserver: true });
});

test('a recovery is seen within a minute, however long the intervals', async () => {
  const simulator = simulate({ servers: 2 });
  simulator.setFault(B, { kind: 'refused' });
  const { server } = poll(simulator, { collectors: only({ rxdebug: '1h', partinfo: '1h' }) });
  await waitFor(() => isDown(server(B), 'fileserver', 'volserver'));
  simulator.setFault(B, undefined);
  await waitFor(() => server(B).space.size === 3, { timeout: 55_000 });
});

test('a slow answer ends the doubt, though the probe that it caused hangs', async () => {
  const simulator = simulate({ servers: 1 });
  const collectors = { ...only({ partinfo: '300ms', status: '300ms' }), rxdebug: { enabled: false, timeout: '10m' } };
  const { runs } = poll(simulator, { collectors });
  await runs(A, 'partinfo');
  simulator.setFault(A, { kind: 'slow', seconds: 100 }, 'rxdebug');
  simulator.setFault(A, { kind: 'slow', seconds: 2 }, 'partinfo');
  await waitFor(() => callsTo(simulator, 'rxdebug').some(({ args }) => args.includes('7005')));
  expect((await runs(A, 'status', 3)).failure).toBeUndefined();
});

test('one dead service leaves the others of its machine watched', async () => {
  const simulator = simulate({ servers: 1 });
  simulator.update((model) => (model.servers[0].rx.volserver = undefined));
  const { server, runs } = poll(simulator, { collectors: only({ rxdebug: '300ms', bos: '300ms' }) });
  await waitFor(() => isDown(server(A), 'volserver'));
  expect((await runs(A, 'bos', 2)).failure).toBeUndefined();
  expect(server(A).up.get('fileserver')).toBe(true);
  expect([...server(A).rx.keys()]).toEqual(['fileserver']);
});

test('a listing is ended when its server goes silent', async () => {
  const simulator = simulate({ servers: 2 });
  simulator.setFault(B, { kind: 'slow', seconds: 100 }, 'listvol');
  const { runs } = poll(simulator, { collectors: only({ rxdebug: RXDEBUG, listvol: '1h' }) });
  await waitFor(() => callsTo(simulator, 'listvol', B));
  // Not the whole server, whose fault the listing might yet read in place of its own.
  simulator.setFault(B, { kind: 'refused' }, 'rxdebug');
  expect((await runs(B, 'listvol')).failure.reason).toBe('timeout');
});

test('a refusal is an answer', async () => {
  const simulator = simulate({ servers: 1 });
  simulator.setFault(A, { kind: 'permission' });
  const { server, runs } = poll(simulator, { collectors: only({ partinfo: '1h' }) });
  expect((await runs(A, 'partinfo')).failure.reason).toBe('permission');
  expect(server(A).up.get('volserver')).toBe(true);
});

test('a server that answers every tool but rxdebug is up, and the other collectors work', async () => {
  const simulator = simulate({ servers: 1 });
  simulator.setFault(A, { kind: 'refused' }, 'rxdebug');
  const collectors = only({ rxdebug: '300ms', partinfo: '300ms', status: '1h', bos: '1h', udebug: '1h', xstat: '1h' });
  const { server, runs, cell, scheduler } = poll(simulator, { collectors });
  expect((await runs(A, 'rxdebug', 3)).failure.reason).toBe('unreachable');
  await runs(A, 'partinfo');
  await scheduler.swept();

  const failing = [...server(A).runs, ...cell().runs].filter(([, { failure }]) => failure);
  expect(failing.map(([name]) => name)).toEqual(['rxdebug']);
  expect([...server(A).up.values()]).toEqual([true, true, true, true, true]);
});

test('a server whose first address is dead is reached at another, under the same name', async () => {
  const simulator = simulate({ servers: 2 });
  simulator.update((model) => model.servers[1].otherAddresses.push('127.2.1.2'));
  const lead = (tool: string) => ['sh', '-c', `exec "$0" $(echo "$@" | sed s/${B}/127.2.9.9/)`, tool];
  const commands = {
    ...simulator.commands,
    vos: lead(simulator.commands.vos[0]),
    rxdebug: lead(simulator.commands.rxdebug[0]),
  };
  const { server, cell } = poll(simulator, { commands, collectors: only({ partinfo: '300ms' }) });
  await waitFor(() => server(B)?.space.size === 3);
  expect(server(B)).toMatchObject({ name: B, host: '127.2.1.2' });
  expect([...cell().servers.keys()]).toEqual([A, B]);
});

test('the VLDB is asked only of the database servers that answer', async () => {
  const simulator = simulate({ dbServers: 3 });
  for (const server of [A, B]) simulator.setFault(server, { kind: 'silent' });
  const { runs, server } = poll(simulator, { collectors: only({ vldb: { timeout: '20s' } }) });
  expect((await runs(undefined, 'vldb')).failure).toBeUndefined();
  expect(server(C).up.get('vlserver')).toBe(true);
});

test('a service that is no longer watched is neither down nor probed', async () => {
  const simulator = simulate();
  simulator.update((model) => (model.servers[1].rx.bosserver = undefined));
  simulator.setFault(C, { kind: 'refused' });
  const { server, reload, runs } = poll(simulator, { collectors: only({ rxdebug: '300ms', bos: '300ms' }) });
  await waitFor(() => isDown(server(B), 'bosserver') && isDown(server(C), 'fileserver'));

  reload({ cell: { exclude_servers: [C] }, collectors: only({ rxdebug: '300ms' }) });
  await waitFor(() => !server(B).up.has('bosserver') && server(C).up.size === 0);
  const unwanted = () => simulator.calls().filter(({ server, args }) => server === C || args.includes('7007')).length;
  // A tool that was started just before the reload may log its call after it.
  await runs(B, 'rxdebug', 2);
  const before = unwanted();
  await runs(B, 'rxdebug', 4);
  expect(unwanted()).toBe(before);
});
