import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { runExporter, startExporter } from '../support/exporter.js';
import { makeTempDir, removeDir, writeFiles } from '../support/files.js';
import { fetchText, freePort } from '../support/http.js';
import { whyNoLab } from '../support/lab.js';
import { whyMissing } from '../support/programs.js';
import { startPrometheus } from '../support/prometheus.js';
import { addPast, withGroups } from './past.js';
import { startRealCell } from './real-cell.js';
import { configFor, PLANTED, type Stop } from './scenario.js';
import { startSimulatedCell } from './simulated-cell.js';

const HOURS = 4;
const STEP_MS = 3000;

const flags = process.argv.slice(2);
if (flags.some((flag) => flag !== '--simulator')) {
  console.error('Usage: npm run demo [-- --simulator]');
  process.exit(2);
}

const ending = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => ending.abort());
// A closed terminal can't be written to, and that must not cut the cleaning short.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => ending.abort());
const parent = process.ppid;
setInterval(() => process.ppid !== parent && ending.abort(), 1000).unref();
setTimeout(() => ending.abort(), HOURS * 3600_000).unref();

// Every part keeps its files below this folder, so that even a start that was interrupted leaves none.
const dir = (process.env.TMPDIR = await makeTempDir('demo'));
const stops: Stop[] = [];
try {
  await demonstrate();
} catch (error) {
  // Ctrl-C reaches the children too, and their failure may be heard of first.
  await sleep(100);
  if (!ending.signal.aborted) {
    console.error(`The demo failed: ${(error as Error).message}`);
    process.exitCode = 1;
  }
}
for (const stop of stops.reverse()) await Promise.resolve(stop()).catch(() => undefined);
await removeDir(dir);
console.log('\nThe demo has ended, and its files are removed.');

async function demonstrate(): Promise<void> {
  const whySimulated = flags.length > 0 ? 'you asked for it' : (whyNoLab() ?? whyMissing('prometheus'));
  console.log(
    whySimulated
      ? `This cell is SIMULATED, and there is no Prometheus, because ${whySimulated}.\nAs root on Debian both are real.`
      : 'Starting a real OpenAFS cell of three servers on loopback addresses...',
  );
  const cell = await (whySimulated ? startSimulatedCell : startRealCell)((stop) => stops.push(stop), ending.signal);

  const [port, files] = [await freePort(17000), { 'policy.ini': cell.policy }];
  const config = withGroups(configFor(cell, `http://127.0.0.1:${port}`));
  const setUp = { lab: cell.lab, env: cell.env, config, files, dir: await makeTempDir('exporter') };
  await addPast(setUp);
  ending.signal.throwIfAborted();
  const isReady = (url: string) => ending.signal.aborted || fetchText(`${url}/-/ready`);
  const exporter = await startExporter({
    ...setUp,
    port,
    isReady,
    args: ['--web.enable-admin-api'],
  });
  stops.push(exporter.stop);
  const links = [`Status page  ${exporter.url}/`, `Metrics      ${exporter.url}/metrics`];

  if (!whySimulated) {
    const rules = await runExporter(['rules'], { config, files });
    if (rules.failed) throw new Error(rules.message);
    await writeFiles(dir, { 'afs.rules.yml': rules.stdout });
    ending.signal.throwIfAborted();
    const prometheus = await startPrometheus({
      targets: [exporter.target],
      ruleFiles: [join(dir, 'afs.rules.yml')],
      port: await freePort(9090),
    });
    stops.push(prometheus.stop);
    links.push(`Prometheus   ${prometheus.url}/`);
  }

  ending.signal.throwIfAborted();
  const indented = (lines: string[]) => lines.map((line) => `  ${line}\n`).join('');
  console.log(`\n${indented(links)}\nPlanted problems:\n${indented(PLANTED)}`);
  console.log('The five weeks before today are MADE UP, so that Usage, Changes and Report have something to show.');
  console.log(`Try: node dist/cli/main.js check --url ${exporter.url}`);
  console.log(`The daily files are under ${join(setUp.dir, 'state', 'past')}.`);
  console.log(`The configuration is ${exporter.configFile}.\nCtrl-C ends the demo; so does the end of ${HOURS} hours.`);

  let hasEnded = false;
  void exporter.exited.then(() => (hasEnded = true));
  for (let step = 0; !hasEnded; step++) {
    await cell.live(step);
    await sleep(STEP_MS, undefined, { signal: ending.signal });
  }
  throw new Error(`the exporter ended:\n${exporter.logs().slice(-2000)}`);
}
