import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { needOwnNetwork } from '../../drill/scene.js';
import { projectPath } from '../../lab/support/files.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { administrator, edit, removeVolumes, untilFile, volumeAt } from './paste.js';

const BIG_K = 30_000;
/** More than a pipe and the window of a call hold. */
const LONG_K = 4000;
const REPLICATED = '[sw]\nregexp = sw\nreplicated = yes\n';

describeReal('what a diagnosis offers, pasted into a real cell', () => {
  let lab: Lab;
  let admin: ReturnType<typeof administrator>;
  const pasted: string[] = [];
  const verbs = (lines: string[]) => lines.map((line) => line.split(' ')[1]);

  beforeAll(async () => {
    lab = await startLab({ servers: 2, inMemory: true });
    admin = administrator(lab, pasted);
  });
  afterEach(async () => {
    admin.settings = {};
    await removeVolumes(lab);
  });
  afterAll(() => lab?.stop());

  async function cure(alert: string, labels: Record<string, string>, expectedVerbs: string[]) {
    const { commands, facts } = (await admin.problem(alert, labels)).diagnosis;
    expect(verbs(commands), facts.join(' ')).toEqual(expectedVerbs);
    await admin.paste(commands);
    return commands;
  }

  test("a move for space keeps off the other partitions of a replica's server, and keeps the backup", async () => {
    await volumeAt(lab, 'big', ['1c', '2b'], BIG_K);
    await lab.vos('backup', 'big');
    // So that the second server's /vicepa would rank first.
    for (const partition of ['a', 'b']) await lab.createVolume(`promised.${partition}`, 1, partition, { quotaK: 2e9 });
    const ranked = (await admin.run('volspot', 'big', '--size', '30M')).stdout;
    expect(ranked).toContain(`${lab.host(2)} /vicepb`);
    expect(ranked).not.toContain(`${lab.host(2)} /vicepa`);

    const [move] = await cure('AFSPartitionFull', { partition: '/vicepc' }, ['move', 'backup']);
    expect(move).toContain(`-toserver ${lab.host(2)} -topartition /vicepb`);
    expect(await lab.vos('examine', 'big.backup')).toContain('On-line');
    await admin.expectSound(['big'], BIG_K);
  });

  test('the moves for two full partitions hold together, and work where no clone fits', async () => {
    for (const server of [1, 2]) await volumeAt(lab, `big${server}`, [`${server}c`], BIG_K);
    await lab.fill(1, 100);
    const lines = (await admin.problems()).flatMap(({ diagnosis }) => diagnosis.commands);
    expect(lines.toSorted()).toEqual([expect.stringMatching(/big1 .* -live/), expect.stringContaining('big2')]);
    await admin.paste(lines);
    await lab.fill(1, 0);
    await admin.expectSound(['big1', 'big2'], BIG_K);
  });

  test("volspot's first line is a site for vos create", async () => {
    admin.settings.policy = '[homes]\nregexp = user\nsite = fs2:b\n';
    const [site] = (await admin.run('volspot', 'user.new')).stdout.split('\n');
    await admin.paste([`vos create ${site} user.new -localauth`]);
    await admin.expectSound([]);
  });

  test('a misplaced volume moves with its clone and its backup', async () => {
    admin.settings.policy = `${REPLICATED}site = fs2:b\n`;
    await volumeAt(lab, 'sw', ['1a', '1a']);
    await lab.vos('backup', 'sw');
    await cure('AFSPolicyViolation', { volume: 'sw' }, ['move', 'backup', 'addsite', 'release', 'remove']);
    await admin.expectSound(['sw']);
  });

  test('a volume gets the clone that it lacks, but not while that would publish a draft', async () => {
    admin.settings.policy = REPLICATED;
    await volumeAt(lab, 'sw.new', ['1a']);
    await cure('AFSPolicyViolation', { volume: 'sw.new' }, ['addsite', 'release']);

    await edit(lab, await volumeAt(lab, 'sw.draft', ['1a', '2a']));
    const { facts, commands } = (await admin.problem('AFSPolicyViolation', { volume: 'sw.draft' })).diagnosis;
    expect(facts.join()).toContain('No release is offered: it has unreleased changes');
    expect(verbs(commands)).toEqual(['examine', 'examine']);
    await admin.paste(commands);
    await lab.vos('release', 'sw.draft');
    await cure('AFSPolicyViolation', { volume: 'sw.draft' }, ['addsite', 'release']);
    await admin.expectSound(['sw.new', 'sw.draft']);
  });

  test.each([
    ['released', ['remove', 'addsite', 'release']],
    ['never released', ['remsite', 'addsite', 'release']],
  ])("a replica on another partition of its parent's server, %s, is put beside the parent", async (state, expected) => {
    await volumeAt(lab, 'sw', ['1a']);
    await lab.vos('addsite', lab.host(2), 'b', 'sw');
    if (state === 'released') await lab.vos('release', 'sw');
    await lab.vos('move', 'sw', lab.host(1), 'a', lab.host(2), 'a');
    await cure('AFSVLDBInconsistent', { reason: 'replica_beside_parent' }, expected);
    await admin.expectSound(['sw']);
  });

  test('a replica and a backup clone that are gone are made again', async () => {
    const id = await volumeAt(lab, 'sw', ['1a', '1a', '2a']);
    await lab.vos('backup', 'sw');
    await lab.vos('zap', lab.host(2), 'a', id + 1);
    await cure('AFSVLDBInconsistent', { reason: 'missing', id: `${id + 1}` }, ['release']);
    await lab.vos('zap', lab.host(1), 'a', id + 2);
    await cure('AFSVLDBInconsistent', { reason: 'missing', id: `${id + 2}` }, ['backup']);
    await admin.expectSound(['sw']);
  });

  test("a critical volume's site is put on-line", async () => {
    const id = await volumeAt(lab, 'root.cell', ['1a', '1a', '2a']);
    await lab.vos('offline', lab.host(2), 'a', id + 1);
    await cure('AFSCriticalVolumeDown', { volume: 'root.cell' }, ['examine', 'online']);
    await admin.expectSound(['root.cell']);
  });

  test('a site that was never released is', async () => {
    await volumeAt(lab, 'sw', ['1a', '1a']);
    await lab.vos('addsite', lab.host(2), 'a', 'sw');
    await cure('AFSReleaseIncomplete', { volume: 'sw' }, ['release']);
    await admin.expectSound(['sw']);
  });

  test("an orphan's line changes nothing", async () => {
    await volumeAt(lab, 'only.copy', ['1a']);
    await lab.vos('delentry', 'only.copy');
    await cure('AFSVLDBInconsistent', { reason: 'orphan' }, ['syncvldb']);
    await admin.problem('AFSVLDBInconsistent', { reason: 'orphan' });
    await lab.vos('syncvldb', lab.host(1), 'a');
    await admin.expectSound(['only.copy']);
  });

  const untilOpen = (server: number, procedure: RegExp) =>
    waitFor(() => lab.vos('status', lab.host(server)), { until: (text) => procedure.test(text) });
  const untilStuck = (labels: Record<string, string>) =>
    waitFor(() => admin.problem('AFSTransactionStuck', labels), { timeout: 90_000 });

  test('a full quota is raised', async () => {
    await volumeAt(lab, 'home', ['1a']);
    await lab.vos('setfields', 'home', '-maxquota', 66);
    await cure('AFSVolumeQuotaFull', { volume: 'home' }, ['setfields']);
    await admin.expectSound(['home']);
  });

  test('a stalled dump gets no endtrans, which would not end it', async () => {
    admin.settings.alerts = { AFSTransactionStuck: { warning: '1s' } };
    await volumeAt(lab, 'big', ['1a'], LONG_K);
    const goOn = join(lab.dir, 'go-on');
    const dump = lab.spawn('--localauth', 'sh', '-c', `vos dump big -localauth | { ${untilFile(goOn)}; wc -c; }`);
    await untilOpen(1, /Dump/);
    const { facts, commands } = (await untilStuck({ procedure: 'Dump' })).diagnosis;
    expect(facts.join()).toContain('vos endtrans would not end it');
    expect(commands.join()).not.toContain('endtrans');
    writeFileSync(goOn, '');
    await dump;
    await admin.expectSound(['big'], LONG_K);
  });

  test('the idle Restore of a release whose vos was killed is stuck, and is ended', async () => {
    admin.settings.alerts = { AFSTransactionStuck: { warning: '1s' } };
    await volumeAt(lab, 'sw', ['1a', '1a'], LONG_K);
    await lab.vos('addsite', lab.host(2), 'a', 'sw');
    // Full packets are held back, so that the copy cannot end before its vos is killed.
    await needOwnNetwork();
    const rule = `ip daddr ${lab.address(2)} udp dport 7005 udp length > 1000 drop`;
    const input = `table ip held {\nchain input {\ntype filter hook input priority 0\n${rule}\n}\n}\n`;
    await execa('nft', ['-f', '-'], { input });
    const release = lab.spawn('--localauth', 'vos', 'release', 'sw', '-localauth');
    try {
      await untilOpen(1, /ForwardMulti/);
    } finally {
      release.kill('SIGKILL');
      await release;
      await execa('nft', ['delete', 'table', 'ip', 'held']);
    }
    const isIdle = (text: string) => text.includes('Restore') && !text.includes('packetRead');
    await waitFor(() => lab.vos('status', lab.host(2)), { until: isIdle, timeout: 90_000 });
    const { commands } = (await untilStuck({ procedure: 'Restore' })).diagnosis;
    expect(verbs(commands)).toEqual(['status', 'endtrans', 'endtrans', 'unlock']);
    await admin.paste(commands);
    await cure('AFSReleaseIncomplete', { volume: 'sw' }, ['release']);
    await admin.expectSound(['sw'], LONG_K);
  });

  test('a replica on another partition than the VLDB says is deleted, and released anew', async () => {
    await volumeAt(lab, 'sw', ['1a', '1a', '2b']);
    await lab.vos('remsite', lab.host(2), 'b', 'sw');
    await lab.vos('addsite', lab.host(2), 'a', 'sw', '-valid');
    const [missing, stray] = await Promise.all(
      ['missing', 'stray'].map((reason) => admin.problem('AFSVLDBInconsistent', { reason })),
    );
    expect(verbs(missing.diagnosis.commands)).toEqual(['zap', 'release']);
    expect(stray.diagnosis.commands).toEqual(missing.diagnosis.commands);
    await admin.paste(missing.diagnosis.commands);
    await admin.expectSound(['sw']);
  });

  test('a volume that the salvager has called bogus comes back with its name and files', async () => {
    const id = await lab.restoreVolume('user.ann', 1, 'a', { rights: 'rl', entries: { file: 4096 } });
    await lab.stopServer(1);
    const data = `/proc/${await lab.pid(1, 'bosserver')}/root/vicepa/AFSIDat`;
    for (const entry of readdirSync(data, { recursive: true }).filter((path) => String(path).includes('special/'))) {
      const bytes = readFileSync(join(data, String(entry)));
      if (bytes.includes('user.ann')) writeFileSync(join(data, String(entry)), Buffer.alloc(bytes.length));
    }
    await lab.startServer(1);
    await waitFor(async () => (await lab.vos('listvol', lab.host(1), 'a')).includes(`bogus.${id}`));

    const problems = await admin.problems();
    expect(problems.map(({ labels }) => labels.alertname).sort()).toEqual([
      'AFSVLDBInconsistent',
      'AFSVolumeUnavailable',
    ]);
    expect(problems[0].diagnosis.commands).toEqual(problems[1].diagnosis.commands);
    await admin.paste(problems[0].diagnosis.commands);
    expect((await lab.spawn('afsio', 'fidread', '-fid', `${id}.2.2`, '-cell', lab.name)).stdout).toHaveLength(4096);
    await admin.expectSound([]);
    await expect(admin.paste(problems[0].diagnosis.commands), 'pasted again, it keeps the dump').rejects.toThrow();
  });

  test('every vos command that a diagnosis can name has been pasted above', async () => {
    const folder = projectPath('src/alerts/diagnosis');
    const source = readdirSync(folder).map((name) => readFileSync(`${folder}/${name}`, 'utf8'));
    const all = (await lab.run('vos', 'help')).match(/^[a-z]+(?= {2})/gm);
    const named = all.filter((verb) => source.some((text) => text.includes(`'${verb}'`)));
    // `create` stands there as a kind of users' call.
    const changing = named.filter((verb) => !/^(list|partinfo|create)/.test(verb));
    expect(changing).toContain('move');
    expect(pasted.join('\n').match(/(?<=\bvos )\w+/g)).toEqual(expect.arrayContaining(changing));
  });
});
