import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { ALERTS } from '../../src/alerts/catalogue/index.js';
import { type Alertmanager, startAlertmanager } from '../../lab/support/alertmanager.js';
import { projectPath } from '../../lab/support/files.js';
import { describeWith } from '../support/guards.js';
import { fetchText } from '../../lab/support/http.js';
import type { Labels } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';

const FILE = projectPath('alerts/alertmanager.example.yml');
const TEXT = readFileSync(FILE, 'utf8');

const alert = (alertname: string, severity: string, labels: Labels = {}) => ({ alertname, severity, ...labels });
const FS1 = { server: 'fs1' };
const VICEPA = { ...FS1, partition: '/vicepa' };
const FILESERVER = { ...FS1, service: 'fileserver' };

const INHIBITIONS = [
  {
    cause: alert('AFSPartitionFull', 'critical', VICEPA),
    silenced: [
      alert('AFSPartitionFull', 'warning', VICEPA),
      alert('AFSPartitionFillingUp', 'critical', VICEPA),
      alert('AFSPartitionOvercommitted', 'info', VICEPA),
    ],
    heard: [
      alert('AFSPartitionFull', 'warning', { ...FS1, partition: '/vicepb' }),
      alert('AFSVolumeUnavailable', 'warning', VICEPA),
    ],
  },
  {
    cause: alert('AFSServerDown', 'critical', FS1),
    silenced: [
      alert('AFSCallsFailing', 'warning', FS1),
      alert('AFSCollectorFailing', 'warning', { ...FS1, collector: 'listvol' }),
      alert('AFSVolumeUnavailable', 'warning', VICEPA),
      alert('AFSTransactionStuck', 'warning', VICEPA),
    ],
    heard: [
      alert('AFSPartitionFull', 'critical', VICEPA),
      alert('AFSPartitionLost', 'critical', VICEPA),
      alert('AFSProcessDown', 'critical', { server: 'fs2', process: 'dafs' }),
      alert('AFSCollectorFailing', 'warning', { collector: 'vldb' }),
    ],
  },
  {
    cause: alert('AFSBlockedConnections', 'critical', FILESERVER),
    silenced: [
      alert('AFSBlockedConnections', 'warning', FILESERVER),
      alert('AFSCollectorFailing', 'warning', { ...FS1, collector: 'xstat' }),
    ],
    heard: [alert('AFSBlockedConnections', 'warning', { server: 'fs2', service: 'fileserver' })],
  },
  {
    cause: alert('AFSCellUnreachable', 'critical'),
    silenced: [alert('AFSServerSlow', 'warning', FS1)],
    heard: [alert('AFSServerDown', 'critical', FS1), alert('AFSPartitionFull', 'warning', VICEPA)],
  },
  {
    cause: alert('AFSQuorumLost', 'critical', { service: 'vlserver' }),
    silenced: [alert('AFSCollectorFailing', 'warning', { collector: 'vldb' })],
    heard: [alert('AFSServerSlow', 'warning', FS1)],
  },
];

test('the example names only alerts that exist', () => {
  expect(ALERTS.map(({ name }) => name)).toEqual(expect.arrayContaining(TEXT.match(/AFS[A-Z]\w+/g)!));
});

describeWith(['amtool', 'prometheus-alertmanager'], 'the example for Alertmanager', () => {
  test('is accepted by amtool', async () => {
    expect((await execa('amtool', ['check-config', FILE])).stdout).toContain('SUCCESS');
  });

  test.each([
    ['critical', 'pager'],
    ['warning', 'tickets'],
    ['info', 'digest'],
  ])('routes %s alerts to %s alone', async (severity, receiver) => {
    const labels = ['alertname=AFSPartitionFull', `severity=${severity}`];
    const { stdout } = await execa('amtool', ['config', 'routes', 'test', `--config.file=${FILE}`, ...labels]);
    expect(stdout).toBe(receiver);
  });

  test.each([
    ['AFSCallsFailing', true],
    ['AFSVolumeQuotaFull', false],
  ])('gives a second warning of %s a route of its own or not', async (name, hasOwn) => {
    const flags = [`--config.file=${FILE}`, '--tree', `alertname=${name}`, 'severity=warning'];
    const { stdout } = await execa('amtool', ['config', 'routes', 'test', ...flags]);
    expect([stdout.includes('severity="warning"'), stdout.split('\n').at(-1)]).toEqual([hasOwn, 'tickets']);
  });

  describe('in a real Alertmanager', () => {
    let alertmanager: Alertmanager;
    beforeAll(async () => {
      const config = parse(TEXT);
      // A receiver with only a name sends nothing.
      const receivers = config.receivers.map(({ name }: { name: string }) => ({ name }));
      alertmanager = await startAlertmanager({ ...config, receivers });
    });
    afterAll(() => alertmanager?.stop());

    test.each(INHIBITIONS)('lets $cause.alertname silence only what follows from it', async (given) => {
      const inCell = (cell: string, alerts: Labels[]) => alerts.map((labels) => ({ ...labels, cell }));
      const cell = given.cause.alertname;
      const silenced = inCell(cell, given.silenced);
      const heard = [...inCell(cell, [given.cause, ...given.heard]), ...inCell(`${cell}.other`, [given.silenced[0]!])];
      await fetchText(`${alertmanager.url}/api/v2/alerts`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify([...heard, ...silenced].map((labels) => ({ labels }))),
      });

      const inhibited = await waitFor(async () => {
        const alerts = (await alertmanager.alerts()).filter(({ labels }) => labels.cell!.startsWith(cell));
        const found = alerts.filter(({ status }) => status.inhibitedBy.length > 0).map(({ labels }) => labels);
        expect(alerts).toHaveLength(heard.length + silenced.length);
        expect(found).toEqual(expect.arrayContaining(silenced));
        return found;
      });
      expect(inhibited).toHaveLength(silenced.length);
    });
  });
});
