import { join } from 'node:path';
import { stringify } from 'yaml';
import { makeTempDir, removeDir, writeFiles } from './files.js';
import { fetchText, freePort } from './http.js';
import { type Labels, parseValue } from './scrape.js';
import { startService } from './service.js';

interface PrometheusOptions {
  /** host:port of exporters, scraped as the job `afs`. */
  targets?: string[];
  /** Jobs as prometheus.yml has them. */
  scrapeConfigs?: object[];
  /** Absolute paths. */
  ruleFiles?: string[];
  /** host:port of Alertmanagers. */
  alertmanagers?: string[];
  scrapeInterval?: string;
}

interface Alert {
  labels: Labels;
  annotations: Labels;
  state: 'pending' | 'firing';
}

type Point = [time: number, value: string];
type Answer =
  { resultType: 'vector'; result: { metric: Labels; value: Point }[] } | { resultType: 'scalar'; result: Point };

export type Prometheus = Awaited<ReturnType<typeof startPrometheus>>;

/** A real Prometheus that scrapes and evaluates every second. It takes 5 seconds to notice its targets. */
export async function startPrometheus(options: PrometheusOptions & { port?: number } = {}) {
  const dir = await makeTempDir('prometheus');
  const address = `127.0.0.1:${options.port ?? (await freePort())}`;
  const url = `http://${address}`;
  await writeConfig(dir, options);
  const service = await startService(
    [
      'prometheus',
      `--config.file=${join(dir, 'prometheus.yml')}`,
      `--storage.tsdb.path=${join(dir, 'data')}`,
      `--web.listen-address=${address}`,
      '--web.enable-lifecycle',
      // An alert that fires before Prometheus has noticed its Alertmanagers would otherwise wait a minute.
      '--rules.alert.resend-delay=5s',
    ],
    () => fetchText(`${url}/-/ready`),
  );

  /** The `data` of any GET under /api/v1/. */
  async function api<T>(path: string, parameters: Record<string, string> = {}): Promise<T> {
    return JSON.parse(await fetchText(`${url}/api/v1/${path}?${new URLSearchParams(parameters)}`)).data;
  }

  async function query(promql: string): Promise<{ labels: Labels; value: number }[]> {
    const answer = await api<Answer>('query', { query: promql });
    const series = answer.resultType === 'scalar' ? [{ metric: {}, value: answer.result }] : answer.result;
    return series.map(({ metric, value }) => ({ labels: metric, value: parseValue(value[1]) }));
  }

  return {
    url,
    logs: service.logs,
    api,
    query,
    /** The value of the query's one series, if there is one. Several are an error. */
    async value(promql: string): Promise<number | undefined> {
      const series = await query(promql);
      if (series.length > 1) throw new Error(`${promql} gave ${series.length} series: ${JSON.stringify(series)}`);
      return series[0]?.value;
    },
    /** Pending and firing alerts: all, or those of one name. */
    async alerts(name?: string): Promise<Alert[]> {
      const { alerts } = await api<{ alerts: Alert[] }>('alerts');
      return alerts.filter((alert) => name === undefined || alert.labels.alertname === name);
    },
    /** Reads the rule files again, and takes up any changed options. */
    async reload(changes: PrometheusOptions = {}): Promise<void> {
      options = { ...options, ...changes };
      await writeConfig(dir, options);
      await fetchText(`${url}/-/reload`, { method: 'POST' });
    },
    stop: () => service.kill().then(() => removeDir(dir)),
  };
}

function writeConfig(dir: string, options: PrometheusOptions): Promise<void> {
  const { targets, scrapeConfigs = [], ruleFiles = [], alertmanagers = [], scrapeInterval = '1s' } = options;
  const config = {
    global: { scrape_interval: scrapeInterval, evaluation_interval: '1s' },
    scrape_configs: [...(targets ? [{ job_name: 'afs', static_configs: [{ targets }] }] : []), ...scrapeConfigs],
    rule_files: ruleFiles,
    alerting: { alertmanagers: [{ static_configs: [{ targets: alertmanagers }] }] },
  };
  return writeFiles(dir, { 'prometheus.yml': stringify(config) });
}
