// `npm run soak -- [--minutes 20] [--seed 1]`: one exporter on a real cell, under random freezes, restarts and reloads.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { seededRandom } from '../../lab/simulator/generate.js';
import { type Exporter, startExporter } from '../../lab/support/exporter.js';
import { writeFiles } from '../../lab/support/files.js';
import { fetchText } from '../../lab/support/http.js';
import { startLab } from '../../lab/support/lab.js';
import { collectorsEvery, readAgain } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';
import { descendantsOf, resourcesOf } from './resources.js';
import { checkPages, checkValues, type Outage, PAGE_AFTER_MS } from './truth.js';

const SERVERS = [1, 2, 3];
/** From the end of the first quarter to the end. Memory is in megabytes. */
const MOST_GROWTH = { descriptors: 2, heap: 8, resident: 60 };
/** Longer than any timeout below. */
const OLDEST_CHILD_MS = 60_000;
const POLICY = '[users]\nregexp = user\\.\nreplicated = no\n';
const MARK = randomUUID();

const { values } = parseArgs({
  options: { minutes: { type: 'string', default: '20' }, seed: { type: 'string', default: '1' } },
});
const [minutes, seed] = [Number(values.minutes), Number(values.seed)];
assert.ok(
  minutes > 0 && minutes <= 1440 && Number.isInteger(seed),
  'expected --minutes up to 1440, and a whole --seed',
);
const random = seededRandom(Math.imul(seed, 0x9e3779b1));
const pick = <T>(items: T[]) => items[Math.floor(random() * items.length)];
const say = (text: string) => console.log(`${new Date().toISOString().slice(11, 19)}  ${text}`);

const lab = await startLab({ servers: SERVERS.length });
const webhook = await startWebhook();
const outages: Outage[] = [];
const reloads = { success: 0, failure: 0 };
const volumeIds = new Map<number, number>();
let exporter: Exporter;

function configuration(without?: string) {
  const usual = collectorsEvery({ rxdebug: '2s' }, pick(['4s', '5s', '6s']));
  const collectors = Object.entries(usual).map(([name, keys]) => [
    name,
    { ...keys, enabled: name !== without, timeout: name === 'rxdebug' ? '5s' : '20s' },
  ]);
  return {
    cells: [{ policy_file: 'policy.ini' }],
    concurrency: pick([8, 16]),
    collectors: Object.fromEntries(collectors),
    alerting: {
      group_wait: '1s',
      group_interval: '1s',
      alerts: { AFSServerDown: { for: `${PAGE_AFTER_MS}ms` } },
      receivers: [{ type: 'webhook', url: webhook.url }],
    },
  };
}

async function reload(result: keyof typeof reloads, config: object, policy = POLICY, bySignal = true) {
  await Promise.all([exporter.writeConfig(config), writeFiles(exporter.dir, { 'policy.ini': policy })]);
  if (bySignal) exporter.signal('SIGHUP');
  else await (await fetch(`${exporter.url}/-/reload`, { method: 'POST' })).text();
  const expected = ++reloads[result];
  await waitFor(
    async () => (await exporter.metrics()).value('afs_exporter_config_reloads_total', { result }) === expected,
  );
}

function reloadAtRandom() {
  const config = configuration(pick([undefined, 'bos', 'listvol', 'xstat', 'vldb']));
  const bySignal = random() < 0.5;
  return pick([
    () => reload('success', config, POLICY, bySignal),
    () => reload('success', config, `${POLICY}[others]\n`, bySignal),
    () => reload('failure', { ...config, concurrency: 'many' }, POLICY, bySignal),
    () => reload('failure', config, '[users]\nregexp = (\n', bySignal),
  ])();
}

/** With a reload in its middle. */
async function outage(what: string, server: number, begin: (n: number) => unknown, end: (n: number) => unknown) {
  const seconds = pick([2, 8, 15, 30, 55]);
  say(`${what} ${lab.host(server)} for ${seconds} s`);
  const current = { server: lab.host(server), from: Date.now(), until: Date.now() };
  outages.push(current);
  await begin(server);
  await Promise.all([sleep(seconds * 1000), sleep(seconds * 500).then(reloadAtRandom)]);
  await end(server);
  current.until = Date.now();
  say(`${lab.host(server)} is back`);
  const hasRecovered = ({ all }) =>
    all('afs_server_up').every((sample) => sample.value === 1) &&
    ['AFSServerDown', 'AFSServerNotServing'].every((alert) =>
      all('afs_exporter_alerts_firing', { alert }).every((one) => one.value === 0),
    );
  await waitFor(() => exporter.metrics(), {
    until: hasRecovered,
    what: 'the recovery',
    timeout: 90_000,
    interval: 500,
  });
}

const EVENTS = [
  (server: number) => outage('freeze', server, lab.freeze, lab.thaw),
  (server: number) => outage('freeze', server, lab.freeze, lab.thaw),
  (server: number) => outage('stop', server, lab.stopServer, lab.startServer),
  async () => {
    say('reload 5 times');
    for (let times = 0; times < 5; times++) await reloadAtRandom();
  },
  async (server: number) => {
    say(`use ${lab.host(server)}`);
    await lab.fill(server, Math.floor(random() * 50));
    await lab.read(volumeIds.get(server), 2);
  },
];

/** Scrapes as Prometheus would, and rejects when the exporter exits, does not answer or leaves a child. */
async function supervise(): Promise<never> {
  const exited = exporter.exited.then((exit) => assert.fail(`the exporter ended with ${JSON.stringify(exit)}`));
  const scraping = async () => {
    for (let firstSeen = new Map<string, number>(); ; await sleep(2000)) {
      await fetchText(`${exporter.url}/metrics`);
      const before = firstSeen;
      const children = descendantsOf(exporter, MARK);
      firstSeen = new Map(children.map((one) => [one, before.get(one) ?? Date.now()]));
      for (const [child, since] of firstSeen) assert.ok(Date.now() - since < OLDEST_CHILD_MS, `${child} has leaked`);
    }
  };
  return Promise.race([exited, scraping()]);
}

async function disturbFor(milliseconds: number) {
  for (const end = performance.now() + milliseconds; performance.now() < end; await sleep(random() * 4000)) {
    await pick(EVENTS)(pick(SERVERS));
    checkPages(webhook, outages);
  }
  await reload('success', configuration());
  await readAgain(exporter, 'listvol', 2);
  return resourcesOf(exporter);
}

async function soak() {
  const warm = await disturbFor(minutes * 15_000);
  const last = await disturbFor(minutes * 45_000);
  for (const [name, most] of Object.entries(MOST_GROWTH)) {
    say(`${name}: ${warm[name]} after the first quarter, ${last[name]} at the end`);
    assert.ok(last[name] - warm[name] <= most, `${name} grew by more than ${most}`);
  }
  const scrape = await exporter.metrics();
  await checkValues(lab, SERVERS, scrape);
  assert.equal(scrape.value('afs_policy_compliant_volumes', { class: 'users' }), SERVERS.length);
  const [pages, children] = [checkPages(webhook, outages), scrape.value('afs_exporter_child_processes_started_total')];
  say(`${outages.length} outages, ${pages} pages, ${reloads.success + reloads.failure} reloads, ${children} children`);
}

try {
  for (const n of SERVERS) volumeIds.set(n, await lab.createVolume(`user.${n}`, n, 'a', { dataK: 100 * n }));
  exporter = await startExporter({
    lab,
    config: configuration(),
    files: { 'policy.ini': POLICY },
    args: ['--web.enable-lifecycle'],
    env: { AFS_SOAK: MARK, NODE_OPTIONS: `--import ${new URL('collect-garbage.js', import.meta.url).href}` },
  });
  await readAgain(exporter, 'listvol');
  say(`soaking for ${minutes} minutes with seed ${seed}`);
  await Promise.race([soak(), supervise()]);
  assert.deepEqual(await exporter.stop(), { code: 0, signal: null });
  await waitFor(() => descendantsOf(exporter, MARK), { until: (left) => left.length === 0, timeout: 2000 });
  say('passed');
} catch (error) {
  console.error(exporter?.logs().slice(-6000), error);
  process.exitCode = 1;
}
await Promise.allSettled([exporter?.stop(), webhook.stop(), lab.stop()]);
process.exit();
