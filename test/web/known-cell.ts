import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pino } from 'pino';
import { rulesFor } from '../../src/alerts/catalogue/index.js';
import { diagnose } from '../../src/alerts/diagnosis/index.js';
import { Evaluator } from '../../src/alerts/evaluator.js';
import { type FiringAlert, firingAlerts, pendingAlerts } from '../../src/alerts/firing.js';
import { momentOf } from '../../src/alerts/moment.js';
import { createCell, createServer, type Run, type Server } from '../../src/cell/cell.js';
import { nextListing } from '../../src/cell/listing.js';
import { VldbTable } from '../../src/cell/vldb-table.js';
import { SeriesWriter } from '../../src/metrics/volume-series.js';
import { auditVldb } from '../../src/checks/vldb-audit.js';
import { now } from '../../src/clock.js';
import { configSchema } from '../../src/app/schema.js';
import type { CellReport } from '../../src/metrics/report.js';
import { parsePolicy } from '../../src/policy/policy.js';
import { atOnce } from '../../src/sliced.js';
import { createApp } from '../../src/web/app.js';
import type { Source } from '../../src/web/source.js';
import { volume } from '../cell/volumes.js';
import type * as model from '../../lab/simulator/model.js';
import { withPlaces } from '../places/fixtures.js';

export function run(changes: Partial<Run> = {}): Run {
  return { at: now(), lastSuccess: now(), seconds: 0.02, interval: 300, errors: {}, command: 'vos help', ...changes };
}

/** What the exporter would know of a simulated cell after a sweep, made without a tool. Servers are fs1, fs2... */
export function reportOf(simulated: model.Cell): CellReport {
  const cell = createCell(simulated.name);
  const servers = simulated.servers.map((one, at) => serverOf(one, `fs${at + 1}.${simulated.name}`));
  cell.servers = new Map(servers.map((server) => [server.name, server]));
  cell.aliases = new Map(servers.flatMap((server) => [server.name, server.host].map((host) => [host, server])));
  const vldb = new VldbTable();
  for (const { sites, ...entry } of simulated.vldb) {
    vldb.add({ ...entry, sites: sites.map(({ server, partition, kind }) => ({ host: server, partition, kind })) });
  }
  cell.vldb = { value: atOnce(vldb.seal()), at: now(), startedAt: now() };
  cell.runs.set('vldb', run());
  const [settings] = configSchema('/').parse({}).cells;
  const rules = { max: 0, include: [], exclude: [], quotaRatio: 0.95, accessesToday: 100_000 };
  return withPlaces({
    cell,
    settings: { ...settings, name: cell.name, policy: parsePolicy(simulated.policy, 'policy.ini') },
    shard: { number: 1, of: 1 },
    findings: { audit: atOnce(auditVldb(cell, cell.vldb, new Map(), { trustOneReading: false, releases: true })) },
    series: atOnce(new SeriesWriter(cell).write(rules)),
  });
}

function serverOf({ address, partitions, rx }: model.Server, name: string): Server {
  const at = now();
  const server: Server = { ...createServer(name), addresses: [address], host: address };
  server.services = new Set(['fileserver', 'volserver']);
  for (const service of server.services) server.up.set(service, true);
  for (const collector of ['listvol', 'partinfo', 'rxdebug']) server.runs.set(collector, run());
  const blocked = rx.fileserver!.waiting.length;
  server.rx.set('fileserver', { at, value: { calls: 1, callsWaiting: blocked, blocked, clients: [] } });
  for (const { name: partition, size, free, volumes } of partitions) {
    server.space.set(partition, { at, value: { partition, sizeBytes: size * 1024, freeBytes: free * 1024 } });
    const ids = (state: string) => volumes.filter((one) => one.state === state).map(({ id }) => id);
    const attached = volumes.filter(({ state }) => state !== 'busy' && state !== 'unattachable').map(volumeOf);
    const listed = { partition, volumes: attached, busy: ids('busy'), unattachable: ids('unattachable') };
    server.listings.set(partition, atOnce(nextListing(listed, { startedAt: at, at })));
  }
  server.listed = { startedAt: at, at, whole: true };
  return server;
}

function volumeOf(simulated: model.Volume) {
  const { id, name, kind, parentId, state, used, quota, files, accesses, created, updated, backedUp } = simulated;
  const sizes = { usedBytes: used * 1024, quotaBytes: quota * 1024, files, accessesToday: accesses };
  return volume(id, { name, kind, parentId, online: state === 'online', created, updated, backedUp, ...sizes });
}

/** Serves the reports. All is pending until `evaluate`, which takes every `for` as over. */
export async function serveReports(reports: CellReport[], alerting: object = {}) {
  const config = configSchema('/').parse({ alerting });
  const reloads = { succeeded: 0, failed: 0, lastSucceeded: true, loadedAt: now() };
  const status = { version: '9.9.9', reloads, receivers: [], stateWriteErrors: 0 };
  let firing: FiringAlert[] = [];
  let pending: FiringAlert[] | undefined;
  function findPending() {
    const rules = rulesFor(config.alerting.alerts);
    const [evaluator, moment] = [new Evaluator(), momentOf(reports)];
    atOnce(evaluator.step(rules, moment));
    const keys = new Set(firing.map(({ key }) => key));
    const around = { ...config.alerting, reports, wall: moment.wall };
    return pendingAlerts(evaluator, rules, around).filter(({ key }) => !keys.has(key));
  }
  const source = {
    isReady: true,
    silences: { all: [] },
    history: () => [],
    downtime: () => [],
    config,
    reports: () => reports,
    firing: () => firing,
    pending: () => pending ?? findPending(),
    diagnose: (alert: FiringAlert) => diagnose(alert, reports, config.alerting.alerts),
    status: () => status,
  };
  const app = createApp(source as unknown as Source, { lifecycle: false, log: pino({ level: 'error' }) });
  const server = createHttpServer(app).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    source,
    status,
    api: async (path: string) => (await fetch(`${url}/api/v1/${path}`)).json(),
    page: async (path = '') => (await fetch(`${url}/${path}`)).text(),
    /** Finds what is pending, and lets nothing new fire. */
    notePending: () => void (pending = findPending()),
    evaluate() {
      const rules = rulesFor(config.alerting.alerts, { immediate: true });
      const [evaluator, moment] = [new Evaluator(), momentOf(reports)];
      atOnce(evaluator.step(rules, moment));
      firing = firingAlerts(evaluator, rules, { ...config.alerting, reports, wall: moment.wall });
      pending = findPending();
    },
    stop() {
      server.close().closeAllConnections();
    },
  };
}

/** A page's words. */
export function textOf(page: string): string {
  return page
    .replace(/<[^>]*>/g, '')
    .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))
    .replace(/&nbsp;|&middot;|\s/g, ' ')
    .replace(/ +/g, ' ');
}
