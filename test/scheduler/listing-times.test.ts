import { expect, onTestFinished, test } from 'vitest';
import { generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { startExporter } from '../../lab/support/exporter.js';
import { waitFor } from '../../lab/support/wait-for.js';

async function poller(listvol: object, listingSeconds = 0, cell = generateCell({ servers: 1 })) {
  const simulator = startSimulator(cell);
  onTestFinished(simulator.stop);
  simulator.setFault('127.2.0.1', { kind: 'slow', seconds: listingSeconds }, 'listvol');
  const collectors = { listvol: { interval: '1s', ...listvol }, status: { interval: '1s' } };
  const exporter = await startExporter({ config: { ...simulator.config, collectors } });
  onTestFinished(async () => void (await exporter.stop()));
  const calls = (name: string) => simulator.calls().filter(({ command, server }) => command === name && server);
  return { exporter, calls };
}

test('a slow listing takes no more than its share of the time', async () => {
  const { exporter, calls } = await poller({ max_share: 0.25 }, 0.8);
  const [first, second] = await waitFor(() => calls('listvol'), { until: ({ length }) => length > 1 });
  expect((first.end! - first.start) / (second.start - first.start)).toBeLessThanOrEqual(0.27);
  expect((await exporter.metrics()).value('afs_collector_interval_seconds', { collector: 'listvol' })).toBeGreaterThan(
    3.2,
  );
});

test('in quiet hours only the first listing runs, and its values stay', async () => {
  const { exporter, calls } = await poller({
    max_share: 0,
    max_wait: '1s',
    quiet_hours: [{ from: '00:00', to: '24:00' }],
  });
  const scrape = await waitFor(() => exporter.metrics(), {
    until: (one) => one.value('afs_listing_wait_seconds_total')! > 4,
  });
  expect(calls('listvol')).toHaveLength(1);
  expect(scrape.value('afs_listing_held_back')).toBe(1);
  expect(scrape.value('afs_collector_success', { collector: 'listvol' })).toBe(1);
  expect(scrape.all('afs_volume_used_bytes')).toHaveLength(60);
});

test('an idle server is never waited for', async () => {
  const { exporter, calls } = await poller({ max_share: 0 });
  await waitFor(() => calls('listvol').length > 3);
  expect((await exporter.metrics()).value('afs_listing_waits_total')).toBe(0);
});

test.each([
  ['has just begun', -8, 1],
  ['is an hour old', 3600, 0],
])('the first listing waits for a transaction only if it is new: one that %s', async (_, age, waits) => {
  const cell = generateCell({ servers: 1 });
  const [{ transactions, partitions }] = cell.servers;
  const created = Math.floor(Date.now() / 1000) - age;
  transactions.push({
    id: 1,
    volumeId: partitions[0].volumes[0].id,
    partition: '/vicepa',
    procedure: 'Dump',
    created,
    lastActive: created,
  });
  const { exporter, calls } = await poller({ interval: '1h' }, 0, cell);
  await waitFor(() => calls('listvol'));
  expect((await exporter.metrics()).value('afs_listing_waits_total')).toBe(waits);
});
