import { readdir } from 'node:fs/promises';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { makeTempDir, projectPath, removeDir } from '../../lab/support/files.js';
import { describeReal } from '../support/guards.js';
import { fetchText } from '../../lab/support/http.js';
import { parseScrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';

const TIMEOUT = 240_000;

/** The full partition comes down by at least a third. */
async function expectWorthBalancing(url: string) {
  const fills = async () => {
    const { plan } = JSON.parse(await fetchText(`${url}api/v1/plan?action=balance`));
    const fillOf = ({ sizeBytes, freeBytes }) => 1 - freeBytes / sizeBytes;
    return plan.partitions.map(({ before, after }) => [fillOf(before), fillOf(after)]);
  };
  await waitFor(fills, { until: (all) => all.some(([before, after]) => before > 0.95 && after < 0.65) });
}

async function startDemo(...flags: string[]) {
  const tmp = await makeTempDir('demo-test');
  // Not through `run`, which might build again under the other tests.
  const demo = execa(process.execPath, ['--import', 'tsx', 'lab/demo/main.ts', ...flags], {
    cwd: projectPath('.'),
    env: { TMPDIR: tmp, TSX_DISABLE_CACHE: '1' },
    all: true,
    reject: false,
  });
  onTestFinished(async () => {
    demo.kill();
    await demo;
    await removeDir(tmp);
  });
  let output = '';
  demo.all.on('data', (text) => (output += text));
  await waitFor(() => output, { until: (text) => /Ctrl-C|failed/.test(text), timeout: TIMEOUT / 2 });
  expect(output).toContain('Ctrl-C');
  const urls = output.match(/http:\S+\/$/gm)!;
  return {
    output,
    urls,
    async expectCleanEnd(signal: NodeJS.Signals) {
      demo.kill(signal);
      expect((await demo).exitCode).toBe(0);
      expect(await readdir(tmp)).toEqual([]);
      for (const url of urls) await expect(fetch(url)).rejects.toThrow('fetch failed');
    },
  };
}

test('the simulated demo says so, stays lively, and leaves nothing after a hang-up', { timeout: TIMEOUT }, async () => {
  const demo = await startDemo('--simulator');
  expect(demo.output).toContain('SIMULATED');
  const scrape = async () => parseScrape(await fetchText(`${demo.urls[0]}metrics`));
  const accesses = async () => (await scrape()).all('afs_partition_accesses_total').reduce((n, s) => n + s.value, 0);
  const before = await waitFor(accesses);
  await waitFor(accesses, { until: (now) => now > before });
  await expect
    .poll(async () => (await scrape()).all('afs_policy_violation'))
    .toMatchObject([{ labels: { reason: 'misplaced', server: 'fs1.demo.test' } }]);
  await expectWorthBalancing(demo.urls[0]);
  await demo.expectCleanEnd('SIGHUP');
});

describeReal('the real demo', () => {
  test('fires each planted problem in Prometheus, and leaves nothing after Ctrl-C', { timeout: TIMEOUT }, async () => {
    const demo = await startDemo();
    const planted = [
      'BackupOverdue',
      'PartitionFull',
      'PolicyViolation',
      'VolumeHot',
      'VolumeLocked',
      'VolumeQuotaFull',
      'VolumeUnavailable',
    ];
    const firing = async () => {
      const { alerts } = JSON.parse(await fetchText(`${demo.urls[1]}api/v1/alerts`)).data;
      return alerts.filter(({ state }) => state === 'firing').map(({ labels }) => labels.alertname);
    };
    await waitFor(firing, { until: (names) => planted.every((name) => names.includes(`AFS${name}`)), timeout: 80_000 });
    const canaries = async () => parseScrape(await fetchText(`${demo.urls[0]}metrics`)).all('afs_canary_success');
    await waitFor(canaries, { until: (all) => all.filter(({ value }) => value === 1).length === 27 });
    await expectWorthBalancing(demo.urls[0]);
    await demo.expectCleanEnd('SIGINT');
  });
});
