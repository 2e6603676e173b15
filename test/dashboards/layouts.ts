import { join } from 'node:path';
import { type Exporter, runExporter, startExporter } from '../../lab/support/exporter.js';
import { writeFiles } from '../../lab/support/files.js';
import { followServer } from '../../lab/support/follower.js';
import type { Lab } from '../../lab/support/lab.js';
import { startPrometheus } from '../../lab/support/prometheus.js';
import { startWebhook } from '../../lab/support/webhook.js';

// One cell, scraped in four ways. Prometheus gives each way its own value of `cell`.
export const LAYOUTS = ['single', 'pair', 'shards', 'discovered'];

const POLICY = `[homes]\nregexp = user\\.\nreplicated = no\n${[1, 2, 3].map((n) => `site${n} = fs${n}:a\n`).join('')}
[software]\nregexp = sw\\.\nreplicated = yes\n`;

// The exporter needs ten minutes to see a trend, so this one series is made up.
const GROWTH_RULE = `groups:
  - name: growth
    rules:
      - record: afs_partition_growth_bytes_per_second
        expr: afs_partition_size_bytes{partition="/vicepc"} * 0 + 100
`;

/** An exporter of the whole cell, two shards, and a Prometheus. A pair is one of them scraped as two instances. */
export async function startLayouts(lab: Lab) {
  const webhook = await startWebhook();
  const followers = await Promise.all([1, 2, 3].map((server) => followServer(lab, server)));
  const every = { interval: '8s' };
  const options = (more: object = {}) => ({
    lab,
    files: { 'policy.ini': POLICY },
    config: {
      cells: [
        {
          policy_file: 'policy.ini',
          // Its probes give the file server calls to measure.
          critical_volumes: ['sw.gcc'],
          canary_volumes: ['canary'],
          logs_url: 'http://{address}:17001',
          backups: [
            { name: 'homes', prefix: ['user.'] },
            { name: 'new', prefix: ['new.'], max_age: '1s' },
          ],
        },
      ],
      collectors: {
        ...Object.fromEntries(['rxdebug', 'partinfo', 'status', 'vldb'].map((name) => [name, every])),
        listvol: { ...every, max_share: 0, max_wait: '1s' },
        bos: { interval: '15s' },
        xstat: every,
        canary: every,
        peers: every,
        logs: every,
      },
      volumes: { exclude: ['new\\.full'] },
      alerting: {
        alerts: {
          AFSPartitionFull: { for: '1s' },
          AFSPartitionFillingUp: { enabled: false },
          // One exporter's probes are accesses to the others.
          AFSVolumeHot: { info: 2, for: '1s', exempt: ['sw.gcc'] },
        },
        ...more,
      },
    },
  });
  const [whole, ...shards] = await Promise.all([
    startExporter(options({ receivers: [{ type: 'webhook', url: webhook.url }] })),
    ...['1/2', '2/2'].map((shard) => startExporter({ ...options(), args: ['--shard', shard] })),
  ]);
  await writeFiles(whole.dir, {
    'rules.yml': (await runExporter(['rules'], options())).stdout,
    'growth.yml': GROWTH_RULE,
  });
  const job = (cell: string, targets: object) => ({
    job_name: cell,
    // It is the timeout too, and a busy machine misses one of a second.
    scrape_interval: '5s',
    ...targets,
    metric_relabel_configs: [{ source_labels: ['cell'], regex: '.+', target_label: 'cell', replacement: cell }],
  });
  const twice = (exporters: Exporter[]) => ({
    static_configs: exporters.flatMap(({ target }) =>
      ['a', 'b'].map((copy) => ({ targets: [target], labels: { instance: `${target}${copy}` } })),
    ),
  });
  const prometheus = await startPrometheus({
    ruleFiles: ['rules.yml', 'growth.yml'].map((file) => join(whole.dir, file)),
    scrapeConfigs: [
      job('single', { static_configs: [{ targets: [whole.target], labels: { instance: 'single' } }] }),
      job('pair', twice([whole])),
      job('shards', twice(shards)),
      job('discovered', { http_sd_configs: [{ url: `${whole.url}/sd`, refresh_interval: '4s' }] }),
    ],
  });
  return {
    prometheus,
    logs: whole.logs,
    stop: () => Promise.all([prometheus, whole, ...shards, webhook, ...followers].map((one) => one.stop())),
  };
}
