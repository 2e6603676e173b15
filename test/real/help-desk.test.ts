import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { fetchText } from '../../lab/support/http.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { describeReal } from '../support/guards.js';
import { administrator } from './paste.js';

describeReal('"why can I not write?", on a real cell', () => {
  let lab: Lab, admin: ReturnType<typeof administrator>, ann: number;

  beforeAll(async () => {
    lab = await startLab({ servers: 2, inMemory: true });
    admin = administrator(lab);
    ann = await lab.createVolume('user.ann', 2, 'c', { quotaK: 1000, dataK: 64 });
  });
  afterAll(() => lab.stop());

  async function verdict(volume: string | number = 'user.ann') {
    const { stdout, exitCode } = await admin.run('check', '--volume', String(volume), '--json');
    const { summary, causes } = JSON.parse(stdout);
    return { line: `${exitCode} ${summary}`, commands: causes[0]?.commands };
  }

  test('a sound volume is OK by any of its names, and no partition is listed for it', async () => {
    const config = { commands: { vos: ['sh', '-c', 'test "$1" != listvol && exec vos "$@"', 'vos'] } };
    for (const name of ['user.ann.backup', String(ann)]) {
      const { stdout } = await runExporter(['check', '--volume', name], { lab, config });
      expect(stdout).toMatch(
        /^AFS OK: Nothing on the servers stops the users of user\.ann\n[^]*tokens[^]*quota is 1000 K, of which 66 K[^]*no backup/,
      );
    }
  });

  test('a name that the VLDB lacks is told as such, and one like a flag is refused', async () => {
    expect((await verdict('user.nobody')).line).toMatch(/^2 The VLDB has no entry for user\.nobody/);
    const { exitCode, stderr } = await admin.run('check', '--volume=-localauth');
    expect([exitCode, stderr]).toEqual([3, expect.stringContaining("expected a volume's name or id")]);
  });

  test('a full quota and a lock are each mended by the lines that it gives', async () => {
    await lab.vos('setfields', 'user.ann', '-maxquota', 66);
    await lab.vos('lock', 'user.ann');
    const quota = await verdict();
    expect(quota.line).toBe('2 Writes to user.ann fail, because it has used 100% of its quota');
    expect((await admin.problem('AFSVolumeQuotaFull')).diagnosis.commands).toEqual(quota.commands);
    await admin.paste(quota.commands);
    const lock = await verdict();
    expect(lock.line).toMatch(/^1 user\.ann is locked/);
    await admin.paste(lock.commands);
    await admin.expectSound(['user.ann']);
  });

  test('an off-line volume is named, and so is one that its server lacks', async () => {
    const id = await lab.createVolume('user.bob', 2, 'a');
    await lab.vos('offline', lab.host(2), 'a', id);
    expect((await verdict('user.bob')).line).toBe('2 user.bob is off-line');
    await lab.vos('zap', lab.host(2), 'a', id);
    expect((await verdict('user.bob')).line).toMatch(/^2 user\.bob was not on fs2\.lab\.test \/vicepa/);
  });

  test('a full partition and then a dead server come first, in the command, its JSON and the page', async () => {
    await lab.fill(2, 100);
    const exporter = await startExporter({ lab, config: { collectors: { probe: { interval: '1s' } } } });
    onTestFinished(async () => void (await exporter.stop()));
    async function expectEverywhere(words: RegExp) {
      await expect.poll(() => fetchText(`${exporter.url}/volume?name=user.ann`), { timeout: 90_000 }).toMatch(words);
      const facts = JSON.parse(await fetchText(`${exporter.url}/api/v1/volume?name=user.ann`));
      expect(facts.verdict).toMatchObject({ state: 'critical', summary: expect.stringMatching(words) });
      expect((await verdict()).line).toMatch(words);
      const { stdout, exitCode } = await runExporter(['check', '--volume', 'user.ann', '--url', exporter.url]);
      expect([exitCode, stdout.split('\n')[0]]).toEqual([2, expect.stringMatching(words)]);
    }
    await expectEverywhere(/its partition, fs2\.lab\.test \/vicepc, is (100|99\.\d)% full/);
    await lab.stopServer(2);
    await expectEverywhere(/out of reach, because fs2\.lab\.test does not answer/);
  });
});
