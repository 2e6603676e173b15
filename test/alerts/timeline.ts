import { execa } from 'execa';
import { rulesFor } from '../../src/alerts/catalogue/index.js';
import { Evaluator } from '../../src/alerts/evaluator.js';
import { ruleFile } from '../../src/alerts/rule-file.js';
import { type Alerting, alertingSchema } from '../../src/app/schema.js';
import { makeTempDir, removeDir, writeFiles } from '../../lab/support/files.js';
import type { Labels } from '../../lab/support/scrape.js';

export interface Series {
  metric: string;
  labels: Labels;
  /** One for each step from time 0. `undefined` is a scrape that lacks the series. */
  values: (number | undefined)[];
}

export interface Timeline {
  /** Seconds. */
  step: number;
  steps: number;
  series: Series[];
}

/** An unbroken run of steps at which an alert fired, in seconds. One that never cleared has no `to`. */
export interface Episode {
  alert: string;
  severity: string;
  labels: Labels;
  from: number;
  to?: number;
}

/** The settings that this `alerting.alerts` gives. AFSExporterDown is off, since the agent has no such alert. */
export function settingsOf(alerts: object = {}): Alerting {
  return alertingSchema('.').parse({ alerts: { AFSExporterDown: { enabled: false }, ...alerts } });
}

/** It restarts, with what was firing, wherever process_start_time_seconds is the time of the step. */
export function inAgent({ alerts }: Alerting, { step, steps, series }: Timeline): Episode[] {
  const rules = rulesFor(alerts);
  let evaluator = new Evaluator();
  const byMetric = new Map<string, Series[]>(series.map(({ metric }) => [metric, []]));
  for (const one of series) byMetric.get(one.metric)!.push(one);
  const firing = Array.from({ length: steps }, (_, at) => {
    const samples = (name: string) =>
      (byMetric.get(name) ?? [])
        .filter(({ values }) => values[at] !== undefined)
        .map(({ labels, values }) => ({ labels, value: values[at]! }));
    if (samples('process_start_time_seconds').some(({ value }) => value === at * step)) {
      const saved = rules.flatMap((rule) => evaluator.firing(rule).map((active) => ({ rule, ...active })));
      evaluator = new Evaluator();
      for (const { rule, labels, value, firingSince } of saved)
        evaluator.restore(rule, { labels, value, firingSince: firingSince! }, at * step);
    }
    Array.from(evaluator.step(rules, { time: at * step, wall: at * step, samples }));
    return rules.flatMap((rule) =>
      evaluator.firing(rule).map(({ labels }) => ({ ...labels, alertname: rule.spec.name, severity: rule.severity })),
    );
  });
  return episodesOf(firing, step);
}

export function inPrometheus(settings: Alerting, timeline: Timeline): Promise<Episode[]> {
  return inPromtool(ruleFile(settings), timeline);
}

/** promtool has no way to print a result but as a failure, so each step expects nothing and we read what it got. */
export async function inPromtool(rules: string, { step, steps, series }: Timeline): Promise<Episode[]> {
  const test = {
    interval: `${step}s`,
    input_series: series.map(({ metric, labels, values }) => ({
      series: `${metric}{${Object.entries(labels).map(([name, value]) => `${name}=${JSON.stringify(value)}`)}}`,
      values: values.map((value, at, all) => value ?? (all[at - 1] === undefined ? '_' : 'stale')).join(' '),
    })),
    promql_expr_test: Array.from({ length: steps }, (_, at) => ({
      expr: `ALERTS{alertstate="firing"} * ${at}`,
      eval_time: `${at * step}s`,
    })),
  };
  const dir = await makeTempDir('promtool');
  await writeFiles(dir, {
    'rules.yml': rules,
    // JSON is YAML too, and much quicker to write.
    'test.yml': JSON.stringify({ rule_files: ['rules.yml'], evaluation_interval: `${step}s`, tests: [test] }),
  });
  const { stderr, exitCode } = await execa('promtool', ['test', 'rules', 'test.yml'], {
    cwd: dir,
    // Less collecting of garbage makes it quicker.
    env: { GOGC: '400' },
    reject: false,
  }).finally(() => removeDir(dir));

  const results = [...stderr.matchAll(/^ +got: (.*)$/gm)].map(([, got]) => got!);
  if (stderr.includes(' err:') || (exitCode !== 0 && results.length === 0)) throw new Error(stderr.slice(0, 2000));
  const firing = Array.from({ length: steps }, (): Labels[] => []);
  for (const [, written, at] of results.join().matchAll(/\{(.*?)\} ([\d.E+]+)/g)) {
    const pairs = [...written!.matchAll(/(\w+)="(.*?)"/g)].filter(([, name]) => name !== 'alertstate');
    firing[Number(at)]!.push(Object.fromEntries(pairs.map(([, name, value]) => [name, value])));
  }
  return episodesOf(firing, step);
}

function episodesOf(firing: Labels[][], step: number): Episode[] {
  const episodes: [string, Episode][] = [];
  const open = new Map<string, Episode>();
  for (const [at, alerts] of firing.entries()) {
    const now = new Map(alerts.map((labels) => [JSON.stringify(Object.entries(labels).sort()), labels]));
    for (const [key, episode] of open) if (!now.has(key) && open.delete(key)) episode.to = at * step;
    for (const [key, { alertname, severity, ...labels }] of now) {
      if (open.has(key)) continue;
      open.set(key, { alert: alertname!, severity: severity!, labels, from: at * step });
      episodes.push([key, open.get(key)!]);
    }
  }
  return episodes.sort(([a], [b]) => (a < b ? -1 : Number(a > b))).map(([, episode]) => episode);
}
