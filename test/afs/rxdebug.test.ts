import { expect, it } from 'vitest';
import { rxConnections } from '../../src/afs/parsers/connections.js';
import { rxHeading, rxVersion } from '../../src/afs/parsers/rxdebug.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

const heading = rxHeading('fs', 7000, { stats: true });
const connection = (host: string, side: string, ...calls: string[]) =>
  `Connection from host ${host}, port 7001, Cuid 1/2\n  serial 1,  natMTU 1444, security index 0, ${side} conn\n` +
  calls.map((state, at) => `    call ${at}: # 1, state ${state}\n`).join('');

it('reads the heading and the statistics', () => {
  expect(valueOf(readAnswer(heading, capture('rxdebug-noconns')))).toEqual({
    ...{ calls: 0, callsWaiting: 0, idleThreads: 8, callsWaited: 0, freePackets: 248 },
    stats: {
      ...{ dataPacketsRead: 3, dataPacketsSent: 3, resends: 0, sendFailures: 0, fatalErrors: 0, noBuffers: 0 },
      ...{ abortsRead: 0, serverConnections: 0, clientConnections: 2 },
    },
  });
  const blocked = valueOf(readAnswer(heading, capture('rxdebug-blocked')));
  expect(blocked).toEqual({ calls: 34, callsWaiting: 12, idleThreads: 2, callsWaited: 29, freePackets: 159 });
});

it('reads an old server, a counter that has gone negative, and a gauge that has', () => {
  const stdout = 'Free packets: 5, packet reclaims: 0, calls: -1, used FDs: 3\n-2 calls waiting for a thread\n';
  expect(valueOf(readAnswer(heading, { stdout }))).toEqual({ calls: 2 ** 32 - 1, callsWaiting: 0, freePackets: 5 });
});

it('counts waiting calls as grep does', () => {
  const output = capture('rxdebug-blocked');
  const { blocked, clients } = valueOf(readAnswer(rxConnections('fs', 7000), output));
  expect(blocked).toBe(output.stdout.toString().split('waiting_for').length - 1);
  expect(clients).toEqual([{ address: '127.0.0.1', calls: 18 }]);
});

it('names the five hosts with the most incoming calls', () => {
  const stdout = [
    connection('10.0.0.9', 'client', 'active', 'active', 'active', 'active'),
    connection('10.0.0.8', 'server', 'dally', 'not initialized', 'hold'),
    ...[1, 2, 3, 4, 5, 6].map((n) => connection(`10.0.0.${n}`, 'server', 'active')),
    connection('10.0.0.6', 'server', 'precall, flags: waiting_for_process'),
    'Done.\n',
  ].join('');
  expect(valueOf(readAnswer(rxConnections('fs', 7000), { stdout }))).toMatchObject({
    blocked: 1,
    clients: [6, 1, 2, 3, 4].map((n) => ({ address: `10.0.0.${n}`, calls: n === 6 ? 2 : 1 })),
  });
});

it('tells the calls that wait for their client from those at work in the server', () => {
  const stdout = [
    connection('10.0.0.1', 'server', 'active, mode: sending, flags: window_send receive_done, has_output_packets'),
    connection('10.0.0.2', 'server', 'active, mode: receiving, flags: reader_wait'),
    connection('10.0.0.3', 'server', 'active, mode: sending, flags: receive_done', 'active', 'active'),
    connection('10.0.0.4', 'client', 'active, mode: receiving, flags: reader_wait'),
    connection('10.0.0.5', 'client', 'active, mode: receiving, flags: reader_wait').replace('7001', '7002'),
    'Done.\n',
  ].join('');
  expect(valueOf(readAnswer(rxConnections('fs', 7000), { stdout }))).toMatchObject({ active: 5, waitingForClients: 3 });
});

it('names the clients, less the exporter, as far as a short walk got', () => {
  const stdout =
    connection('10.0.0.1', 'server', 'active') + connection('10.0.0.3', 'server', 'active').replace('7001', '17000');
  expect(readAnswer(rxConnections('fs', 7000), { stdout, exit: 'SIGTERM' })).toMatchObject({
    ok: false,
    partial: { clients: [{ address: '10.0.0.1', calls: 1 }] },
  });
});

it('takes a server that is lost midway for unreachable', () => {
  const stdout = `${connection('10.0.0.1', 'server', 'active')}getconn call failed with code -1\n`;
  expect(readAnswer(rxConnections('fs', 7000), { stdout })).toMatchObject({ failure: { reason: 'unreachable' } });
});

it.each([
  [capture('rxdebug-version').stdout, '1.8.9-1+deb12u1-debian'],
  ['AFS version:  OpenAFS 1.4.15 built  2013-07-24 \n', '1.4.15'],
  ['AFS version: AuriStor 2021.05 built 2024-01-02\n', 'AuriStor 2021.05'],
])('shortens a version (%#)', (stdout, version) => {
  expect(valueOf(readAnswer(rxVersion('fs', 7000), { stdout }))).toBe(version);
});
