import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { bosStatus } from '../../src/afs/parsers/bos.js';
import type { Command } from '../../src/afs/command.js';
import { listvolExtended, type VolumeUsage } from '../../src/afs/parsers/extended.js';
import { listaddrs } from '../../src/afs/parsers/listaddrs.js';
import { listvldb, type VldbEntry } from '../../src/afs/parsers/listvldb.js';
import { listvol, type Volume } from '../../src/afs/parsers/listvol.js';
import { partinfo } from '../../src/afs/parsers/partinfo.js';
import { PORTS } from '../../src/afs/ports.js';
import { run, type Access } from '../../src/afs/runner/run.js';
import { rxConnections } from '../../src/afs/parsers/connections.js';
import { rxHeading, rxVersion } from '../../src/afs/parsers/rxdebug.js';
import { status } from '../../src/afs/parsers/status.js';
import { udebug } from '../../src/afs/parsers/udebug.js';
import { volinfoSizes } from '../../src/afs/parsers/volinfo.js';
import { mergeScans, volscanAccess, volscanModes } from '../../src/afs/parsers/volscan.js';
import { vosHelp } from '../../src/afs/parsers/vos-help.js';
import { xstat } from '../../src/afs/parsers/xstat.js';
import { projectPath } from '../../lab/support/files.js';
import { describeReal } from '../support/guards.js';
import { startLab, type Client, type Lab } from '../../lab/support/lab.js';
import { accessBy } from './access.js';
import { buildDump, restoreDump } from './dump-builder.js';
import { PLANTED, PLANTED_FINDINGS } from './planted.js';
import { valueOf } from './read-answer.js';

describeReal('the real tools, on a server that answers administrators only', () => {
  let lab: Lab;
  const from = (client: Client, rest: Partial<Access>) =>
    accessBy(
      (tool) =>
        tool.startsWith('vol') ? [projectPath('lab/cell'), 'on', lab.dir, '1', tool] : [...lab.prefix(client), tool],
      rest,
    );
  const attempt = <T>(command: Command<T>, access: Access) => run(command, access, { timeoutMs: 30_000 });
  const ask = async <T>(command: Command<T>) =>
    valueOf(await attempt(command, from('localauth', { auth: 'localauth', cell: lab.name, encrypt: true })));

  beforeAll(async () => {
    lab = await startLab({ servers: 1, restricted: true });
    await lab.createVolume('empty', 1, 'b');
    await restoreDump(lab, 1, 'a', 'planted', buildDump(PLANTED, { quotaK: 900 }));
    await lab.vos('backup', 'planted');
  }, 180_000);
  afterAll(() => lab?.stop());

  it('lists the same volumes with -format, -long, -extended and in the VLDB', async () => {
    const [format, long]: Volume[][] = [[], []];
    const usage: VolumeUsage[] = [];
    const entries: VldbEntry[] = [];
    await ask(listvol('fs1', { format: true, onPartition: ({ volumes }) => format.push(...volumes) }));
    await ask(listvol('fs1', { format: false, onPartition: ({ volumes }) => long.push(...volumes) }));
    await ask(listvolExtended('fs1', (_, volumes) => usage.push(...volumes)));
    expect(await ask(listvldb((entry) => entries.push(entry)))).toBe(2);
    expect(format[0]).toMatchObject({ name: 'planted', usedBytes: 118 * 1024, quotaBytes: 900 * 1024, files: 15 });
    expect(long).toEqual(format.map((volume) => ({ ...volume, files: undefined })));
    expect(usage.map(({ id }) => id)).toEqual(format.map(({ id }) => id));
    expect(entries.find(({ name }) => name === 'planted')).toMatchObject({
      rwId: format[0].id,
      backupId: format[1].id,
    });
  });

  it('reads the health of the server', async () => {
    const address = lab.address(1);
    expect(await ask(listaddrs())).toMatchObject([{ addresses: [address] }]);
    expect((await ask(partinfo(address)))[2]).toMatchObject({ partition: '/vicepc', sizeBytes: 32 * 2 ** 20 });
    expect(await ask(status(address))).toEqual([]);
    expect((await ask(rxHeading(address, PORTS.volserver, { stats: true }))).stats?.dataPacketsRead).toBeGreaterThan(0);
    expect(await ask(rxConnections(address, PORTS.fileserver))).toMatchObject({ blocked: 0 });
    expect(await ask(rxVersion(address, PORTS.fileserver))).toMatch(/^1\.\d+\.\S+$/);
    expect((await ask(bosStatus(address))).map(({ state }) => state)).toEqual(['running', 'running', 'running']);
    expect(await ask(udebug(address, PORTS.vlserver))).toMatchObject({ hasQuorum: true, syncHost: address });
    expect((await ask(xstat(address))).callbacks.slots).toBeGreaterThan(0);
  });

  it('finds planted files in the read/write volume alone, and sizes partitions', async () => {
    const scans = mergeScans(await ask(volscanModes()), await ask(volscanAccess()));
    expect(scans).toMatchObject([{ partition: '/vicepa', ...PLANTED_FINDINGS }, { partition: '/vicepb' }]);
    expect(await ask(volscanModes('b'))).toMatchObject([{ setuid: { count: 0 } }]);
    const alone = [
      ...(await ask(volinfoSizes('a'))),
      ...(await ask(volinfoSizes('b'))),
      ...(await ask(volinfoSizes('c'))),
    ];
    expect(await ask(volinfoSizes())).toEqual(alone);
    expect(alone[0]).toEqual({ partition: '/vicepa', claimedBytes: 236 * 1024, usedBytes: 220 * 1024 });
  });

  it('works from a machine with no configuration, given a folder, and tells a refusal from an outage', async () => {
    const vosFlags = valueOf(await attempt(vosHelp(), from('bare', {})));
    const client = from('bare', { vosFlags, cell: 'lab.test', configDir: lab.configDir });
    const withKeys: Access = { ...client, auth: 'localauth', configDir: join(lab.dir, 'fs1/etc/server') };
    for (const command of [partinfo('fs1'), status('fs1'), listvol('fs1', { format: true })] as Command<unknown>[]) {
      expect(await attempt(command, client)).toMatchObject({ failure: { reason: 'permission' } });
      expect(await attempt(command, withKeys)).toMatchObject({ ok: true });
    }
    for (const access of [client, withKeys, { ...client, auth: 'token' } as const]) {
      expect(await attempt(bosStatus('fs1'), access)).toMatchObject({ ok: true });
    }
  });
});
