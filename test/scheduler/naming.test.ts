import { beforeEach, expect, test, vi } from 'vitest';
import { only, poll, simulate } from './polling.js';

// The probe is off, the simulator's tools send nothing, and neither does this DNS, so any address will do.
const dns = vi.hoisted(() => ({ names: {} as Record<string, string>, asked: [] as string[] }));
vi.mock('node:dns/promises', async (original) => {
  const answer = <T>(question: string, found: T | undefined) => {
    dns.asked.push(question);
    return found ? Promise.resolve(found) : Promise.reject(new Error('EAI_AGAIN'));
  };
  return {
    ...(await original<object>()),
    lookupService: (address: string) => answer(address, dns.names[address] && { hostname: dns.names[address] }),
    lookup(name: string) {
      const found = Object.keys(dns.names).filter((address) => dns.names[address] === name);
      return answer(name, found.length > 0 ? found.map((address) => ({ address })) : undefined);
    },
  };
});
beforeEach(() => void Object.assign(dns, { names: {}, asked: [] }));

const [DATABASE, FIRST, SECOND] = ['127.2.0.1', '192.0.2.1', '198.51.100.1'];
const collectors = only({ discovery: '200ms', partinfo: '1h' });

function withMultiHomedServer() {
  const simulator = simulate({ servers: 2, volumes: 0 });
  simulator.update((model) => Object.assign(model.servers[1], { address: FIRST, otherAddresses: [SECOND] }));
  dns.names = { [FIRST]: 'fs.example.org', [SECOND]: 'fs-back.example.org' };
  return simulator;
}

test('a multi-homed server keeps its one name while DNS fails and its addresses change places', async () => {
  const simulator = withMultiHomedServer();
  const { cell, runs, server } = poll(simulator, { collectors });
  await runs(SECOND, 'partinfo');
  const known = server(FIRST);
  expect([...cell().servers.keys()]).toEqual([DATABASE, 'fs.example.org']);

  Object.assign(dns, { names: {}, asked: [] });
  simulator.update((model) => Object.assign(model.servers[1], { address: SECOND, otherAddresses: [FIRST] }));
  await runs(undefined, 'discovery', 3);
  expect(dns.asked).toContain(FIRST);
  expect([...cell().servers.keys()]).toEqual([DATABASE, 'fs.example.org']);
  expect(server(SECOND)).toBe(known);
});

test('a configured name comes first, and outlasts DNS too', async () => {
  const { cell, runs, server } = poll(withMultiHomedServer(), {
    cell: { servers: ['FS-back.example.org'] },
    collectors,
  });
  await runs(undefined, 'discovery');
  dns.names = {};
  await runs(undefined, 'discovery', 3);
  expect([...cell().servers.keys()]).toEqual([DATABASE, 'fs-back.example.org']);
  await expect.poll(() => server(FIRST).space.size).toBe(3);
});

test('a server keeps its values when DNS first gives it a name', async () => {
  const simulator = withMultiHomedServer();
  const { names } = dns;
  dns.names = {};
  const { runs, server } = poll(simulator, { collectors });
  const run = await runs(FIRST, 'partinfo');
  expect(server(FIRST).name).toBe(FIRST);
  dns.names = names;
  await runs(undefined, 'discovery', 2);
  expect(server(FIRST).name).toBe('fs.example.org');
  expect(server(FIRST).runs.get('partinfo')).toBe(run);
});

test("DNS is asked nothing about the simulator's loopback addresses", async () => {
  const { scheduler, cell } = poll(simulate(), { collectors: only({ vldb: '1h' }) });
  await scheduler.swept();
  expect(cell().servers.size).toBe(3);
  expect(dns.asked.filter((question) => question.startsWith('127.'))).toEqual([]);
});

test('one that is down keeps the label of its page until it is back', async () => {
  const simulator = withMultiHomedServer();
  const { names } = dns;
  dns.names = {};
  const { cell, runs, server } = poll(simulator, { collectors: only({ discovery: '200ms', rxdebug: '200ms' }) });
  simulator.setFault(FIRST, { kind: 'refused' });
  await expect.poll(() => server(FIRST)?.up.get('fileserver')).toBe(false);
  dns.names = names;
  await runs(undefined, 'discovery', 3);
  expect([...cell().servers.keys()]).toEqual([DATABASE, FIRST]);
  simulator.setFault(FIRST, undefined);
  await expect.poll(() => [...cell().servers.keys()]).toEqual([DATABASE, 'fs.example.org']);
});
