// Draws every panel with Grafana's own components, from a real Prometheus on a real cell with planted faults.
import { existsSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { launchBrowser } from '../support/browser.js';
import { runExporter, startExporter } from '../support/exporter.js';
import { makeTempDir, projectPath, writeFiles } from '../support/files.js';
import { type Prometheus, startPrometheus } from '../support/prometheus.js';
import { waitFor } from '../support/wait-for.js';
import { startWebhook } from '../support/webhook.js';
import { startRealCell } from '../demo/real-cell.js';
import { configFor, type Stop } from '../demo/scenario.js';
import { DASHBOARDS, interpolate } from './dashboards.js';

const VIEWPORT = { width: 1440, height: 900 };
/** Names as long as a real site's, or every table would fit. */
const CELL = 'physics.example.test';
const LONG_VOLUME = 'proj.detector.runs2026';
const STEPS = 25;
const SECONDS_SHOWN = 100;
const MODULES = projectPath('.cache/grafana/node_modules');

const out = resolve(process.argv[2] ?? '.cache/dashboards');
const dir = await makeTempDir('render');
const stops: Stop[] = [];
try {
  const prometheus = await watchFaultyCell();
  const faults = await draw(prometheus, Date.now() / 1000 - SECONDS_SHOWN);
  const panels = DASHBOARDS.flatMap(({ panels }) => panels).length;
  console.log([...faults, `${panels} panels drawn into ${out}, ${faults.length} faults`].join('\n'));
  process.exitCode = faults.length > 0 ? 1 : 0;
} finally {
  for (const stop of stops.reverse()) await stop();
}

/** The demo's cell, and then a file server that hangs. */
async function watchFaultyCell(): Promise<Prometheus> {
  const cell = await startRealCell((stop) => stops.push(stop), new AbortController().signal, CELL);
  const lab = cell.lab!;
  await lab.createVolume(LONG_VOLUME, 1, 'a', { quotaK: 1000, dataK: 980 });
  await lab.vos('addsite', lab.host(1), 'a', LONG_VOLUME);
  await lab.vos('release', LONG_VOLUME);
  const webhook = await startWebhook();
  stops.push(webhook.stop);
  const demo = configFor(cell, 'http://127.0.0.1:17000') as { collectors: object; alerting: object };
  const config = {
    ...demo,
    collectors: { ...demo.collectors, xstat: { interval: '5s' } },
    alerting: { ...demo.alerting, receivers: [{ type: 'webhook', url: webhook.url }] },
  };
  const options = { lab, config, files: { 'policy.ini': cell.policy } };
  const exporter = await startExporter(options);
  stops.push(exporter.stop);
  await writeFiles(dir, { 'rules.yml': (await runExporter(['rules'], options)).stdout });
  const prometheus = await startPrometheus({ targets: [exporter.target], ruleFiles: [join(dir, 'rules.yml')] });
  stops.push(prometheus.stop);
  for (let step = 0; step < STEPS; step++) await Promise.all([cell.live(step), sleep(2000)]);
  await lab.freeze(3, 'dafileserver');
  const isPaged = async () => (await prometheus.alerts('AFSServerDown')).some(({ state }) => state === 'firing');
  await waitFor(isPaged, { timeout: 180_000, interval: 1000 });
  return prometheus;
}

async function draw(prometheus: Prometheus, from: number): Promise<string[]> {
  await build({
    entryPoints: [projectPath('lab/grafana/page.js')],
    nodePaths: [MODULES],
    outfile: join(dir, 'page.js'),
    bundle: true,
    // Their ES modules take some libraries' whole exports for the default one.
    alias: Object.fromEntries(
      ['ui', 'data'].map((name) => [`@grafana/${name}`, `${MODULES}/@grafana/${name}/dist/cjs/index.cjs`]),
    ),
    define: { 'process.env.NODE_ENV': '"production"', global: 'window' },
    loader: { '.woff': 'dataurl', '.woff2': 'dataurl', '.ttf': 'empty' },
    logLevel: 'error',
  });
  await writeFiles(dir, {
    'page.html':
      '<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="page.css"><div id="root"></div><script src="page.js"></script>',
  });
  const to = Date.now() / 1000;
  const values = {
    cell: CELL,
    server: '.*',
    partition: '.*',
    instance: '.*',
    volume: 'sw.python',
    __rate_interval: '20s',
    __range: `${Math.round(to - from)}s`,
  };
  const ask = async ({ expr, instant }) => {
    const times = instant ? { time: `${to}` } : { start: `${from}`, end: `${to}`, step: '2' };
    return (
      await prometheus.api<{ result: object[] }>(instant ? 'query' : 'query_range', {
        query: interpolate(expr, values),
        ...times,
      })
    ).result;
  };
  const browser = await launchBrowser();
  stops.push(() => browser.close());
  mkdirSync(out, { recursive: true });
  const faults: string[] = [];
  for (const dashboard of DASHBOARDS) {
    const page = await browser.newPage({ viewport: VIEWPORT });
    page.on('pageerror', (error) => faults.push(`${dashboard.uid}: ${error.message}`));
    const answers = await Promise.all(dashboard.panels.map(({ targets }) => Promise.all(targets.map(ask))));
    await page.route('**', (route) => {
      const { pathname } = new URL(route.request().url());
      const path = join(pathname.startsWith('/public/') ? `${MODULES}/@grafana/ui/dist` : dir, pathname);
      return existsSync(path) ? route.fulfill({ path }) : route.abort();
    });
    await page.goto('http://127.0.0.1/page.html');
    const found: string[] = await page.evaluate(
      `drawDashboard(${JSON.stringify({ dashboard, answers, values, from, to })})`,
    );
    faults.push(...found.map((fault) => `${dashboard.uid}: ${fault}`));
    await page.screenshot({ path: join(out, `${dashboard.uid}.png`), fullPage: true });
    await page.screenshot({ path: join(out, `${dashboard.uid}-first-screen.png`) });
    await page.close();
  }
  return faults;
}
