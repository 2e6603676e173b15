// `play.ts ORDER`: one drawn scene on a cell of its own. It prints what happened as JSON, and must run confined.
import { readFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { startExporter, untilReady } from '../../lab/support/exporter.js';
import { fetchText } from '../../lab/support/http.js';
import { startWebhook } from '../../lab/support/webhook.js';
import { startRules } from '../rules.js';
import { needOwnNetwork } from '../scene.js';
import { actOf, type Stage } from './act.js';
import { startClients } from './clients.js';
import { draw, type Forced, type Part, placeOf, SCENE_LENGTH } from './draw.js';
import { DATABASE_SERVER, SERVERS } from './layout.js';
import { describe } from './places.js';
import type { Cause, SceneRecord } from './record.js';
import { buildSite } from './site.js';
import { startUsers } from './users.js';

export interface Order extends Forced {
  seed: number;
  /** The built exporter, with its rule file and example routes. */
  root: string;
  takesCanaries: boolean;
  /** Overrides the draw. */
  canaries?: boolean;
  /** Plays the scene for so many seconds with no exporter, to see what a fault does to users. */
  rehearse?: number;
}

export interface Played {
  record: SceneRecord;
  log: string;
  metrics: string[];
}

const SAMPLED =
  /^afs_(place|server_|probe|calls|new_client|canary|partition_available|rx_blocked|cell_|critical|db_quorum|fileserver_calls|users_failed|closer)/;
const STEPS = { strengths: [0.15, 0.5, 1], seconds: 45 };
/** If this process waits longer for a processor, so did the users and the exporter. */
const STALL = { longest: 8, usual: 1 };

await needOwnNetwork();
const order: Order = JSON.parse(process.argv[2]);
const scene = draw(order.seed, order);
const canaries = order.takesCanaries && (order.canaries ?? scene.canaries);
const length = order.rehearse ?? SCENE_LENGTH;
const now = () => Date.now() / 1000;
const until = (time: number) => setTimeout(Math.max(0, time - now()) * 1000);

const marks: SceneRecord['marks'] = [];
const failures: string[] = [];
const mark = (text: string) => void marks.push({ at: now(), text });
const site = await buildSite(canaries, scene.threads);
const clients = await startClients(site.lab, (text) => failures.push(text));

function stageOf({ piece }: Part, cause?: Cause): Stage {
  return {
    site,
    clients,
    mark: (text) => mark(`${piece.name}: ${text}`),
    changed(left) {
      cause.changes.push({ at: now() - zero, left });
      if (left.length === 0) cause.ended = now() - zero;
    },
    fail: (error) => failures.push(`${piece.name} failed: ${error.message.slice(0, 600)}`),
  };
}

/** The spells for which a part is in place, each with its strength. */
function spellsOf({ shape, after, lasts, rhythm: [on, off] }: Part) {
  const end = after + lasts;
  if (shape === 'on-and-off') {
    const starts = Array.from({ length: Math.ceil(lasts / (on + off)) }, (_, at) => after + at * (on + off));
    return starts.map((from) => ({ from, to: Math.min(from + on, end), strength: 1 }));
  }
  if (shape !== 'worsening') return [{ from: after, to: end, strength: 1 }];
  return STEPS.strengths.map((strength, step) => {
    const from = after + step * STEPS.seconds;
    return { from, to: strength === 1 ? end : from + STEPS.seconds, strength };
  });
}

async function perform(part: Part, cause: Cause) {
  const stage = stageOf(part, cause);
  try {
    for (const { from, to, strength } of spellsOf(part)) {
      await until(zero + from);
      const act = actOf(stage, part, strength);
      stage.mark(strength < 1 ? `begins, at strength ${strength}` : 'begins');
      await part.piece.start(act);
      if (to >= length) return;
      await until(zero + to);
      await act.mend();
      stage.mark('mended');
    }
    cause.ended = now() - zero;
  } catch (error) {
    stage.fail(error);
  }
}

function causeOf(part: Part): Cause {
  const { name, harmless, threatens, unfelt } = part.piece;
  const isBrief = part.shape === 'brief';
  return {
    name,
    place: harmless === 'work' ? undefined : placeOf(part),
    began: part.after,
    ended: length,
    harmless: Boolean(harmless),
    threatens: threatens && !isBrief,
    mustHurt: !unfelt && !isBrief,
    changes: [],
  };
}

function titleOf(part: Part): string {
  const { piece, shape, rhythm, after, lasts } = part;
  const how = shape === 'on-and-off' ? `${rhythm[0]} s on and ${rhythm[1]} off` : shape;
  const words = [`${piece.name} at ${describe(placeOf(part))}`, shape !== 'steady' && how, after && `from ${after} s`];
  return [...words, after + lasts < SCENE_LENGTH && `for ${lasts} s`].filter(Boolean).join(', ');
}

async function startWatching() {
  const pagers = { agent: await startWebhook(), rules: await startWebhook() };
  const config = {
    alerting: { receivers: [{ type: 'webhook', url: pagers.agent.url }] },
    ...(canaries && { cells: [{ canary_volumes: ['canary\\.'] }] }),
  };
  const exporters = [await startExporter({ lab: site.lab, config, root: order.root })];
  await startRules(exporters[0].target, pagers.rules, order.root);
  await untilReady(exporters[0]);

  const changes: { at: number; line: string }[] = [];
  let last = new Set<string>();
  setInterval(async () => {
    const text: string = await fetchText(`${exporters[0].url}/metrics`).catch(() => undefined);
    if (text === undefined) return;
    const lines = new Set(text.split('\n').filter((line) => SAMPLED.test(line)));
    const seriesOf = (line: string) => line.slice(0, line.lastIndexOf(' '));
    const present = new Set([...lines].map(seriesOf));
    const gone = [...last].map(seriesOf).filter((series) => !present.has(series));
    for (const line of [...[...lines].filter((one) => !last.has(one)), ...gone.map((series) => `${series} absent`)])
      changes.push({ at: now(), line });
    last = lines;
  }, 10_000);
  return { pagers, exporters, changes };
}

for (const part of scene.parts) await part.piece.prepare?.(actOf(stageOf(part), part));
const users = startUsers(site, clients, scene, now);
const watching = order.rehearse ? undefined : await startWatching();
console.log('ready');
const zero = now() + (order.rehearse ? 15 : scene.warmUp);
await until(zero);

const stalls = monitorEventLoopDelay({ resolution: 250 });
stalls.enable();
const causes = scene.parts.map(causeOf);
scene.parts.forEach((part, at) => void perform(part, causes[at]));
if (watching && scene.restartAt) {
  await until(zero + scene.restartAt);
  mark('the exporter is restarted');
  const [first] = watching.exporters;
  await first.kill();
  watching.exporters.push(await first.restart());
}
await until(zero + length);
const [longest, usual] = [stalls.max, stalls.percentile(95)].map((nanoseconds) => (nanoseconds / 1e9).toFixed(1));
const stalled = `the machine stalled for up to ${longest} s, and one time in twenty for ${usual} s`;
if (Number(longest) > STALL.longest || Number(usual) > STALL.usual) failures.push(stalled);
else mark(stalled);

const since = (time = now()) => Math.round((time - zero) * 100) / 100;
const record: SceneRecord = {
  seed: order.seed,
  title: [
    ...scene.parts.map(titleOf),
    `${scene.threads} threads`,
    ...(scene.restartAt ? [`a restart at ${scene.restartAt} s`] : []),
  ].join('; '),
  canaries,
  ended: length,
  databases: `fs${DATABASE_SERVER}`,
  addresses: site.addresses,
  volumes: site.volumes,
  causes,
  users: users.map((user) => ({
    ...user,
    tries: user.tries.map((one) => ({ ...one, began: since(one.began), ended: since(one.ended) })),
  })),
  pagers: Object.fromEntries(
    Object.entries(watching?.pagers ?? {}).map(([name, { posts }]) => [
      name,
      posts.map(({ at, body }) => ({ at: since(at / 1000), alerts: body.alerts })),
    ]),
  ),
  marks: marks.map(({ at, text }) => ({ at: since(at), text })),
  failures: [...failures],
};
const fileLogs = SERVERS.map(
  (server) =>
    `--- FileLog of fs${server}\n${readFileSync(site.lab.fileOf(server, 'log/FileLog'), 'utf8').slice(-4000)}`,
);
const played: Played = {
  record,
  log: [...(watching?.exporters.map((exporter) => exporter.logs()) ?? []), ...fileLogs].join('\n'),
  metrics: watching?.changes.map(({ at, line }) => `${Math.round(since(at))} ${line}`) ?? [],
};
// Users may hang in the cache manager, and Node would wait for them. All else ends with the confinement.
clients.stop();
process.stdout.write(`${JSON.stringify(played)}\n`, () => process.exit());
