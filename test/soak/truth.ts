import assert from 'node:assert/strict';
import type { Lab } from '../../lab/support/lab.js';
import type { Scrape } from '../../lab/support/scrape.js';
import type { Webhook } from '../../lab/support/webhook.js';

/** Epoch milliseconds. */
export interface Outage {
  server: string;
  from: number;
  until: number;
}

export const PAGE_AFTER_MS = 20_000;
/** How long the exporter may take to see that an outage has begun or ended. */
const LAG_MS = 30_000;
const NOT_SERVING_AFTER_MS = 90_000;

/** Every page lies in an outage of its server, and every long outage has one. Gives their number. */
export function checkPages(webhook: Webhook, outages: Outage[]): number {
  // The other partitions are this machine's own disk, which may truly be full.
  const pages = webhook
    .alerts()
    .filter(({ status, labels }) => status === 'firing' && labels.severity === 'critical')
    .filter(({ labels: { partition = '/vicepc' } }) => partition === '/vicepc');
  const explains = ({ server, from, until }: Outage, { labels, startsAt }) =>
    labels.alertname === 'AFSServerDown' &&
    labels.server === server &&
    Date.parse(startsAt) >= from + PAGE_AFTER_MS - 1000 &&
    Date.parse(startsAt) <= until + LAG_MS;
  // Outages that follow each other closely are a server that hangs most of the time.
  const wasMostlyOut = ({ labels, startsAt }) => {
    const [from, until] = [Date.parse(startsAt) - NOT_SERVING_AFTER_MS, Date.parse(startsAt)];
    const own = outages.filter(({ server }) => server === labels.server);
    const overlaps = own.map((outage) => Math.max(0, Math.min(until, outage.until) - Math.max(from, outage.from)));
    return (
      labels.alertname === 'AFSServerNotServing' && overlaps.reduce((a, b) => a + b, 0) >= NOT_SERVING_AFTER_MS / 3
    );
  };
  const unfounded = pages.filter((page) => !wasMostlyOut(page) && !outages.some((outage) => explains(outage, page)));
  assert.deepEqual(unfounded, [], 'a false page');
  const long = outages.filter(({ from, until }) => until - from > PAGE_AFTER_MS + LAG_MS);
  assert.deepEqual(
    long.filter((outage) => !pages.some((page) => explains(outage, page))),
    [],
    'an outage with no page',
  );
  return new Set(pages.map(({ startsAt }) => startsAt)).size;
}

/** The scrape of a healthy, idle cell says what vos says. */
export async function checkValues(lab: Lab, servers: number[], scrape: Scrape) {
  for (const name of ['afs_server_up', 'afs_collector_success']) {
    assert.deepEqual(
      scrape.all(name).filter(({ value }) => value !== 1),
      [],
    );
  }
  assert.equal(scrape.all('afs_server_up').length, 3 * servers.length + 2);
  for (const server of servers.map(lab.host)) {
    const [, free, size] = /(\d+) K blocks out of total (\d+)/.exec(await lab.vos('partinfo', server, 'c'));
    assert.equal(scrape.value('afs_partition_free_bytes', { server, partition: '/vicepc' }), Number(free) * 1024);
    assert.equal(scrape.value('afs_partition_size_bytes', { server, partition: '/vicepc' }), Number(size) * 1024);

    const listing = await lab.vos('listvol', server, '-long');
    const listed = [...listing.matchAll(/^(\S+) +\d+ (?:RW|RO|BK) +(\d+) K.*?(\d+) accesses in/gms)].map(
      ([, volume, used, accesses]) => `${volume} ${used} K ${accesses}`,
    );
    const scraped = scrape
      .all('afs_volume_used_bytes', { server })
      .map(
        ({ labels, value }) =>
          `${labels.volume} ${value / 1024} K ${scrape.value('afs_volume_accesses_today', labels)}`,
      );
    assert.notEqual(listed.length, 0);
    assert.deepEqual(scraped.sort(), listed.sort());
  }
}
