import { spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { backUpAll, createVolumes } from '../../lab/support/backups.js';
import { type Exporter, startExporter } from '../../lab/support/exporter.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';

const VOLUMES = 50;
const PREFIXES = ['user.a', 'user.b'];

describeReal('listings beside other work', () => {
  let lab: Lab;
  beforeAll(async () => {
    lab = await startLab({ servers: 1, inMemory: true });
    await createVolumes(
      lab,
      1,
      Array.from({ length: VOLUMES }, (_, at) => `${PREFIXES[at % PREFIXES.length]}${at}`),
    );
    await backUpAll(lab, 1);
  });
  afterAll(() => lab.stop());

  /** An exporter that wants to list all the time, and a count of the listings that it has begun. */
  async function watch(listvol: object = {}) {
    const log = join(lab.dir, `vos-${Math.random()}.log`);
    writeFileSync(log, '');
    const exporter = await startExporter({
      lab,
      config: {
        commands: { vos: ['sh', '-c', 'echo "$1 $2" >>"$0"; exec vos "$@"', log] },
        collectors: { listvol: { interval: '1s', max_share: 0, ...listvol }, rxdebug: { interval: '1s' } },
        alerting: { alerts: { AFSCollectorFailing: { for: 0 } } },
      },
    });
    onTestFinished(async () => void (await exporter.stop()));
    const listings = () => readFileSync(log, 'utf8').split('listvol -server').length - 1;
    const moreListings = (count: number) => {
      const wanted = listings() + count;
      return waitFor(() => listings() >= wanted, { timeout: 90_000 });
    };
    await waitFor(async () => (await exporter.metrics()).all('afs_volume_used_bytes').length >= 2 * VOLUMES);
    return { exporter, listings, moreListings };
  }

  const valueOf = async (exporter: Exporter, name: string) => (await exporter.metrics()).value(name);

  /**
   * Backs the server up again and again, in one job for each prefix. A lone vos can pause for seconds, and the server is
   * then truly idle.
   */
  function keepBackingUp() {
    const total = { tried: 0, failed: 0 };
    const rounds = PREFIXES.map(() => 0);
    let isWanted = true;
    const jobs = PREFIXES.map(async (prefix, job) => {
      for (; isWanted && rounds[job] < 2000; rounds[job]++) {
        const { tried, failed } = await backUpAll(lab, 1, '-prefix', prefix);
        total.tried += tried;
        total.failed += failed;
      }
    });
    const done = Promise.all(jobs).then(() => total);
    const stop = () => ((isWanted = false), done);
    const endOfRound = () => {
      const before = [...rounds];
      return waitFor(() => rounds.every((count, job) => count > before[job]));
    };
    onTestFinished(async () => void (await stop()));
    return { total, endOfRound, stop };
  }

  test('none begins while backups run, none of those fails, and the values stay', async () => {
    const { exporter, listings, moreListings } = await watch();
    const backups = keepBackingUp();
    await backups.endOfRound();
    await waitFor(async () => (await valueOf(exporter, 'afs_listing_held_back')) === 1);
    // A listing that was under way when they began can't be called back, so the count starts with the next round.
    await backups.endOfRound();
    const waited = async () => (await valueOf(exporter, 'afs_listing_wait_seconds_total'))!;
    const before = { listings: listings(), waited: await waited(), ...backups.total };
    await waitFor(() => backups.total.tried >= before.tried + 12 * VOLUMES, { timeout: 120_000 });
    // Long enough for three looks, however quick the backups are.
    await waitFor(async () => (await waited()) > before.waited + 4);
    const scrape = await exporter.metrics();
    expect(listings()).toBe(before.listings);
    expect((await backups.stop()).failed).toBe(before.failed);

    expect(scrape.all('afs_volume_used_bytes').length).toBeGreaterThanOrEqual(2 * VOLUMES);
    expect(scrape.value('afs_collector_success', { collector: 'listvol' })).toBe(1);
    expect(scrape.all('afs_exporter_alerts_firing').filter(({ value }) => value > 0)).toEqual([]);
    await moreListings(1);
    expect(await valueOf(exporter, 'afs_listing_forced_total')).toBe(0);
  });

  test('a server that is never quiet is listed after max_wait', async () => {
    const { exporter, moreListings } = await watch({ max_wait: '2s' });
    keepBackingUp();
    await waitFor(() => valueOf(exporter, 'afs_listing_forced_total'));
    await moreListings(1);
    expect(await valueOf(exporter, 'afs_listing_waits_total')).toBeGreaterThan(0);
  });

  test('a pair of exporters reports no volume busy', async () => {
    const pair = await Promise.all([watch(), watch()]);
    const seen = new Set<string>();
    const wanted = pair.map(({ listings }) => listings() + 8);
    const look = async () => {
      for (const { exporter } of pair) {
        const scrape = await exporter.metrics('collect[]=listvol');
        for (const { labels } of scrape.all('afs_volume_unavailable')) seen.add(labels.volume);
        if (scrape.value('afs_partition_volumes', { partition: '/vicepa', state: 'busy' }) !== 0) seen.add('a count');
      }
      return pair.every(({ listings }, at) => listings() >= wanted[at]);
    };
    await waitFor(look, { timeout: 120_000, interval: 200 });
    expect([...seen]).toEqual([]);
  });

  test("a dump that stays open and another monitor's polls starve none", async () => {
    await lab.createVolume('big', 1, 'b', { dataK: 2000 });
    const { exporter, moreListings } = await watch();
    const [cell, ...words] = lab.prefix('localauth');
    // Nobody reads its output, so it stays open.
    const dump = spawn(cell, [...words, 'vos', 'dump', 'big', '-localauth']);
    const polls = setInterval(() => ['partinfo', 'status'].map((verb) => lab.spawn('vos', verb, lab.host(1))), 1000);
    onTestFinished(() => {
      clearInterval(polls);
      dump.kill();
    });
    await waitFor(async () => (await lab.vos('status', lab.host(1))).includes('Dump'));
    await moreListings(3);
    expect(await lab.vos('status', lab.host(1))).toContain('Dump');
    expect(await valueOf(exporter, 'afs_listing_forced_total')).toBe(0);
  });
});
