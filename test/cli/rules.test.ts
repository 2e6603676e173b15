import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { inPromtool } from '../alerts/timeline.js';
import { runExporter } from '../../lab/support/exporter.js';
import { projectPath } from '../../lab/support/files.js';
import { describeWith } from '../support/guards.js';

const rulesWith = (alerting: object) => runExporter(['rules'], { config: { alerting } });

test('with no configuration it prints the shipped file', async () => {
  const { stdout, exitCode } = await runExporter(['rules']);
  expect(exitCode).toBe(0);
  expect(stdout).toBe(readFileSync(projectPath('alerts/afs.rules.yml'), 'utf8'));
});

describeWith(['promtool'], "with a site's settings", () => {
  test('Prometheus fires by them', async () => {
    const { stdout } = await rulesWith({
      runbook_url: 'https://wiki.example.org/afs/',
      alerts: {
        AFSPartitionFull: { warning: '50%', critical: 0.7, for: '2m', critical_for: 0 },
        AFSVolumeHot: { info: 10, for: 0, exempt: ['sw.c++', 'a"b\\'] },
        AFSServerDown: { enabled: false },
        AFSExporterDown: { enabled: false },
      },
    });
    const partition = { cell: 'example.org', server: 'fs1', partition: '/vicepa' };
    const steady = (value: number) => Array(8).fill(value);
    const hot = (volume: string) => ({ metric: 'afs_volume_accesses_today', labels: { volume }, values: steady(11) });
    const series = [
      { metric: 'afs_partition_size_bytes', labels: partition, values: steady(100) },
      { metric: 'afs_partition_free_bytes', labels: partition, values: [51, 50, 50, 50, 30, 60, 60, 60] },
      { metric: 'afs_server_up', labels: { server: 'fs2' }, values: steady(0) },
      ...['sw.c++', 'sw.c++.readonly', 'a"b\\', 'sw.cc'].map(hot),
    ];
    expect(await inPromtool(stdout, { step: 60, steps: 8, series })).toEqual([
      { alert: 'AFSPartitionFull', severity: 'critical', labels: partition, from: 240, to: 300 },
      { alert: 'AFSPartitionFull', severity: 'warning', labels: partition, from: 180, to: 420 },
      { alert: 'AFSVolumeHot', severity: 'info', labels: { volume: 'sw.cc' }, from: 0 },
    ]);
    expect(parse(stdout).groups[0].rules[0].annotations.runbook_url).toBe(
      'https://wiki.example.org/afs#afscellunreachable',
    );
  });
});

test.each([
  [{ AFSPartitionFull: { warning: 95 } }, 'expected a ratio from 0 to 1'],
  [{ AFSPartitionFull: { critical: 0.8 } }, 'critical (0.8) is milder than warning (0.9); set both'],
  [{ AFSPartitionFillingUp: { critical: '2d' } }, 'critical (48h) is milder than warning (24h); set both'],
  [{ AFSPartitionFul: {} }, 'AFSPartitionFull'],
])('%j exits 2 and prints no rules', async (alerts, message) => {
  const { stdout, stderr, exitCode } = await rulesWith({ alerts });
  expect({ stdout, exitCode }).toEqual({ stdout: '', exitCode: 2 });
  expect(stderr).toContain(message);
});
