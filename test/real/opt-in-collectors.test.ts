import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { buildDump, restoreDump } from '../afs/dump-builder.js';
import { PLANTED, PLANTED_FINDINGS } from '../afs/planted.js';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { projectPath, writeFiles } from '../../lab/support/files.js';
import { describeReal } from '../support/guards.js';
import { fetchText } from '../../lab/support/http.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { collectorsEvery } from '../../lab/support/quick.js';
import { parseScrape } from '../../lab/support/scrape.js';

const ON = { enabled: true };
const FEW = collectorsEvery({ discovery: '1h', vldb: '1h', listvol: '1h' });

describeReal('the opt-in collectors, with the real tools', () => {
  let lab: Lab;
  let config;
  const planted = { server: 'fs2.lab.test', partition: '/vicepb' };
  const once = async (config: object) => parseScrape((await runExporter(['once'], { lab, config })).stdout);

  beforeAll(async () => {
    lab = await startLab({ servers: 2 });
    await lab.createVolume('root.cell', 1, 'a');
    await restoreDump(lab, 2, 'b', 'planted', buildDump(PLANTED));
    await lab.vos('backup', 'planted');
    const [, id] = /RWrite: (\d+)/.exec(await lab.vos('listvldb', 'planted'));
    await lab.run('afsio', 'fidread', '-fid', `${id}.2.2`, '-cell', lab.name);
    // As ssh would, it takes a server's name and runs the rest there.
    await writeFiles(lab.dir, {
      reach: `n=\${1#fs}; shift; exec '${projectPath('lab/cell')}' on '${lab.dir}' "\${n%%.*}" "$@"`,
    });
    const on = (tool: string) => ['sh', `${lab.dir}/reach`, '{server}', tool];
    config = {
      commands: { volscan: on('volscan'), volinfo: on('volinfo') },
      collectors: { ...FEW, extended: ON, volscan: ON, volinfo: ON },
    };
  });
  afterAll(() => lab?.stop());

  test('give counts for each partition, and no path in a label', async () => {
    const scrape = await once(config);
    expect(scrape.all('afs_collector_success').filter(({ value }) => value !== 1)).toEqual([]);
    const found = ['setuid_files', 'setgid_files', 'anyuser_writable_directories', 'dangling_mount_points'];
    const at = (labels, ...names) => names.map((name) => scrape.value(`afs_partition_${name}`, labels));
    expect(at(planted, ...found)).toEqual([3, 3, 1, 1]);
    expect(at({ server: lab.host(1), partition: '/vicepa' }, ...found)).toEqual([0, 0, 0, 0]);
    expect(at(planted, 'claimed_bytes', 'measured_bytes')).toEqual([236 * 1024, 220 * 1024]);
    expect(scrape.text).not.toMatch(/su do|drop box|no\.such/);

    // The server counts one fidread as two reads.
    const reads = { ...planted, network: 'same', authenticated: 'false' };
    expect(scrape.value('afs_volume_reads_today', { ...reads, volume: 'planted' })).toBe(2);
    expect(scrape.value('afs_partition_reads_today', reads)).toBe(2);
    const values = (name, labels) => scrape.all(name, labels).map(({ value }) => value);
    expect(values('afs_partition_writes_today', planted)).toEqual([0, 0, 0, 0]);
    expect(values('afs_partition_changes_today', planted)).toEqual([0, 0, 0, 0]);
  });

  test('check and the API list the paths', async () => {
    const lines = ({ paths }) => paths.map(({ path }) => `planted: ${path}`);
    const expected = {
      setuid: lines(PLANTED_FINDINGS.setuid),
      setgid: lines(PLANTED_FINDINGS.setgid),
      anyuser_writable: ['planted: /drop box'],
      dangling_mount: ['planted: /gone -> no.such'],
    };
    const { notes } = JSON.parse((await runExporter(['check', '--json'], { lab, config })).stdout);
    expect(notes).toMatchObject(Object.entries(expected).map(([kind, paths]) => ({ kind, paths, ...planted })));

    const exporter = await startExporter({ lab, config });
    onTestFinished(async () => void (await exporter.stop()));
    const served = async () => JSON.parse(await fetchText(`${exporter.url}/api/v1/notes`)).notes;
    await expect.poll(served, { timeout: 60_000, interval: 250 }).toEqual(notes);

    const { stdout, exitCode } = await runExporter(['check'], { lab, config });
    expect(stdout).toContain('NOTE fs2.lab.test /vicepb has 3 set-uid files\n');
    expect(stdout.split('\n')).toEqual(
      expect.arrayContaining(Object.values(expected).flatMap((all) => all.map((path) => `    ${path}`))),
    );
    expect(exitCode).toBe(0);
  });

  test("one machine's disks are never reported as another's", async () => {
    const onSecond = (tool: string) => config.commands[tool].with(2, lab.host(2));
    const scrape = await once({
      commands: { volscan: onSecond('volscan'), volinfo: onSecond('volinfo') },
      collectors: { ...FEW, volscan: ON, volinfo: { ...ON, servers: ['fs1', 'fs2'] } },
    });
    const successes = (collector) =>
      scrape.all('afs_collector_success', { collector }).map(({ labels, value }) => [labels.server, value]);
    expect(successes('volscan')).toEqual([[lab.host(2), 1]]);
    expect(successes('volinfo')).toEqual([1, 2].map((n) => [lab.host(n), 0]));
    expect(scrape.all('afs_partition_measured_bytes')).toEqual([]);
  });

  test('a scan on a machine with no partitions is a failure, not a clean server', async () => {
    const here = { ...ON, servers: ['fs2'] };
    const scrape = await once({ collectors: { ...FEW, volscan: here, volinfo: here } });
    expect(['volscan', 'volinfo'].map((collector) => scrape.value('afs_collector_success', { collector }))).toEqual([
      0, 0,
    ]);
    expect(scrape.all('afs_partition_setuid_files')).toEqual([]);
  });
});
