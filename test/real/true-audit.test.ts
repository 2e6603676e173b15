import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startExporter } from '../../lab/support/exporter.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { pollMetric } from '../support/poll-metric.js';
import { collectorsEvery, insist, readAgain } from '../../lab/support/quick.js';
import { parseScrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { administrator, edit, removeVolumes, volumeAt } from './paste.js';

describeReal('what real cells do to their volumes', () => {
  let lab: Lab;
  let admin: ReturnType<typeof administrator>;

  beforeAll(async () => {
    lab = await startLab({ servers: 2, inMemory: true });
    admin = administrator(lab);
  });
  afterEach(async () => {
    admin.settings = {};
    await removeVolumes(lab);
  });
  afterAll(() => lab?.stop());

  const once = async () => parseScrape((await admin.run('once')).stdout);

  test('a volume that is restored from an older dump is unreleased', async () => {
    const id = await volumeAt(lab, 'sw', ['1a', '2a']);
    const dump = join(lab.dir, 'old.dump');
    await lab.vos('dump', 'sw', '-file', dump);
    await edit(lab, id);
    await lab.vos('release', 'sw');
    expect((await once()).value('afs_volumes_unreleased')).toBe(0);
    await lab.vos('restore', lab.host(1), 'a', 'sw', '-file', dump, '-overwrite', 'full');
    expect((await once()).value('afs_volumes_unreleased')).toBe(1);
    await lab.vos('release', 'sw');
    expect((await once()).value('afs_volumes_unreleased')).toBe(0);
  });

  test('a backup clone that a move has deleted has no age', async () => {
    await volumeAt(lab, 'home', ['1a']);
    await lab.vos('backup', 'home');
    const ages = async () => (await once()).all('afs_volume_backup_timestamp_seconds', { volume: 'home' });
    expect(await ages()).toHaveLength(1);
    await lab.vos('move', 'home', lab.host(1), 'a', lab.host(2), 'a');
    expect(await ages()).toEqual([]);
  });

  test('copies made on purpose are exempted by name and by site, and nothing else is', async () => {
    const id = await volumeAt(lab, 'user.ann', ['1a']);
    await volumeAt(lab, 'forgotten', ['1b']);
    await lab.vos('shadow', 'user.ann', lab.host(1), 'a', lab.host(2), 'b');
    await lab.vos('clone', 'user.ann', '-toname', 'user.ann.snap', '-readonly');
    const [, cloneId] = /snap\S* +(\d+)/.exec(await lab.vos('listvol', lab.host(1), 'a'));
    await lab.vos('delentry', 'forgotten');
    const accused = async () => [...new Set((await admin.problems()).map(({ labels }) => labels.volume))].sort();
    expect(await accused()).toEqual(['forgotten', 'user.ann', expect.stringMatching(/^user.ann.snap/)]);
    admin.settings.alerts = { AFSVLDBInconsistent: { exempt: ['user.ann.snap'], exempt_sites: ['fs2:b'] } };
    expect(await accused()).toEqual(['forgotten']);

    await lab.vos('zap', lab.host(2), 'b', id);
    await lab.vos('zap', lab.host(1), 'a', cloneId);
    await lab.vos('syncvldb', lab.host(1), 'b');
  });

  test('a class that matches no volume is noted by check, doctor and the status page', async () => {
    await volumeAt(lab, 'user.ann', ['1a']);
    const policy = '[homes]\nregexp = User\\.\n[rest]\nregexp = .\n';
    admin.settings.policy = policy;
    const note = 'class homes matches no volume';
    for (const command of ['check', 'doctor']) expect((await admin.run(command)).stdout).toContain(note);
    const config = { cells: [{ policy_file: 'policy.ini' }] };
    const exporter = await startExporter({ lab, config, files: { 'policy.ini': policy } });
    await expect.poll(async () => (await fetch(`${exporter.url}/api/v1/notes`)).text()).toContain(note);
    await exporter.stop();
  });

  test('in quiet hours neither check nor once lists a volume, and check says so', async () => {
    await volumeAt(lab, 'home', ['1a']);
    admin.settings.collectors = { listvol: { quiet_hours: [{ from: '00:00', to: '24:00' }] } };
    expect((await once()).all('afs_partition_volumes')).toEqual([]);
    expect((await admin.run('check')).stdout).toMatch(/^AFS OK.*NOTE No volume was listed/s);
  });

  test('accesses are not counted again after a crash', async () => {
    const id = await volumeAt(lab, 'busy', ['2a']);
    const collectors = collectorsEvery({ listvol: '1s', xstat: '1s', rxdebug: '1s', discovery: '1h' });
    const exporter = await startExporter({ lab, config: { collectors } });
    onTestFinished(() => exporter.stop());
    const total = pollMetric(exporter, 'afs_volume_accesses_total', { volume: 'busy' });
    await total.toBe(0);
    // The server writes the count to disk at every 128th access.
    await lab.run(
      'sh',
      '-c',
      `for _ in $(seq 150); do afsio fidread -fid ${id}.1.1 -cell ${lab.name}; done 2>/dev/null; true`,
    );
    await total.toBe(150);
    const crashed = await lab.pid(2, 'dafileserver');
    process.kill(crashed, 'SIGKILL');
    await waitFor(() => lab.pid(2, 'dafileserver'), { until: (pid) => pid > 0 && pid !== crashed });
    await insist(() => lab.read(id));
    const scrape = await readAgain(exporter, 'listvol', 3);
    expect(scrape.value('afs_volume_accesses_today', { volume: 'busy' })).toBeLessThan(150);
    expect(scrape.value('afs_volume_accesses_total', { volume: 'busy' })).toBeOneOf([150, 151]);
    await exporter.stop();
  });
});
