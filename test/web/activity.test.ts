import { describe, expect, onTestFinished, test } from 'vitest';
import { generateCell } from '../../lab/simulator/simulator.js';
import { diagnose } from '../../src/alerts/diagnosis/index.js';
import { clientRates } from '../../src/cell/clients.js';
import { noteCrashes } from '../../src/cell/crashes.js';
import { logsReadings, noteDigest } from '../../src/cell/logs.js';
import { whoChanged } from '../../src/cell/who-changed.js';
import { setupOf } from '../../src/checks/differences.js';
import type { Digest } from '../../src/logs/digest.js';
import { volumeEvents } from '../../src/web/facts/events.js';
import { reportOf, serveReports, textOf } from './known-cell.js';

const HOSTILE = '<img src=x> $(reboot) `id`';

/** A cell whose first server has told of a damaged volume, of a client on it, and of who removed it. */
async function known({ mayShowUsers = true, skew = 0 } = {}) {
  const report = reportOf(generateCell({ servers: 3, volumes: 12 }));
  const [fs1, fs2, fs3] = report.cell.servers.values();
  const [[{ partition, volumes }]] = [[...fs1.listings.values()].filter((one) => one.volumes.size > 0)];
  const { id, name } = [...volumes].find(({ kind }) => kind === 'rw');
  const at = Date.now() / 1000 + skew;
  const [who, event] = [
    { at, address: '192.0.2.7', user: 'oak' },
    { at: at - 60, firstAt: at - 60, count: 1 },
  ];
  const digest: Digest = {
    ...{
      format: 1,
      run: 'a',
      now: at,
      showsUsers: true,
      files: [],
      badLines: 0,
      skippedBytes: 0,
      eventCounts: {},
      eventsVersion: 1,
    },
    events: [
      {
        ...event,
        kind: 'callback_failed',
        summary: 'No callback',
        log: 'FileLog',
        line: 'CB: failed',
        client: '192.0.2.9',
      },
      { ...event, kind: 'data_destroyed', summary: 'A file is gone', log: 'SalsrvLog', line: HOSTILE, volumeId: id },
    ],
    audit: {
      calls: [],
      refusals: [{ ...who, id, reason: 'quota', operation: 'StoreData', count: 3 }],
      deeds: [
        { ...who, serial: 1, action: 'delete', id, address: '192.0.2.8' },
        { ...who, serial: 2, action: 'delete_entry', id },
      ],
      top: {
        seconds: 10,
        hosts: [{ address: '192.0.2.7', calls: 500 }],
        volumes: [{ id, calls: 500 }],
        users: [{ name: 'oak', calls: 500 }],
        flows: [{ address: '192.0.2.7', id, user: 'oak', calls: 500 }],
      },
    },
  };
  noteDigest(fs1, digest, mayShowUsers);
  const client = (address: string, packetsSent: number) => ({
    address,
    packetsSent,
    bytesSent: 1024,
    bytesReceived: 0,
  });
  clientRates.set(fs1, { seconds: 60, isWhole: true, clients: [client('192.0.2.6', 300), client('192.0.2.7', 200)] });
  clientRates.set(fs2, { seconds: 60, isWhole: true, clients: [client('192.0.2.7', 250)] });
  const served = await serveReports([report]);
  onTestFinished(served.stop);
  const facts = (alert: string, labels: object) =>
    diagnose({ name: alert, labels: { cell: report.cell.name, server: fs1.name, ...labels } }, [report], {});
  return { ...served, report, fs1, fs2, fs3, id, name, partition, at: at - skew, digest, facts };
}

describe('/activity', () => {
  test("adds up a client's load over the servers, and says where nothing is known", async () => {
    const { api, fs1, fs2, fs3, id, name } = await known();
    expect(await api('activity')).toMatchObject({
      clients: [
        { address: '192.0.2.7', packetsPerSecond: 450, callsPerSecond: 50, servers: [fs2.name, fs1.name] },
        { address: '192.0.2.6' },
      ],
      volumes: [{ id, name, callsPerSecond: 50 }],
      users: [{ name: 'oak' }],
      flows: [{ user: 'oak', address: '192.0.2.7', volume: name }],
      unknownOn: [fs3.name],
    });
    expect(Object.keys(await api(`activity?server=${fs3.host}`))).not.toEqual(expect.arrayContaining(['clients']));
    expect(await api('activity?server=fs9')).toEqual({ error: expect.stringContaining('No server is called') });
  });

  test("an exporter that may not show users' names keeps none, and says why", async () => {
    const { api, page, report, fs1, id, name, at } = await known({ mayShowUsers: false });
    const shown = [await api('activity'), await api(`server?name=${fs1.name}`), volumeEvents(report, name)];
    expect(JSON.stringify(shown)).not.toMatch(/"oak"|"users"/);
    expect(textOf(await page('activity'))).toContain('can be reached beyond loopback with no password');
    expect(whoChanged(report.cell, { kind: 'deleted', id, since: at - 300, until: at })).toBe('192.0.2.7');
  });
});

describe('events', () => {
  test("are listed by this machine's clock, narrowed by kind and volume, and stay text", async () => {
    const { api, page, fs1, name, at } = await known({ skew: 3600 });
    const { events } = await api(`events?volume=${name}`);
    expect(events).toMatchObject([{ server: fs1.name, kind: 'data_destroyed', summary: `A file is gone: ${name}` }]);
    expect(Date.parse(events[0].at) / 1000).toBeCloseTo(at - 60, -1);
    expect((await api('events?kind=callback_failed')).events).toMatchObject([{ client: '192.0.2.9' }]);
    expect((await api('events?kind=nonsense')).error).toContain('expected one of io_error');
    for (const path of ['events', `server?name=${fs1.name}`]) {
      expect(await page(path)).not.toContain('<img');
      expect(textOf(await page(path))).toContain(HOSTILE);
    }
  });

  test('are quoted by the alerts that they bear on, and get into no command', async () => {
    const { facts, fs2, id, name, partition } = await known();
    const quotes = (alert: string, labels: object) => {
      const diagnosis = facts(alert, labels);
      expect(diagnosis.commands.join()).not.toContain('reboot');
      return diagnosis.facts.flatMap((fact) => /^(\w+Log) on /.exec(fact)?.[1] ?? []);
    };
    expect(quotes('AFSVolumeUnavailable', { partition, volume: name, id: String(id) })).toEqual(['SalsrvLog']);
    expect(quotes('AFSVolumeUnavailable', { partition, volume: 'other', id: '9' })).toEqual([]);
    expect(quotes('AFSPartitionLost', { partition })).toEqual(['SalsrvLog']);
    expect(quotes('AFSCallsFailing', {})).toEqual(['SalsrvLog', 'FileLog']);
    expect(quotes('AFSServerDown', { severity: 'critical' })).toEqual(['SalsrvLog']);
    expect(quotes('AFSCallsFailing', { server: fs2.name })).toEqual([]);
    expect(quotes('AFSDataLost', {})).toEqual(['SalsrvLog']);
    expect(quotes('AFSClockSkew', {})).toEqual([]);
  });
});

test.each(['AFSBlockedConnections', 'AFSServerSlow', 'AFSCallsFailing', 'AFSCallbackSpaceExhausted'])(
  '%s names the busiest clients, and no user',
  async (alert) => {
    const { facts, name } = await known();
    const text = facts(alert, { service: 'fileserver' }).facts.join('\n');
    expect(text).toMatch(/busiest clients.*: 192\.0\.2\.6 \(300 packets a second/);
    expect(text).toContain(`192.0.2.7 on ${name} (50 calls a second)`);
    expect(text).not.toMatch(/(?<![.\w])oak/);
  },
);

test('a change is put down to whoever made its surest call in that time, and to nobody otherwise', async () => {
  const { report, fs1, id, at, digest } = await known();
  const who = (kind: string, since = at - 300) => whoChanged(report.cell, { kind, id, since, until: since + 300 });
  expect([who('deleted'), who('deleted', at - 900), who('quota')]).toEqual([
    'oak from 192.0.2.7',
    undefined,
    undefined,
  ]);
  const deeds = [{ at: at - 5, address: '192.0.2.9', serial: 3, action: 'delete_entry' as const, id }];
  noteDigest(fs1, { ...digest, now: Date.now() / 1000, events: undefined, audit: { ...digest.audit, deeds } }, true);
  expect(who('deleted')).toBe('oak from 192.0.2.7 or 192.0.2.9');
  expect(volumeEvents(report, String(id))).toMatchObject({
    events: [{ id }],
    refusals: [{ reason: 'quota', count: 3 }],
  });
});

const DAFS = { name: 'dafs', type: 'dafs', state: 'stopped', status: '', coreFile: false, salvaging: false } as const;

test.each(['critical', 'warning'])('a %s AFSServerDown tells of the crash before it', async (severity) => {
  const { report, fs1, facts } = await known();
  for (const errorExit of [undefined, { by: 'file', signal: 11 }])
    noteCrashes(report.cell, fs1, [{ ...DAFS, errorExit }], { once: false });
  expect(facts('AFSServerDown', { severity }).facts.join()).toContain('The fileserver of dafs ended with signal 11');
});

test('a crash is one event, whether or not the follower has told of it', async () => {
  const { api, report, fs1, digest } = await known();
  for (const errorExit of [undefined, { by: 'file', signal: 11 }])
    noteCrashes(report.cell, fs1, [{ ...DAFS, errorExit }], { once: false });
  const exits = () => api(`events?kind=process_exit&server=${fs1.name}`);
  logsReadings.forget(fs1);
  expect(await exits()).toMatchObject({
    events: [{ summary: 'fileserver crashed, with signal 11 (SIGSEGV)' }],
    unfollowed: [fs1.name],
  });
  noteDigest(fs1, { ...digest, events: [{ ...digest.events[0], kind: 'process_exit', log: 'BosLog' }] }, true);
  expect(await exits()).toMatchObject({ events: [{ log: 'BosLog' }], unfollowed: [] });
});

test("a program's flags are compared even if another program starts it", async () => {
  const { report, fs1 } = await known();
  fs1.instances = { at: 0, value: [{ ...DAFS, commands: ['/usr/bin/numactl -l /usr/afs/bin/dafileserver -p 64 -L'] }] };
  expect(setupOf(report.cell, fs1).get('Flags of the fileserver')).toBe('-L -p 64');
});
