import { statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { ALERTS } from '../../src/alerts/catalogue/index.js';
import { fillIn } from '../../src/alerts/wording.js';
import { describeReal } from '../support/guards.js';
import { holdBusy } from '../support/hold-busy.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import type { Labels } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { administrator, DATA_K, removeVolumes, volumeAt } from './paste.js';

const CURES = ALERTS.flatMap(({ name, runbook }) => (runbook.cures ?? []).map(({ run }) => ({ alert: name, run })));
const READS = /^(vos (examine|list\w+|partinfo|status)|bos (status|getlog|listhosts))\b/;

test('the runbook and the alerts name no line that changes a cell, but for the cures', () => {
  const strays = ALERTS.flatMap(({ name, description, runbook: { meaning, mend, commands } }) => {
    const quoted = [description, meaning, mend].flatMap((text) => text.split('`').filter((_, at) => at % 2 === 1));
    const isCure = (line: string) => CURES.some(({ alert, run }) => alert === name && run[0].startsWith(line));
    return [...commands, ...quoted].filter((line) => /^(vos|bos) /.test(line) && !READS.test(line) && !isCure(line));
  });
  expect(strays).toEqual([]);
});

describeReal("the runbook's cures, pasted into a real cell", () => {
  let lab: Lab;
  let admin: ReturnType<typeof administrator>;
  const untried = new Set(CURES);

  beforeAll(async () => {
    lab = await startLab({ servers: 3, inMemory: true });
    admin = administrator(lab);
  });
  afterEach(async () => {
    admin.settings = {};
    await removeVolumes(lab);
  });
  afterAll(() => lab?.stop());

  /** Waits for the alert, and pastes its cure that has this command. `words` are what the reader must fill in. */
  async function cure(
    alert: string,
    command: string,
    labels: Labels = {},
    words: Record<string, string | number> = {},
  ) {
    const problem = await waitFor(() => admin.problem(alert, labels), { timeout: 90_000 });
    const chosen = CURES.find((one) => one.alert === alert && one.run.join().includes(command));
    const lines = chosen.run.map((line) => fillIn(line.replaceAll('-cell {cell}', '-localauth'), problem.labels));
    await admin.paste(lines.map((line) => line.replace(/\b[A-Z]{2,}\b/g, (word) => String(words[word]))));
    untried.delete(chosen);
  }
  const untilSound = (...volumes: string[]) =>
    waitFor(() => admin.expectSound(volumes).then(() => true), { timeout: 60_000 });

  test('an off-line volume, critical or not, is put on-line', async () => {
    const id = await volumeAt(lab, 'root.cell', ['1a', '2a']);
    await volumeAt(lab, 'home', ['1b']);
    await lab.vos('offline', lab.host(2), 'a', id + 1);
    await cure('AFSCriticalVolumeDown', 'online', {}, { SERVER: lab.host(2), PARTITION: 'a', ID: id + 1 });
    await lab.vos('offline', lab.host(1), 'b', 'home');
    await cure('AFSVolumeUnavailable', 'online');
    await admin.expectSound(['root.cell', 'home']);
  });

  test('a server in noauth mode checks rights again', async () => {
    await lab.bos('setauth', lab.host(2), 'off');
    await cure('AFSServerInsecure', 'setauth', { severity: 'critical' });
    await admin.expectSound([]);
  });

  test('a quota is raised, a lock lifted, and a backup made', async () => {
    await volumeAt(lab, 'home', ['1a']);
    await lab.vos('setfields', 'home', '-maxquota', DATA_K + 2);
    await cure('AFSVolumeQuotaFull', 'setfields', {}, { KILOBYTES: 5000 });
    await lab.vos('lock', 'home');
    await cure('AFSVolumeLocked', 'unlock');
    const backedUpWithin = (max_age: string) => ({ backups: [{ name: 'homes', prefix: 'home', max_age }] });
    admin.settings.cell = backedUpWithin('1s');
    await cure('AFSBackupOverdue', 'backup');
    admin.settings.cell = backedUpWithin('1h');
    expect(await lab.vos('examine', 'home.backup')).toContain('On-line');
    await admin.expectSound(['home']);
  });

  test('a transaction whose vos is gone is ended', async () => {
    admin.settings.alerts = { AFSTransactionStuck: { warning: '1s' } };
    await volumeAt(lab, 'home', ['1a']);
    const { id, abandon } = await holdBusy(lab, 1, 'a', 'home');
    await abandon();
    await cure('AFSTransactionStuck', 'endtrans', {}, { TRANSACTION: id });
    await admin.expectSound(['home']);
  });

  test('a site that is not wanted goes, and leaves no stray', async () => {
    await volumeAt(lab, 'sw', ['1a', '1a']);
    await lab.vos('addsite', lab.host(2), 'a', 'sw');
    await cure('AFSReleaseIncomplete', 'remove');
    await admin.expectSound(['sw']);
  });

  test('an orphan gets an entry; or it is dumped and deleted, and the dump restores', async () => {
    const id = await volumeAt(lab, 'home', ['1a']);
    await lab.vos('delentry', 'home');
    await cure('AFSVLDBInconsistent', 'syncvldb', { reason: 'orphan' });
    await admin.expectSound(['home']);

    await lab.vos('delentry', 'home');
    await cure('AFSVLDBInconsistent', 'zap', { reason: 'orphan', id: `${id}` });
    await cure('AFSVLDBInconsistent', 'zap', { reason: 'orphan', volume: 'home.backup' });
    await admin.expectSound([]);
    const dump = join(lab.dir, `${id}.dump`);
    expect(statSync(dump).size).toBeGreaterThan(DATA_K * 1024);
    await lab.vos('restore', lab.host(1), 'a', 'home', '-file', dump);
    await admin.expectSound(['home']);
  });

  test('a stray is deleted and the real volume stays; a name is put right; a lost volume loses its entry', async () => {
    const id = await volumeAt(lab, 'home', ['1a']);
    await lab.vos('shadow', 'home', lab.host(1), 'a', lab.host(2), 'a', '-toname', 'other', '-toid', id);
    await lab.vos('changeloc', lab.host(2), 'a', 'home');
    await cure('AFSVLDBInconsistent', 'zap', { reason: 'stray', server: lab.host(1) });
    await cure('AFSVLDBInconsistent', 'rename', { reason: 'name_mismatch', volume: 'home' });
    await admin.expectSound(['home']);

    await volumeAt(lab, 'neighbour', ['2a']);
    await lab.vos('zap', lab.host(2), 'a', id, '-backup');
    await cure('AFSVLDBInconsistent', 'delentry', { reason: 'missing', volume: 'home' });
    await admin.expectSound(['neighbour']);
  });

  test('an instance is started, or turned off for good', async () => {
    await lab.bos('create', lab.host(2), 'extra', 'simple', '/usr/bin/sleep 1000');
    for (const command of ['startup', 'bos stop']) {
      await lab.bos('shutdown', lab.host(2), 'extra', '-wait');
      await cure('AFSProcessDown', command, { process: 'extra' });
      await admin.expectSound([]);
    }
  });

  test('a partition that is mounted again is served after a restart', async () => {
    for (const name of ['ann', 'bob']) await volumeAt(lab, name, ['2b']);
    const marker = `/proc/${await lab.pid(2, 'bosserver')}/root/vicepb/NeverAttach`;
    await lab.stopServer(2);
    await lab.run('touch', marker);
    await lab.startServer(2);
    await lab.run('rm', marker);
    await cure('AFSPartitionLost', 'restart', { partition: '/vicepb' }, { INSTANCE: 'dafs' });
    await untilSound('ann', 'bob');
  });

  test('a stopped server is started; one that is gone is retired, but not while it has a volume', async () => {
    await volumeAt(lab, 'home', ['3a']);
    const [, UUID] = /UUID: (\S+)/.exec(await lab.vos('listaddrs', '-printuuid', '-host', lab.address(3)));
    await lab.stopServer(3);
    await expect(cure('AFSServerDown', 'remaddrs', {}, { UUID })).rejects.toThrow(/remaddrs/);
    await cure('AFSServerDown', 'bos start', {}, { INSTANCE: 'dafs' });
    await untilSound('home');

    await lab.vos('move', 'home', lab.host(3), 'a', lab.host(1), 'a');
    await lab.stopServer(3);
    await cure('AFSServerDown', 'remaddrs', {}, { UUID });
    await admin.expectSound(['home']);
  });

  test('every cure has been pasted above', () => {
    expect([...untried]).toEqual([]);
  });
});
