import { afterAll, beforeAll, expect, test } from 'vitest';
import { buildDump, restoreDump } from '../afs/dump-builder.js';
import { type Exporter, runExporter, startExporter } from '../../lab/support/exporter.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { PATIENT, pollMetric } from '../support/poll-metric.js';
import { alertingAtOnce, collectorsEvery, insist, readAgain, told } from '../../lab/support/quick.js';
import { type Labels, parseScrape } from '../../lab/support/scrape.js';
import { startWebhook, type Webhook } from '../../lab/support/webhook.js';

describeReal('faults planted in a real cell', () => {
  let lab: Lab;
  let webhook: Webhook;
  let exporter: Exporter;
  let config: object;
  let createdBy: number;
  const ids: Record<string, number> = {};
  const site = (server: number, partition = 'a') => [lab.host(server), partition];
  const vos = (...args: (string | number)[]) => insist(() => lab.vos(...args));

  beforeAll(async () => {
    [lab, webhook] = await Promise.all([startLab({ servers: 2 }), startWebhook()]);
    for (const name of ['zapped', 'forgotten', 'twice', 'sw.new', 'sw.half', 'locked', 'user.ann', 'offline']) {
      ids[name] = await lab.createVolume(name, 1, name === 'forgotten' ? 'b' : 'a');
    }
    createdBy = Date.now();
    await lab.vos('addsite', ...site(1), 'sw.half');
    await lab.vos('addsite', ...site(2), 'sw.half');
    await lab.vos('release', 'sw.half');
    config = {
      cells: [{ backups: [{ name: 'users', prefix: 'user.', max_age: '1h' }] }],
      collectors: collectorsEvery({
        listvol: '1s',
        vldb: '1s',
        status: '2s',
        rxdebug: '2s',
        bos: '2s',
        discovery: '1h',
      }),
      // A collector fails a moment before its server is known to be down.
      alerting: alertingAtOnce(webhook, { AFSCollectorFailing: '10m' }),
    };
    exporter = await startExporter({ lab, config });
  });
  afterAll(async () => {
    await Promise.all([exporter?.stop(), webhook?.stop()]);
    await lab?.stop();
  });

  /** What the webhook was last told is firing, as `alert volume reason server partition`. */
  function firing(): string[] {
    const last = new Map<string, string>();
    for (const { status, labels } of webhook.alerts()) {
      const { alertname, volume, reason, operation, set, server, partition } = labels;
      const words = [alertname, volume, reason ?? operation ?? set, server?.split('.')[0], partition];
      last.set(words.filter(Boolean).join(' '), status);
    }
    return [...last].flatMap(([alert, status]) => (status === 'firing' ? alert : [])).sort();
  }
  const firingIs = (...expected: string[]) => expect.poll(firing, PATIENT).toEqual(expected.sort());
  const poll = (name: string, labels: Labels) => pollMetric(exporter, name, labels);

  test('a sound cell has no findings', async () => {
    const audited = async () => (await exporter.metrics()).all('afs_vldb_audited').map(({ value }) => value);
    await expect.poll(audited, PATIENT).toEqual([1, 1]);
    await poll('afs_backup_volumes', { set: 'users', state: 'fresh' }).toBe(1);
    const scrape = await readAgain(exporter, 'vldb');
    expect(scrape.value('afs_vldb_entries')).toBe(8);
    expect(scrape.all('afs_vldb_problems').map(({ value }) => value)).toEqual(Array(8).fill(0));
    expect(webhook.alerts()).toEqual([]);
  });

  test('a policy may name a server in any way', async () => {
    const policy = `
      [homes]
      regexp = user\\.
      FS2.lab.test:/vicepa
      site = retired:a
      [software]
      regexp = sw\\.
      replicated = yes
      site1 = fs1:a
      site2 = ${lab.address(2)}:0
      [others]
      regexp = (?!user|sw|locked)`;
    const options = {
      lab,
      config: { cells: [{ policy_file: 'policy.ini' }], collectors: collectorsEvery({ vldb: '1h' }) },
      files: { 'policy.ini': policy },
    };
    const scrape = parseScrape((await runExporter(['once'], options)).stdout);
    const home = { cell: lab.name, server: lab.host(1), partition: '/vicepa' };
    const found = scrape.all('afs_policy_violation').map(({ labels }) => labels);
    expect(found.sort((a, b) => a.reason.localeCompare(b.reason))).toEqual([
      { ...home, class: 'homes', reason: 'misplaced', volume: 'user.ann' },
      { ...home, class: 'software', reason: 'not_replicated', volume: 'sw.new' },
      { ...home, reason: 'unclassified', volume: 'locked' },
    ]);
    expect(scrape.value('afs_policy_compliant_volumes', { class: 'software' })).toBe(1);
    expect(scrape.value('afs_policy_unknown_host', { host: 'retired' })).toBe(1);
    expect(scrape.value('afs_policy_unknown_hosts')).toBe(1);
  });

  test('each is told with its volume and reason, by the agent and by check, and clears once mended', async () => {
    await vos('zap', ...site(1), '-id', ids.zapped);
    await vos('delentry', 'forgotten');
    await vos('shadow', 'twice', lab.host(1), 'a', lab.host(2), 'b', '-toid', ids.twice, '-live');
    await vos('addsite', ...site(2), 'sw.new');
    await vos('lock', 'locked');
    await vos('offline', ...site(1), 'offline');
    const planted = [
      'AFSVLDBInconsistent zapped missing fs1 /vicepa',
      'AFSVLDBInconsistent forgotten orphan fs1 /vicepb',
      'AFSVLDBInconsistent twice duplicate fs1 /vicepa',
      'AFSVLDBInconsistent twice duplicate fs2 /vicepb',
      'AFSVLDBInconsistent twice stray fs2 /vicepb',
      'AFSReleaseIncomplete sw.new not_released fs2 /vicepa',
      'AFSVolumeLocked locked delete',
      'AFSVolumeUnavailable offline offline fs1 /vicepa',
    ];
    await firingIs(...planted);
    const scrape = await exporter.metrics();
    expect(scrape.value('afs_vldb_problem', { reason: 'missing', volume: 'zapped', id: `${ids.zapped}` })).toBe(1);
    expect(scrape.value('afs_vldb_problems', { reason: 'duplicate' })).toBe(2);

    const { stdout, exitCode } = await runExporter(['check'], { lab, config });
    expect(stdout.match(/^WARNING AFS.*/gm)).toHaveLength(planted.length);
    expect(stdout).toContain('The VLDB and fs1.lab.test /vicepa disagree on zapped: missing');
    expect(stdout).toContain('The replica of sw.new on fs2.lab.test /vicepa is marked not_released');
    expect(exitCode).toBe(1);

    await vos('delentry', 'zapped');
    // It passes over a busy volume without failing.
    await insist(() => lab.vos('syncvldb', ...site(1, 'b')).then(() => lab.vos('listvldb', 'forgotten')));
    await vos('zap', ...site(2, 'b'), '-id', ids.twice);
    await vos('release', 'sw.new');
    await vos('unlock', 'locked');
    await vos('online', ...site(1), 'offline');
    await firingIs();
  });

  test('a volume past max_age with no backup, or an old one, is overdue until vos backup', async () => {
    async function withMaxAge(max_age: string, state: string) {
      await exporter.writeConfig({ ...config, cells: [{ backups: [{ name: 'users', prefix: 'user.', max_age }] }] });
      exporter.signal('SIGHUP');
      await poll('afs_backup_volumes', { set: 'users', state }).toBe(1);
    }
    await withMaxAge('1s', 'missing');
    await firingIs('AFSBackupOverdue user.ann users');
    await vos('backup', 'user.ann');
    await withMaxAge('1s', 'stale');
    // The volume itself is older than this, so only a new clone can make it fresh.
    const tooOld = Math.floor((Date.now() - createdBy) / 1000);
    await vos('backup', 'user.ann');
    await withMaxAge(`${tooOld}s`, 'fresh');
    await firingIs();
    await withMaxAge('1h', 'fresh');
    await firingIs();
  });

  test('a stopped server is down and yields no finding; the release that it failed is told', async () => {
    await insist(() => restoreDump(lab, 1, 'a', 'sw.half', buildDump([{ name: 'new' }])));
    await firingIs('AFSReplicaStale sw.half');

    await lab.stopServer(2);
    await firingIs('AFSReplicaStale sw.half', 'AFSServerDown fs2');
    // The alert needs only one silent service, and each has a probe of its own.
    for (const service of ['fileserver', 'volserver']) {
      await poll('afs_server_up', { server: lab.host(2), service }).toBe(0);
    }
    await poll('afs_vldb_audited', { server: lab.host(2) }).toBe(0);
    const scrape = await readAgain(exporter, 'vldb', 2);
    expect(scrape.all('afs_vldb_problem')).toEqual([]);

    const release = () => lab.vos('release', 'sw.half').catch(({ stderr }) => stderr);
    // A release that meets a listing misses the other site too.
    await expect.poll(release, PATIENT).toMatch(/could not be released to the following 1 sites:\s+fs2/);
    await poll('afs_vldb_problem', { reason: 'old_release', volume: 'sw.half', server: lab.host(2) }).toBe(1);
    await lab.startServer(2);
    await firingIs('AFSReplicaStale sw.half', 'AFSReleaseIncomplete sw.half old_release fs2 /vicepa');
    await vos('release', 'sw.half');
    await firingIs();
    expect(told(webhook, 'AFSReplicaStale', { volume: 'sw.half' })).toEqual(['firing', 'resolved']);
    expect(told(webhook, 'AFSVLDBInconsistent', { volume: 'sw.half', server: lab.host(2) })).toEqual([]);
  });
});
