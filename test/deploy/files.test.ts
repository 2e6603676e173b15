import { existsSync, readFileSync } from 'node:fs';
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { runExporter } from '../../lab/support/exporter.js';
import { makeTempDir, projectPath, removeDir } from '../../lab/support/files.js';
import { describeWith } from '../support/guards.js';

const read = (path: string) => readFileSync(projectPath(path), 'utf8');
const { services } = parse(read('deploy/compose/compose.yml'));

/** A folder with the files that the service's container would see. */
async function rootOf(service: string): Promise<string> {
  const root = await makeTempDir('compose');
  onTestFinished(() => removeDir(root));
  for (const [from, to] of services[service].volumes.map((volume) => volume.split(':'))) {
    if (from.startsWith('.')) await cp(projectPath(`deploy/compose/${from}`), join(root, to), { recursive: true });
  }
  return root;
}

describeWith(['systemd-analyze'], 'systemd', () => {
  const units = ['afs-exporter.service', 'afs-exporter-logs.service'];

  test.each(units)('accepts %s, with no warning about it', async (unit) => {
    const { all } = await execa('systemd-analyze', ['verify', projectPath(`deploy/${unit}`)], { all: true });
    expect(all).not.toContain('afs-exporter');
  });

  test.each(units)('rates the exposure of %s below 2 out of 10', async (unit) => {
    const { stdout } = await execa('systemd-analyze', ['security', '--offline=true', projectPath(`deploy/${unit}`)]);
    expect(Number(/Overall exposure level .*: ([\d.]+)/.exec(stdout)![1])).toBeLessThan(2);
  });
});

describeWith(['promtool', 'amtool'], "Prometheus's own tools", () => {
  test('accept the scrape configuration and the one for compose, and find the rules in both', async () => {
    const inContainer = join(await rootOf('prometheus'), 'etc/prometheus/prometheus.yml');
    for (const file of [projectPath('deploy/prometheus.yml'), inContainer]) {
      const { stdout } = await execa('promtool', ['check', 'config', file]);
      expect(stdout).toMatch(/afs\.rules\.yml\s+SUCCESS: \d+ rules found/);
    }
  });

  test("accept compose's Alertmanager configuration", async () => {
    const file = join(await rootOf('alertmanager'), 'etc/alertmanager/alertmanager.yml');
    expect((await execa('amtool', ['check-config', file])).stdout).toContain('SUCCESS');
  });
});

test("the exporter accepts compose's command and configuration", async () => {
  const [flag, file] = services['afs-exporter'].command;
  const result = await runExporter(['--config.check', flag, join(await rootOf('afs-exporter'), file)]);
  expect(result.exitCode, result.stderr).toBe(0);
});

test("compose's services find one another, and Grafana finds the dashboards", async () => {
  const root = await rootOf('grafana');
  const provisioned = (kind: string) =>
    parse(readFileSync(join(root, `etc/grafana/provisioning/${kind}/afs.yml`), 'utf8'));
  const home = services.grafana.environment.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH;
  expect(home).toBe(`${provisioned('dashboards').providers[0].options.path}/afs-cell.json`);
  expect(existsSync(join(root, home))).toBe(true);

  const { scrape_configs, alerting } = parse(read('deploy/compose/prometheus.yml'));
  const targets = [...scrape_configs, ...alerting.alertmanagers].flatMap(
    ({ static_configs }) => static_configs[0].targets,
  );
  for (const address of [...targets, new URL(provisioned('datasources').datasources[0].url).host]) {
    const [service, port] = address.split(':');
    expect(services[service].ports).toEqual([`127.0.0.1:${port}:${port}`]);
  }
});

test('the Dockerfile copies just the files that .dockerignore lets through, and they exist', () => {
  const copied = [...read('Dockerfile').matchAll(/^COPY (?!--from)(.+) \S+$/gm)].flatMap(([, paths]) =>
    paths.split(' '),
  );
  expect(new Set(read('.dockerignore').match(/(?<=^!).+/gm))).toEqual(new Set(copied));
  expect(copied.filter((path) => !existsSync(projectPath(path)))).toEqual([]);
});
