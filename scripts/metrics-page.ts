import { TOPICS } from '../src/metrics/catalogue/index.js';
import { EXPORTER_METRICS, POLL_DELAY } from '../src/metrics/exporter.js';
import type { Metric } from '../src/metrics/metric.js';

const INTRODUCTION = `# Metrics

Generated from the catalogue in \`src/metrics\`.

- Every series about a cell has \`cell\`. Names in \`_total\` are counters, and the rest gauges.
- \`server\` is the configured name, else the reverse DNS name, else the address. It stays while DNS fails, and a
  multi-homed server is one server. \`kind\` is \`rw\`, \`ro\` or \`bk\`. A label in brackets is there only when it applies.
- What is unknown is absent, never 0. A failing collector's last values stay for three intervals.
- The last column is for \`collect[]\` and \`exclude[]\`.
`;

export function metricsPage(): string {
  const own = [...EXPORTER_METRICS, POLL_DELAY].map(({ name, labels, help }) => row(name, labels, help, 'exporter'));
  const topics = Object.entries(TOPICS).map(([topic, metrics]) =>
    section(
      topic,
      metrics.map((metric) => row(metric.name, labelsOf(metric), metric.help, groupOf(metric))),
    ),
  );
  const footnote = "Node's `process_*` and `nodejs_*` metrics are there too. `once` prints none of this section.\n";
  return [INTRODUCTION, ...topics, section('The exporter itself', own), footnote].join('\n');
}

function section(title: string, rows: string[]): string {
  return `## ${title}\n\n| Metric | Labels | Meaning | Collector |\n| --- | --- | --- | --- |\n${rows.join('')}`;
}

function row(name: string, labels: string[], help: string, group: string): string {
  return `| \`${name}\` | ${labels.join(', ')} | ${help} | ${group} |\n`;
}

function labelsOf({ labels, ofCell, ofServer }: Metric): string[] {
  const own = labels.map((label) => (label === 'shard' ? '[shard]' : label));
  if (!ofCell) return ['server', ...own];
  return ofServer ? ['[server]', ...own] : own;
}

function groupOf({ group, labels }: Metric): string {
  return typeof group === 'string' ? group : `by ${labels[0] ?? ''}`;
}
