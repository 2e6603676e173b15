// `stage.ts NAME PACE`: one incident on a cell of its own. It prints its result as JSON, and must run confined.
// At pace 1 the settings are the defaults, and Prometheus watches too. A quicker pace is the short form for the tests.
import { setTimeout as sleep } from 'node:timers/promises';
import { ALERTS } from '../src/alerts/catalogue/index.js';
import { readConfig } from '../src/app/config.js';
import { startExporter, untilReady } from '../lab/support/exporter.js';
import { startLab } from '../lab/support/lab.js';
import { waitFor } from '../lab/support/wait-for.js';
import { startWebhook, type Webhook } from '../lab/support/webhook.js';
import { INCIDENTS } from './incidents/index.js';
import { heardBy, judge, type Verdict } from './judge.js';
import { startRules } from './rules.js';
import { type Scene, setScene, USER_VOLUMES } from './scene.js';

export interface Result {
  pagers: Record<string, Verdict>;
  /** What went wrong apart from the pagers. */
  misses: string[];
  user: string;
  log: string;
}

/** Until the probes know that every server serves. Then a random while, so that the cause meets any phase of the polls. */
const WARM_UP = { least: 60, random: 30 };
/** A read that takes longer is one that its user notices. */
const SLOW_READ_MS = 2500;
/** How long a short form waits for what it expects, on a machine that may be busy. */
const SHORT_FORM_PATIENCE_MS = 150_000;

const incident = INCIDENTS.find(({ name }) => name === process.argv[2]);
const pace = Number(process.argv[3]);
const isShort = pace < 1;

/** The defaults, with each interval and each `for` scaled. Timeouts stay, since a busy machine is no quicker. */
function paced() {
  const { collectors, alerting } = readConfig(undefined);
  const scaled = (seconds: number) => `${Math.round(seconds * pace * 1000)}ms`;
  const waits = (name: string) =>
    Object.fromEntries(
      alerting.alerts[name].levels.map((level, _, all) => [
        all.length > 1 ? `${level.severity}_for` : 'for',
        scaled(level.for),
      ]),
    );
  const intervals = Object.entries(collectors).map(([name, { interval }]) => [name, { interval: scaled(interval) }]);
  return {
    collectors: {
      ...Object.fromEntries(intervals),
      probe: { interval: scaled(collectors.probe.interval), timeout: '1500ms' },
    },
    alerting: {
      group_wait: scaled(alerting.group_wait),
      group_interval: scaled(alerting.group_interval),
      alerts: Object.fromEntries(ALERTS.map(({ name }) => [name, waits(name)])),
    },
  };
}

/** Reads a file every few seconds, as a user would. afsio exits 0 whatever happens, so the bytes are counted. */
function startUser({ lab, readCommand }: Scene) {
  const loop =
    'for _ in $(seq 2000); do began=$(date +%s%3N); bytes=$(timeout 60 "$@" 2>/dev/null | wc -c); echo "$began $(($(date +%s%3N) - began)) $bytes"; sleep 3; done';
  const reading = lab.spawn('sh', '-c', loop, 'sh', ...readCommand(USER_VOLUMES[0]));
  let lines = '';
  reading.stdout.on('data', (text) => (lines += text));
  return (since: number) => {
    const reads = lines
      .split('\n')
      .slice(0, -1)
      .map((line) => line.split(' ').map(Number));
    const counted = reads.filter(([began, took]) => began + took >= since);
    const [began = 0, took = 0] = reads.at(-1) ?? [];
    const isStuck = Date.now() - began - took > 3000 + 4 * SLOW_READ_MS;
    const bad =
      counted.filter(([, took, bytes]) => took > SLOW_READ_MS || bytes !== 256 * 1024).length + Number(isStuck);
    return { reads: counted.length + Number(isStuck), bad };
  };
}

// An election is all waiting, so the next cell need not wait for it.
if (incident.dbs) console.log('electing');
const lab = await startLab({
  servers: incident.servers ?? 3,
  dbs: incident.dbs,
  threads: incident.threads,
  inMemory: true,
});
const scene = await setScene(lab, pace);
await incident.prepare?.(scene);
const pagers: Record<string, Webhook> = {
  agent: await startWebhook(),
  ...(!isShort && { rules: await startWebhook() }),
};
const settings = isShort ? paced() : { alerting: {} };
const receivers = [{ type: 'webhook', url: pagers.agent.url }];
scene.config = { ...settings, alerting: { ...settings.alerting, receivers }, ...incident.config?.(scene) };
scene.mark('start');
scene.exporter = await startExporter({ lab, config: scene.config });
if (!isShort) await startRules(scene.exporter.target, pagers.rules);
scene.untilTold = (alert) =>
  waitFor(() => Object.values(pagers).every((pager) => pager.alerts(alert).length > 0), {
    timeout: 300_000,
    interval: 500,
  });
const userSince = startUser(scene);
await untilReady(scene.exporter);
console.log('ready');
await scene.sleep(WARM_UP.least + Math.random() * WARM_UP.random);

const verdicts = () =>
  Object.fromEntries(
    Object.entries(pagers).map(([name, pager]) => [
      name,
      judge(incident, heardBy(pager), scene.marks, isShort ? Infinity : 1),
    ]),
  );
scene.mark('cause');
await Promise.all([
  incident.cause(scene).catch((error) => scene.misses.push(`the incident failed: ${error.message}`)),
  scene.sleep(incident.lasts),
]);
for (const deadline = Date.now() + SHORT_FORM_PATIENCE_MS; isShort && Date.now() < deadline; await sleep(500)) {
  if (!verdicts().agent.misses.some((miss) => /^no |did not end/.test(miss))) break;
}

const { reads, bad } = userSince(scene.marks.cause);
if (!isShort && incident.user === 'served' && bad > reads / 10) scene.misses.push('the user was not served');
if (incident.user === 'suffers' && bad === 0) scene.misses.push('the user noticed nothing');
const result: Result = {
  pagers: verdicts(),
  misses: scene.misses,
  user: `${bad} of ${reads}`,
  log: scene.exporter.logs().slice(-5000),
};
// All that it started ends with its confinement.
process.stdout.write(`${JSON.stringify(result)}\n`, () => process.exit());
