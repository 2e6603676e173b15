import { once } from 'node:events';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { execa } from 'execa';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { findVolume, generateCell, type Simulator, startSimulator } from '../../lab/simulator/simulator.js';
import { type Exporter, startExporter, untilReady } from '../../lab/support/exporter.js';
import { COLLECTORS } from '../../src/collectors/index.js';
import { describeWith } from '../support/guards.js';
import { fetchText } from '../../lab/support/http.js';
import type { Scrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { configFor, oddCell, seriesOf, settled, settledAndJudged, VARYING } from './odd-cell.js';

const V = 'server partition volume id kind';

/** Sites write rules against these. */
const PROMISED: [names: string, labels: string][] = [
  ['collector_success collector_duration_seconds collector_last_success_timestamp_seconds', 'collector server'],
  ['collector_errors_total', 'collector server reason'],
  ['server_up', 'server service'],
  ['server_info', 'server address uuid version'],
  ['partition_size_bytes partition_free_bytes partition_committed_bytes partition_accesses_total', 'server partition'],
  ['partition_volumes', 'server partition state'],
  ['volume_used_bytes volume_quota_bytes volume_files volume_accesses_today volume_accesses_total', V],
  ['volume_updated_timestamp_seconds volume_backup_timestamp_seconds volume_released_timestamp_seconds', V],
  ['volume_unavailable', `${V} reason`],
  ['volumes_omitted vldb_entries', ''],
  ['transactions callbacks callback_slots callback_evictions_total', 'server'],
  [
    'transaction_start_timestamp_seconds transaction_progress_timestamp_seconds',
    'server partition volume id procedure',
  ],
  ['rx_blocked_connections rx_calls_waiting rx_idle_threads rx_calls_total rx_calls_waited_total', 'server service'],
  ['rx_client_calls', 'server service client'],
  ['policy_volumes policy_compliant_volumes', 'class'],
  ['policy_violations', 'class reason'],
  ['policy_violation', 'class reason volume server partition'],
  ['vldb_problems', 'reason'],
  ['vldb_problem', 'reason volume id server partition'],
  ['volume_locked_since_timestamp_seconds', 'volume operation'],
  ['volume_unreleased_since_timestamp_seconds', 'volume'],
  ['backup_volumes', 'set state'],
  ['backup_overdue', 'set volume'],
  ['process_running process_starts_total process_core_file process_salvaging', 'server process'],
  ['db_quorum', 'service'],
  ['db_sync_site db_current db_clock_skew_seconds', 'service server'],
];

async function lint(input: string) {
  const { all, exitCode } = await execa('promtool', ['check', 'metrics'], { input, all: true, reject: false });
  expect({ all, exitCode }).toEqual({ all: '', exitCode: 0 });
}

async function start(simulator: Simulator, changes: object = {}) {
  onTestFinished(simulator.stop);
  const exporter = await startExporter({ config: { ...configFor([simulator], '1h'), ...changes } });
  onTestFinished(async () => void (await exporter.stop()));
  await untilReady(exporter);
  return exporter;
}

describe('a cell with one of each oddity', () => {
  let simulator: Simulator, exporter: Exporter, scrape: Scrape;
  beforeAll(async () => {
    simulator = startSimulator(oddCell(2), { logCalls: false });
    exporter = await startExporter({ config: configFor([simulator]) });
    scrape = await settledAndJudged(exporter);
  });
  afterAll(() => exporter.stop().then(simulator.stop));

  test('gives the golden scrape', async () => {
    const lines = scrape.text
      .split('\n')
      .filter((line) => /^(# TYPE )?afs_(?!exporter_)/.test(line))
      // xstat leaves a blocked server alone, so what rests on it depends on which collector ran first.
      .filter(
        (line) =>
          !(
            line.includes('"127.2.0.2"') &&
            /"(xstat|probe)"|^afs_(callback|fileserver|probe|partition_avail|place_.*"partition")/.test(line)
          ),
      )
      .map((line) => (line.startsWith('afs_place_state') ? line.replace(/,state=.*\}/, '}') : line))
      .map((line) => (VARYING.test(line.split(/[{ ]/)[0]) ? line.replace(/\S+$/, 'VARIES') : line));
    // Collectors come in the order in which they first ended.
    const families = lines.join('\n').split(/\n(?=# TYPE)/);
    const golden = families.map((family) => `${family.split('\n').sort().join('\n')}\n`).join('');
    await expect(golden).toMatchFileSnapshot('golden.prom');
  });

  describeWith(['promtool'], 'promtool', () => test('finds no fault in it', () => lint(scrape.text)));

  test.each(PROMISED)('has %s', (names, labels) => {
    for (const name of names.split(' ')) {
      const found = new Set(scrape.all(`afs_${name}`).flatMap((sample) => Object.keys(sample.labels)));
      expect([...found].sort(), name).toEqual(`cell ${labels}`.trim().split(' ').sort());
    }
  });

  test('has no value for what is unknown or unlimited', () => {
    expect(scrape.value('afs_volume_used_bytes', { volume: 'user.elm1' })).toBe(3 * 2 ** 40);
    expect(scrape.all('afs_volume_quota_bytes', { volume: 'user.elm1' })).toEqual([]);
    expect(scrape.all('afs_volume_used_bytes', { volume: 'user.ash2.backup' })).toEqual([]);
    expect(scrape.value('afs_volume_unavailable', { volume: 'user.ash2.backup', reason: 'unattachable' })).toBe(1);
  });

  test('is sent as one gzip member', async () => {
    const [response] = await once(
      get(`${exporter.url}/metrics`, { headers: { 'accept-encoding': 'gzip' } }),
      'response',
    );
    const packed = await buffer(response);
    const text = gunzipSync(packed);
    expect(response.headers['content-type']).toMatch(/^text\/plain; version=0\.0\.4/);
    expect(String(text)).toMatch(/^afs_volume_files\{.*^afs_exporter_build_info\{/ms);
    // A member ends with the length of its own text.
    expect(packed.readUInt32LE(packed.length - 4)).toBe(text.length);
  });

  test.each([
    ['collect[]=volume', 'No collector is called "volume"'],
    ['cell=other.test', 'is not watched here'],
    ['server=fs9', '/sd lists them'],
  ])('refuses ?%s', async (query, message) => {
    await expect(exporter.metrics(query)).rejects.toThrow(new RegExp(`answered 400: .*${message}`));
  });
});

describeWith(['promtool'], 'hostile names', () => {
  test('stay text, and give no series twice', async () => {
    const names = [
      'user."q"',
      'user.a\\',
      'user.\\n',
      'user.a,id:1,name:b',
      'user.é😀',
      'user.a"} 1',
      'user.~1',
      'user.~2',
    ];
    const cell = generateCell({ servers: 1, volumes: 40 });
    const entries = cell.vldb.filter(({ name }) => name.startsWith('user.'));
    names.forEach((name, at) => {
      const { volume } = findVolume(cell, entries[at].name);
      Object.assign(findVolume(cell, `${volume.name}.backup`).volume, { name: `${name}.backup`, created: 1e9 });
      volume.name = entries[at].name = name;
    });
    cell.policy = '[users]\nregexp = user\nreplicated = yes\n';
    const simulator = startSimulator(cell);
    // The last two names become a different byte each, which is not UTF-8.
    for (const file of readdirSync(simulator.dir, { recursive: true, encoding: 'utf8' })) {
      const path = join(simulator.dir, file);
      if (!/listvldb|vicepa/.test(file) || !statSync(path).isFile()) continue;
      writeFileSync(path, readFileSync(path, 'latin1').replaceAll('~1', '\xfe').replaceAll('~2', '\xff'), 'latin1');
    }
    const exporter = await start(simulator);
    const scrape = await settled(exporter);

    const bytes = await (await fetch(`${exporter.url}/metrics`)).arrayBuffer();
    await lint(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
    expect(new Set(scrape.samples.map(seriesOf)).size).toBe(scrape.samples.length);
    for (const name of ['afs_volume_used_bytes', 'afs_policy_violation', 'afs_backup_overdue']) {
      const shown = scrape.all(name).map(({ labels }) => labels.volume);
      expect(shown, name).toEqual(expect.arrayContaining([...names.slice(0, -2), 'user.\ufffd']));
    }
    expect(scrape.all('afs_volume_used_bytes')).toHaveLength(40);
  });
});

test('a server that cannot be listed has no volume counts, and the others do', async () => {
  const simulator = startSimulator(generateCell({ servers: 2 }));
  simulator.setFault('127.2.0.2', { kind: 'garbage' }, 'listvol');
  const exporter = await start(simulator);
  const scrape = await waitFor(() => exporter.metrics(), {
    until: (one) =>
      one.all('afs_collector_success', { collector: 'listvol' }).length === 2 && one.text.includes('afs_volume_files'),
  });
  expect(scrape.value('afs_collector_success', { collector: 'listvol', server: '127.2.0.2' })).toBe(0);
  const listed = scrape.samples.filter(({ name }) =>
    /^afs_(volume_(?!changes)|partition_(volumes|committed|accesses))/.test(name),
  );
  expect(new Set(listed.map(({ labels }) => labels.server))).toEqual(new Set(['127.2.0.1']));
});

test('requests start no tool, and clients that hang up leave nothing behind', async () => {
  const simulator = startSimulator(generateCell({ servers: 1, volumes: 3000 }));
  // No collector may come round again, however long the requests take.
  const hourly = Object.fromEntries(COLLECTORS.map(({ name }) => [name, { interval: '1h' }]));
  const exporter = await start(simulator, { collectors: hourly });
  await settled(exporter);
  await waitFor(async () => (await exporter.metrics('collect[]=exporter')).value('afs_exporter_child_processes') === 0);
  const calls = simulator.calls().length;

  // More than the exporter serves at once, and the second request of each is still waiting for its turn.
  const [host, port] = exporter.target.split(':');
  for (let client = 0; client < 70; client++) {
    const socket = connect(Number(port), host);
    const encoding = client % 2 ? 'gzip' : 'identity';
    socket.write(`GET /metrics HTTP/1.1\r\nHost: ${host}\r\nAccept-Encoding: ${encoding}\r\n\r\n`.repeat(2));
    await once(socket, 'data');
    socket.destroy();
  }
  expect((await exporter.metrics()).all('afs_volume_used_bytes')).toHaveLength(3000);
  await fetchText(`${exporter.url}/sd`);
  expect(simulator.calls().slice(calls)).toEqual([]);
  expect(exporter.logs()).not.toMatch(/request failed|Warning/);
});

test('access counters go on across midnight and a restart during which a volume was deleted', async () => {
  const simulator = startSimulator(generateCell({ servers: 1, volumes: 20 }), { logCalls: false });
  const { volume, partition } = findVolume(simulator.model, 'user.oak0');
  const other = findVolume(simulator.model, 'user.elm1').volume;
  simulator.update(() =>
    partition.volumes.forEach((one) => (one.accesses = one === volume ? 900 : one === other ? 500 : 0)),
  );
  let exporter = await start(simulator, configFor([simulator]));
  const totalsAt = async (today: number) => {
    const own = { volume: volume.name };
    const scrape = await waitFor(() => exporter.metrics(), {
      until: (one) => one.value('afs_volume_accesses_today', own) === today,
    });
    return [
      scrape.value('afs_volume_accesses_total', own),
      scrape.value('afs_partition_accesses_total', { partition: partition.name }),
    ];
  };
  expect(await totalsAt(900)).toEqual([900, 1400]);
  simulator.update(() => (volume.accesses = 40));
  expect(await totalsAt(40)).toEqual([940, 1440]);

  exporter.signal('SIGTERM');
  await exporter.exited;
  simulator.update(() => {
    volume.accesses = 45;
    partition.volumes = partition.volumes.filter((one) => one !== other);
  });
  exporter = await exporter.restart();
  onTestFinished(async () => void (await exporter.kill()));
  expect(await totalsAt(45)).toEqual([945, 1445]);
});
