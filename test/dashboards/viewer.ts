import type { Prometheus } from '../../lab/support/prometheus.js';
import { columnsOf, interpolate, PANELS } from '../../lab/grafana/dashboards.js';

export type Selection = Record<string, string | string[]>;

const ALL = { server: '.*', partition: '.*', instance: '.*', __rate_interval: '2m' };

export const isPlaceholder = ({ labels, value }) => Number.isNaN(value) || Object.values(labels).includes('none');

/** Asks Prometheus what the panels would ask, with these variables selected. */
export function viewer(prometheus: Prometheus, selection: Selection) {
  const fill = (query: string) => interpolate(query, { ...ALL, ...selection });

  /** Each series' last value. A graph is of the last ten minutes. */
  async function ask({ expr, instant }) {
    if (instant) return prometheus.query(fill(expr));
    const end = Date.now() / 1000;
    const range = { query: fill(expr), start: `${end - 600}`, end: `${end}`, step: '2' };
    const { result } = await prometheus.api<{ result }>('query_range', range);
    return result.map(({ metric, values }) => ({ labels: metric, value: Number(values.at(-1)[1]) }));
  }

  /** A stat's numbers, a graph's by legend, or a table's rows: "none" for the row that says so. */
  async function show(name: string) {
    const panel = PANELS.find((one) => one.name === name);
    const answers = await Promise.all(panel.targets.map(ask));
    if (panel.type === 'stat') return answers[0].map(({ value }) => value);
    if (panel.type === 'timeseries') {
      const legend = (at, labels) =>
        panel.targets[at].legendFormat.replace(/{{(\w+)}}/g, (_, key) => labels[key] ?? '').trim();
      return Object.fromEntries(
        answers.flatMap((lines, at) => lines.map(({ labels, value }) => [legend(at, labels), value])),
      );
    }
    const { labels, shown } = columnsOf(panel);
    const rows = new Map<string, object>();
    for (const [at, answer] of answers.entries()) {
      for (const series of answer) {
        const [key, column] = [labels.map((label) => series.labels[label]).join(), shown[labels.length + at]];
        rows.set(key, { ...rows.get(key), ...series.labels, ...(column && { [column]: series.value }) });
      }
    }
    const sorted = [...rows.keys()].sort().map((key) => rows.get(key));
    return sorted.length === 1 && sorted[0][labels[0]] === 'none' ? 'none' : sorted;
  }

  return { fill, ask, show };
}
