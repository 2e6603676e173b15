import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { buildDump, restoreDump } from '../afs/dump-builder.js';
import { startExporter } from '../../lab/support/exporter.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { PATIENT, pollMetric } from '../support/poll-metric.js';
import { alertingAtOnce, collectorsEvery, insist, readAgain, told } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';

const SHORTEST = '100ms';
// vos leaves true faults between its steps, with no lock to explain them: a restore writes the entry last, and a move
// deletes the old backup last. One stalled call makes that last seconds, and only time tells it from a fault.
const BETWEEN_STEPS = '20s';

describeReal("an administrator's ordinary work", () => {
  let lab: Lab;

  beforeAll(async () => {
    lab = await startLab({ servers: 2, inMemory: true });
  });
  afterAll(() => lab?.stop());

  async function watch(intervals: Record<string, string>, rest: string, waits: Record<string, string> = {}) {
    const webhook = await startWebhook();
    onTestFinished(() => webhook.stop());
    const cells = [{ backups: [{ name: 'all', max_age: '1h' }] }];
    const config = { cells, collectors: collectorsEvery(intervals, rest), alerting: alertingAtOnce(webhook, waits) };
    const exporter = await startExporter({ lab, config });
    onTestFinished(async () => void (await exporter.stop()));
    const audited = async () => (await exporter.metrics()).all('afs_vldb_audited').map(({ value }) => value);
    await expect.poll(audited, PATIENT).toEqual([1, 1]);
    return { exporter, webhook };
  }

  const vos = (...args: string[]) => insist(() => lab.vos(...args));

  async function lifeOf(name: string, from: number, to: number) {
    const dump = buildDump([{ name: 'data', bytes: 2 ** 21 }]);
    await vos('create', lab.host(from), 'a', name);
    await vos('backup', name);
    await insist(() => restoreDump(lab, from, 'a', name, dump));
    await vos('move', name, lab.host(from), 'a', lab.host(to), 'b');
    await vos('backupsys', '-prefix', name);
    await vos('addsite', lab.host(to), 'b', name);
    await vos('addsite', lab.host(from), 'a', name);
    await vos('release', name);
    await vos('rename', name, `${name}.old`);
    await insist(() => restoreDump(lab, from, 'b', name, dump));
    await vos('release', `${name}.old`, '-force');
    await vos('remove', lab.host(from), 'a', `${name}.old.readonly`);
    await vos('remove', lab.host(to), 'b', `${name}.old.readonly`);
    await vos('remove', lab.host(to), 'b', `${name}.old`);
    await vos('move', name, lab.host(from), 'b', lab.host(from), 'a');
  }

  test.each([
    { fresh: 'listvol', old: 'vldb' },
    { fresh: 'vldb', old: 'listvol' },
  ])('a move that $fresh has seen and $old has not is no finding', async ({ fresh }) => {
    await lab.createVolume(fresh, 1, 'a');
    const { exporter, webhook } = await watch({ [fresh]: '500ms' }, '1h');
    await vos('move', fresh, lab.host(1), 'a', lab.host(2), 'b');
    await pollMetric(exporter, 'afs_vldb_unconfirmed_problems', { reason: 'missing' }).toBe(1);
    const scrape = await readAgain(exporter, fresh, 3);
    expect(scrape.value('afs_vldb_unconfirmed_problems', { reason: 'missing' })).toBe(1);
    expect(scrape.all('afs_vldb_problem')).toEqual([]);
    expect(webhook.alerts('AFSVLDBInconsistent')).toEqual([]);
  });

  test('raises no warning, while a real fault after it does', async () => {
    // Every operation holds a lock, and a new site is unreleased until the next command. The last two allow for a
    // starved test machine. No other alert gets any time at all.
    const waits = {
      AFSVLDBInconsistent: BETWEEN_STEPS,
      AFSVolumeUnavailable: BETWEEN_STEPS,
      AFSVolumeLocked: '2m',
      AFSReleaseIncomplete: '2m',
      AFSServerDown: '30s',
      AFSCollectorFailing: '30s',
    };
    const { exporter, webhook } = await watch({ listvol: SHORTEST, vldb: SHORTEST, status: SHORTEST }, '5s', waits);
    await Promise.all([lifeOf('one', 1, 2), lifeOf('two', 2, 1)]);
    await vos('delentry', 'one');

    // Whatever the work left behind is older than this fault, so it would be told first.
    const fault = { volume: 'one', reason: 'orphan', partition: '/vicepa' };
    await waitFor(() => told(webhook, 'AFSVLDBInconsistent', fault), { timeout: 90_000 });
    const raised = webhook.alerts().filter(({ labels }) => labels.severity !== 'info');
    expect(raised.map(({ status, annotations }) => `${status}: ${annotations.summary}`)).toEqual([
      'firing: The VLDB and fs1.lab.test /vicepa disagree on one: orphan',
    ]);
    const scrape = await exporter.metrics();
    expect(scrape.all('afs_vldb_problem').map(({ labels }) => labels)).toMatchObject([fault]);
    expect(scrape.all('afs_volume_locked_since_timestamp_seconds')).toEqual([]);
  });
});
