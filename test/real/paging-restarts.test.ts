import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Exporter, untilReady } from '../../lab/support/exporter.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { pollMetric } from '../support/poll-metric.js';
import { insist } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';
import { startPager } from './pager.js';

const alerts = { AFSPartitionFull: { for: '1s' } };
const [PAGE, ALL_CLEAR] = ['firing critical AFSPartitionFull', 'resolved critical AFSPartitionFull'];

const isFailing = (exporter: Exporter) =>
  waitFor(async () => (await exporter.metrics()).value('afs_exporter_receiver_failing'));

/** A kill between a receiver's answer and the save repeats the message, by design. */
const hasSavedAsTold = ({ stateDir }: Exporter) =>
  waitFor(() => readFileSync(join(stateDir, 'alerts.json'), 'utf8').includes('"told":[0]'));

describeReal('the agent across kill -9', () => {
  let lab: Lab;
  beforeAll(async () => void (lab = await startLab({ servers: 1 })));
  afterAll(() => lab?.stop());

  test('an owed page arrives once, is not repeated, and is resolved though it cleared in between', async () => {
    const webhook = await startWebhook();
    await webhook.down();
    await lab.fill(1, 97);
    const pager = await startPager(lab, { alerts, webhook });
    await isFailing(pager.exporter);
    pager.exporter = await pager.exporter.restart();
    await isFailing(pager.exporter);
    await pollMetric(pager.exporter, 'afs_partition_size_bytes', { partition: '/vicepc' }).toBe(2 ** 25);
    await webhook.up();
    const page = await pager.told('firing', 'AFSPartitionFull');
    expect(page.annotations.diagnosis).toMatch(/ KiB free of 32 MiB/);

    await hasSavedAsTold(pager.exporter);
    pager.exporter = await pager.exporter.restart();
    await untilReady(pager.exporter);
    await sleep(4000);
    expect(pager.history()).toEqual([PAGE]);

    await pager.exporter.kill();
    await lab.fill(1, 0);
    pager.exporter = await pager.exporter.restart();
    const end = await pager.told('resolved', 'AFSPartitionFull');
    expect(end.labels).toEqual(page.labels);
    expect(Date.parse(end.startsAt) / 1000).toBeCloseTo(Date.parse(page.startsAt) / 1000, 1);
    expect(pager.history()).toEqual([PAGE, ALL_CLEAR]);
  });

  test('a volume that was refused is probed again, though its users have given up', async () => {
    const id = await lab.createVolume('user.bob', 1, 'a');
    await lab.read(id, 3);
    const pager = await startPager(lab, { alerts: { AFSVolumeFailing: { for: '1s' } } });
    await pollMetric(pager.exporter, 'afs_volume_accesses_today', { volume: 'user.bob' }).toBe(3);
    await insist(() => lab.vos('offline', lab.host(1), 'a', 'user.bob'));
    const failing = { place: 'volume', volume: 'user.bob', state: 'failing' };
    await waitFor(async () => {
      await lab.read(id).catch(() => undefined);
      return (await pager.exporter.metrics()).value('afs_place_state', failing);
    });
    await pager.told('firing', 'AFSVolumeFailing');
    await hasSavedAsTold(pager.exporter);
    await waitFor(() => readFileSync(join(pager.exporter.stateDir, 'cells.json'), 'utf8').includes(`"id":${id}`));

    pager.exporter = await pager.exporter.restart();
    await pollMetric(pager.exporter, 'afs_place_state', failing).toBe(1);
    await insist(() => lab.vos('online', lab.host(1), 'a', 'user.bob'));
    await pager.told('resolved', 'AFSVolumeFailing');
    expect(pager.history()).toEqual(['firing warning AFSVolumeFailing', 'resolved warning AFSVolumeFailing']);
  });

  test('a server that is partly down is not resolved by the services that answer first', async () => {
    await lab.createVolume('user.ann', 1, 'a');
    await lab.stopServer(1);
    const pager = await startPager(lab, {
      alerts: { AFSServerDown: { for: '1s' } },
      onceKnown: (scrape) =>
        ['fileserver', 'volserver'].every((service) => scrape.value('afs_server_up', { service }) === 0) &&
        scrape.value('afs_collector_success', { collector: 'bos' }) === 1,
    });
    const { annotations } = await pager.told('firing', 'AFSServerDown');
    expect(annotations.diagnosis).toMatch(
      /^Silent: fileserver, volserver. Answering: bosserver.*\nbos says of dafs: disabled/,
    );
    await hasSavedAsTold(pager.exporter);
    pager.exporter = await pager.exporter.restart();
    await pollMetric(pager.exporter, 'afs_server_up', { service: 'fileserver' }).toBe(0);
    expect(pager.history()).toEqual(['firing critical AFSServerDown']);
  });
});
