import { createSocket } from 'node:dgram';
import { expect, onTestFinished, test, vi } from 'vitest';
import { decodePacket, encodePacket, wordAt } from '../../src/afs/rx/packet.js';
import { rxHeading } from '../../src/afs/parsers/rxdebug.js';
import { xstat } from '../../src/afs/parsers/xstat.js';
import { debugAnswer } from '../../lab/simulator/rx-answers.js';
import { generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { callsTo, only, poll } from './polling.js';

// No other test's cell has this address, so no other exporter meets the packets' answers.
const HOST = '127.2.77.1';
const counters = (host: string) => rxHeading(host, 7000, { stats: true });

/** One server whose stand-ins are on the PATH, with three calls waiting for its volume server. */
function simulate(answerProbes: boolean) {
  const cell = JSON.parse(JSON.stringify(generateCell({ servers: 1, volumes: 4 })).replaceAll('127.2.0.1', HOST));
  cell.servers[0].rx.volserver.waiting = ['10.0.0.1', '10.0.0.2', '10.0.0.2'];
  const simulator = startSimulator(cell, { answerProbes });
  vi.stubEnv('PATH', simulator.onPath.env.PATH);
  onTestFinished(() => (simulator.stop(), void vi.unstubAllEnvs()));
  const start = (commands: object = {}) => {
    const collectors = only({ probe: '1s', rxdebug: '200ms', xstat: { interval: '200ms', timeout: '1s' } });
    const polling = poll(simulator, { commands, collectors });
    const isCheap = (command) => polling.scheduler.pollers.all[0].isCheap(polling.server(HOST), 'fileserver', command);
    return { ...polling, isCheap };
  };
  return { simulator, start };
}

test('the socket and the tools give the same readings, and each offers the command to run by hand', async () => {
  const { simulator, start } = simulate(true);
  const readings = [];
  const wrapped = Object.entries(simulator.commands).map(([tool, words]) => [tool, ['env', ...words]]);
  for (const commands of [{}, Object.fromEntries(wrapped)]) {
    const { server, runs, isCheap, scheduler } = start(commands);
    await waitFor(() => server(HOST)?.rx.size === 2 && server(HOST).version && server(HOST).callbacks);
    const [before, { command }] = [simulator.calls().length, await runs(HOST, 'rxdebug', 3)];
    expect(command).toMatch(`rxdebug ${HOST} 700`);
    const { rx, version, callbacks, performance } = server(HOST);
    readings.push(
      [rx.get('fileserver'), rx.get('volserver'), version, callbacks, performance.at(-1)].map(({ value }) => value),
    );
    const isOverRx = readings.length === 1;
    expect([isCheap(counters), isCheap(xstat), simulator.calls().length === before]).toEqual(Array(3).fill(isOverRx));
    scheduler.stop();
  }
  expect(readings[0]).toEqual(readings[1]);
  expect(readings[0][1]).toMatchObject({ blocked: 3, clients: [{ calls: 2 }, { calls: 1 }] });
});

test('the tools ask a server that the socket does not reach', async () => {
  const { server, runs, isCheap } = simulate(false).start();
  expect((await runs(HOST, 'rxdebug')).failure).toBeUndefined();
  expect([isCheap(counters), server(HOST).rx.get('volserver').value.blocked]).toEqual([false, 3]);
});

test('the tool takes over a question whose answer has an unknown form, but not one that gets no answer', async () => {
  const { simulator, start } = simulate(false);
  const odd = createSocket('udp4').bind(7000, HOST);
  onTestFinished(() => void odd.close());
  odd.on('message', (bytes, from) => {
    const packet = decodePacket(bytes);
    const body =
      wordAt(packet, 0) === 1 ? debugAnswer(simulator.model.servers[0].rx.fileserver, 1, 0) : Buffer.alloc(99);
    if (packet.type === 8) odd.send(encodePacket({ ...packet, flags: 4, body }), from.port, from.address);
  });
  const { server, runs, isCheap } = start();
  await waitFor(() => isCheap(xstat) && !isCheap(counters));
  expect((await runs(HOST, 'rxdebug', 2)).failure).toBeUndefined();
  expect(server(HOST).rx.get('fileserver').value.stats.resends).toBe(0);

  await runs(HOST, 'xstat');
  const before = callsTo(simulator, 'xstat_fs_test').length;
  expect((await runs(HOST, 'xstat')).failure).toEqual({
    reason: 'timeout',
    message: `${HOST} port 7000 gave no whole answer in 1 s`,
    command: expect.stringContaining(`xstat_fs_test -fsname ${HOST} -collID 2 3 -onceonly`),
  });
  expect([callsTo(simulator, 'xstat_fs_test').length, server(HOST).up.get('fileserver')]).toEqual([before, true]);
});
