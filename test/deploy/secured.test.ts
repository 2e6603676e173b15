import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { startExporter } from '../../lab/support/exporter.js';
import { projectPath } from '../../lab/support/files.js';
import { describeWith } from '../support/guards.js';
import { startPrometheus } from '../../lab/support/prometheus.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { hash, SERVER_TLS, useCertificates } from '../web/access.js';

const certificates = useCertificates();
const PASSWORD = { basic_auth_users: { prometheus: hash('secret') } };
const EVERYTHING = {
  ...PASSWORD,
  tls_server_config: { ...SERVER_TLS, client_auth_type: 'RequireAndVerifyClientCert', client_ca_file: '../ca.crt' },
};

async function startBehind(webConfig: object) {
  const simulator = startSimulator(generateCell({ servers: 2, volumes: 20 }));
  onTestFinished(simulator.stop);
  const [{ name, config_dir }] = simulator.config.cells;
  const exporter = await startExporter({
    config: { cells: [{ name, config_dir }], commands: simulator.commands },
    args: ['--web.config.file', certificates.save(webConfig)],
    isReady: (url, logs) => logs.includes(new URL(url).host),
  });
  onTestFinished(async () => void (await exporter.stop()));
  return exporter;
}

describeWith(['prometheus'], 'the built program behind TLS, a client certificate and a password', () => {
  test('gives its cell to a real Prometheus that has all three, and to none that lacks one', async () => {
    const exporter = await startBehind(EVERYTHING);
    const { path } = certificates;
    const job = (job_name: string, client: string | undefined, password: string, scheme = 'https') => ({
      job_name,
      scheme,
      tls_config: {
        ca_file: path('ca.crt'),
        ...(client && { cert_file: path(`${client}.crt`), key_file: path(`${client}.key`) }),
      },
      basic_auth: { username: 'prometheus', password },
      static_configs: [{ targets: [exporter.target] }],
    });
    const refused = [
      job('no-certificate', undefined, 'secret'),
      job('other-authority', 'stranger', 'secret'),
      job('wrong-password', 'client', 'wrong'),
      job('no-tls', undefined, 'secret', 'http'),
    ];
    const prometheus = await startPrometheus({ scrapeConfigs: [job('afs', 'client', 'secret'), ...refused] });
    onTestFinished(prometheus.stop);

    await waitFor(async () => (await prometheus.value('count(afs_volume_used_bytes{job="afs"})')) === 20);
    await waitFor(async () => (await prometheus.value('count(up{job!="afs"})')) === refused.length);
    expect(await prometheus.value('max(max_over_time(up{job!="afs"}[5m]))')).toBe(0);
  });
});

test.each([
  ['plain HTTP', {}],
  ['a password', PASSWORD],
  ['TLS and client certificates', EVERYTHING],
])("the container's health check follows the exporter's life, behind %s", async (_, webConfig) => {
  const exporter = await startBehind(webConfig);
  const env = { HEALTH_PORT: new URL(exporter.url).port };
  const check = () => execa(process.execPath, [projectPath('deploy/health-check.js')], { env, reject: false });
  expect(await check()).toMatchObject({ exitCode: 0, stderr: '' });
  await exporter.stop();
  expect(await check()).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('ECONNREFUSED') });
});
