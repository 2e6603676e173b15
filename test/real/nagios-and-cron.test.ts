import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { makeTempDir, projectPath, removeDir, writeFiles } from '../../lab/support/files.js';
import { fetchText, freePort } from '../../lab/support/http.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { startPrometheus } from '../../lab/support/prometheus.js';
import { parseScrape } from '../../lab/support/scrape.js';
import { startService } from '../../lab/support/service.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { describeReal } from '../support/guards.js';

const read = (path: string) => readFileSync(projectPath(path), 'utf8');
const define = (kind: string, fields: object) =>
  `define ${kind} {\n${Object.entries(fields)
    .map((field) => `${field.join(' ')}\n`)
    .join('')}}\n`;

describeReal('a real cell, watched as sites do today', () => {
  let lab: Lab, dir: string;

  beforeAll(async () => {
    [lab, dir] = await Promise.all([startLab({ servers: 2, inMemory: true }), makeTempDir('site')]);
    await lab.createVolume('user.ann', 1, 'a', { quotaK: 1000, dataK: 868 });
    await lab.fill(1, 92);
  });
  afterAll(() => Promise.all([lab.stop(), removeDir(dir)]));

  test('Nagios runs each line of docs/switching.md, and gets its state and performance data', async () => {
    const lines = [...read('docs/switching.md').matchAll(/^\| `check_afs_(\w+).*?\| `afs-exporter (check [^`]*)`/gm)];
    const program = `${process.execPath} ${projectPath('dist/cli/main.js')}`;
    const checking = { max_check_attempts: 1, notifications_enabled: 0, check_interval: 600 };
    const objects = lines.flatMap(([, name, line]) => [
      define('command', {
        command_name: name,
        command_line: `${program} ${line.replace('HOST', () => '$HOSTADDRESS$')}`,
      }),
      define('service', { host_name: 'fs1', service_description: name, check_command: name, ...checking }),
    ]);
    const paths = {
      cfg_file: 'objects',
      log_file: 'log',
      status_file: 'status',
      lock_file: 'lock',
      temp_file: 'temp',
      object_cache_file: 'cache',
      query_socket: 'query',
      temp_path: '',
      check_result_path: '',
    };
    const settings = {
      ...Object.fromEntries(Object.entries(paths).map(([key, name]) => [key, join(dir, name)])),
      ...{
        nagios_user: 'root',
        nagios_group: 'root',
        use_syslog: 0,
        check_for_updates: 0,
        check_external_commands: 0,
        retain_state_information: 0,
      },
      ...{
        interval_length: 1,
        max_service_check_spread: 1,
        service_inter_check_delay_method: 'n',
        status_update_interval: 2,
        process_performance_data: 1,
      },
    };
    await writeFiles(dir, {
      objects: [
        define('host', { host_name: 'fs1', address: lab.address(1), ...checking }),
        define('contact', {
          contact_name: 'ops',
          service_notification_commands: 'bos',
          host_notification_commands: 'bos',
        }),
        ...objects,
      ].join(''),
      'nagios.cfg': Object.entries(settings)
        .map((pair) => `${pair.join('=')}\n`)
        .join(''),
    });
    chmodSync(dir, 0o755);
    const nagios = await startService(
      [...lab.prefix(), 'nagios4', join(dir, 'nagios.cfg')],
      () => existsSync(join(dir, 'status')),
      { STATE_DIRECTORY: dir },
    );
    onTestFinished(async () => void (await nagios.stop()));
    const services = () =>
      [...readFileSync(join(dir, 'status'), 'utf8').matchAll(/^servicestatus \{([^]*?)^\t\}/gm)].map(([, block]) =>
        Object.fromEntries([...block.matchAll(/^\t(\w+)=(.*)/gm)].map(([, key, value]) => [key, value])),
      );
    const checked = await waitFor(services, {
      until: (all) => all.length > 0 && all.every((one) => one.has_been_checked === '1'),
      timeout: 120_000,
    });
    const byName = Object.fromEntries(checked.map((one) => [one.service_description, one]));
    expect(
      Object.fromEntries(checked.map((one) => [one.service_description, one.current_state])),
      JSON.stringify(checked.map((one) => one.plugin_output)),
    ).toEqual({ space: '2', quotas: '1', rxdebug: '0', bos: '0', udebug: '0' });
    expect(byName.space.performance_data).toMatch(/ \/vicepc'=92(\.\d+)?%;85;90;0/);
    expect(byName.quotas.plugin_output).toMatch(/^AFS WARNING: user.ann .*87%/);
    expect(byName.rxdebug.performance_data).toContain("fileserver'=0;2;8;0");
  });

  test('a window mutes the check of a server, however either of them spells it', async () => {
    const spellings = ['fs1', lab.host(1), lab.address(1)];
    const cases = spellings.flatMap((muted) => spellings.map((asked) => ({ muted, asked })));
    for (const { muted, asked } of cases) {
      const config = { alerting: { maintenance: [{ servers: [muted], start: '2001-01-01', end: '2099-01-01' }] } };
      const { stdout } = await runExporter(['check', '-H', asked, '--alert', 'AFSPartitionFull'], { lab, config });
      expect(stdout, `${muted} ${asked}`).toMatch(/^AFS OK: .*1 muted/);
    }
  });

  test("node_exporter serves what once --output wrote, and the rules fire on it and not for a job's name", async () => {
    const target = `127.0.0.1:${await freePort()}`;
    const flags = [
      '--collector.disable-defaults',
      '--collector.textfile',
      `--collector.textfile.directory=${dir}`,
      `--web.listen-address=${target}`,
    ];
    const node = await startService(['prometheus-node-exporter', ...flags], () =>
      fetchText(`http://${target}/metrics`),
    );
    onTestFinished(async () => void (await node.stop()));
    const written = runExporter(['once', '--output', join(dir, 'afs.prom')], { lab });
    const scrape = await waitFor(async () => parseScrape(await fetchText(`http://${target}/metrics`)), {
      until: (seen) => seen.value('node_textfile_scrape_error') !== 0 || seen.all('afs_collector_success').length > 0,
      timeout: 120_000,
    });
    expect((await written).exitCode).toBe(0);
    expect(scrape.value('node_textfile_scrape_error')).toBe(0);
    const series = readFileSync(join(dir, 'afs.prom'), 'utf8').match(/^afs_/gm)!.length;
    expect((await fetchText(`http://${target}/metrics`)).match(/^afs_/gm)).toHaveLength(series);

    const job = { job_name: 'afs_servers', static_configs: [{ targets: [target, '127.0.0.1:1'] }] };
    const prometheus = await startPrometheus({
      scrapeConfigs: [job],
      ruleFiles: [projectPath('alerts/afs.rules.yml')],
    });
    onTestFinished(prometheus.stop);
    await expect
      .poll(async () => (await prometheus.alerts()).map(({ labels }) => labels.alertname), { timeout: 90_000 })
      .toEqual(['AFSPartitionFull']);
  });

  test("under the ServiceMonitor's settings, our service label stays and the Operator's goes", async () => {
    const [{ honorLabels, relabelings }] = parse(read('deploy/service-monitor.yml')).spec.endpoints;
    const exporter = await startExporter({ lab });
    const targets = [{ targets: [exporter.target], labels: { service: 'afs-exporter' } }];
    const prometheus = await startPrometheus({
      scrapeConfigs: [
        { job_name: 'afs-exporter', honor_labels: honorLabels, relabel_configs: relabelings, static_configs: targets },
      ],
    });
    onTestFinished(async () => void (await Promise.all([exporter.stop(), prometheus.stop()])));
    await waitFor(() => prometheus.query('afs_server_up{service="fileserver"}'), { timeout: 60_000 });
    expect(await prometheus.query('{service="afs-exporter"} or {exported_service!=""}')).toEqual([]);
  });
});
