// Cells as public reports describe them.
import { readFileSync, writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { projectPath } from '../../lab/support/files.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { describeReal } from '../support/guards.js';
import { administrator, volumeAt } from './paste.js';

async function cellOf(servers: number) {
  const lab = await startLab({ servers, inMemory: true });
  onTestFinished(() => lab.stop());
  return { lab, admin: administrator(lab) };
}

/** Rules for this cell's own addresses, in the tests' network of loopback alone. */
async function filter(lab: Lab, hook: string, rule: string) {
  const table = `cell${lab.address(0).replaceAll('.', '_')}`;
  await execa('nft', ['-f', '-'], { input: `table ip ${table} {\nchain one {\n${hook}\n${rule}\n}\n}\n` });
  onTestFinished(() => void execa('nft', ['delete', 'table', 'ip', table], { reject: false }));
}

async function changeVldb(lab: Lab, change: (bytes: Buffer) => void) {
  const file = lab.fileOf(1, 'lib/db/vldb.DB0');
  await lab.bos('stop', lab.host(1), 'vlserver', '-wait');
  const bytes = readFileSync(file);
  change(bytes);
  writeFileSync(file, bytes);
  await lab.bos('start', lab.host(1), 'vlserver');
  await waitFor(async () => (await lab.run('udebug', lab.host(1), 7003)).includes('Recovery state 1f'));
}

describeReal('an odd cell', () => {
  test('has a database server under two addresses, which its file server has registered or not', async () => {
    const script = [process.execPath, '--import', 'tsx', 'test/real/two-addresses.ts'];
    const { stdout } = await execa(projectPath('lab/confine'), script, { cwd: projectPath('.'), timeout: 200_000 });
    const well = { check: expect.stringMatching(/^AFS OK: .*1 server, 1 volume/), syncSites: [1, 1] };
    expect(JSON.parse(stdout)).toEqual([well, well]);
  });

  test('has a VLDB that lists nothing, and then one whose lookups find nothing', async () => {
    const { lab, admin } = await cellOf(1);
    for (const name of ['root.cell', 'user.a', 'user.b', 'user.c']) await volumeAt(lab, name, ['1a']);
    const sound = readFileSync(lab.fileOf(1, 'lib/db/vldb.DB0'));
    // The end of the database, in its header.
    await changeVldb(lab, (bytes) => bytes.writeUInt32BE(0x8000003c, 76));
    const { diagnosis } = await admin.problem('AFSVLDBDamaged', { severity: 'warning' });
    expect(diagnosis.facts).toContain('Its listing has 0 entries.');

    // The table of names follows Ubik's header, the database's own, and 255 servers' addresses.
    const names = 64 + 40 + 255 * 4;
    await changeVldb(lab, (bytes) => sound.copy(bytes) && bytes.fill(0, names, names + 8191 * 4));
    const problems = await admin.problems();
    expect(problems.map(({ labels }) => `${labels.alertname} ${labels.severity}`)).toEqual(['AFSVLDBDamaged critical']);
  });

  test('has the leftover of a move that was killed', async () => {
    const { lab, admin } = await cellOf(2);
    await volumeAt(lab, 'big', ['1a'], 20_000);
    const transactionsOn = async (server: number) => lab.vos('status', lab.host(server));
    // The data cannot get through until vos is gone.
    await filter(
      lab,
      'type filter hook input priority 0',
      `ip daddr ${lab.address(2)} udp dport 7005 limit rate over 2 mbytes/second drop`,
    );
    const move = lab.spawn('--localauth', 'vos', 'move', 'big', lab.host(1), 'a', lab.host(2), 'a', '-localauth');
    await waitFor(async () => (await transactionsOn(2)).includes('Restore'));
    move.kill('SIGKILL');
    await execa('nft', ['flush', 'table', 'ip', `cell${lab.address(0).replaceAll('.', '_')}`]);
    await waitFor(async () => !(await transactionsOn(2)).includes('packetRead'), { timeout: 90_000 });
    await waitFor(async () => {
      const open = await Promise.all([1, 2].map(transactionsOn));
      for (const [at, text] of open.entries())
        for (const [, id] of text.matchAll(/transaction: (\d+)/g)) await lab.vos('endtrans', lab.host(at + 1), id);
      return open.every((text) => text.includes('No active'));
    });
    await lab.vos('unlock', 'big');

    const [problem, ...others] = await admin.problems();
    expect([problem.labels, others]).toMatchObject([{ alertname: 'AFSVLDBInconsistent', reason: 'stray' }, []]);
    expect(problem.diagnosis.facts.join(' ')).toMatch(/leftover.*real volume is on-line on fs1.lab.test \/vicepa/);
    await admin.paste(problem.diagnosis.commands);
    await admin.expectSound(['big'], 20_000);
  });

  test('has a release that is stalled, and still running', async () => {
    const { lab, admin } = await cellOf(2);
    await volumeAt(lab, 'sw', ['1a', '2b'], 900);
    await filter(
      lab,
      'type filter hook input priority 0',
      `ip daddr ${lab.address(2)} udp dport 7005 ip length > 1000 drop`,
    );
    const release = lab.spawn('--localauth', 'vos', 'release', 'sw', '-force', '-localauth');
    onTestFinished(() => void release.kill('SIGKILL'));
    await waitFor(async () => (await lab.vos('status', lab.host(1))).includes('ForwardMulti'));
    admin.settings.alerts = { AFSTransactionStuck: { warning: '1s' } };
    const { diagnosis } = await waitFor(() => admin.problem('AFSTransactionStuck', { server: lab.host(2) }));
    expect(diagnosis.facts.join(' ')).toContain('ForwardMulti on fs1.lab.test');
    expect(diagnosis.commands.join(' ')).not.toMatch(/endtrans|unlock/);
    await admin.paste(diagnosis.commands);
  });
});
