import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { bosStatus } from '../../src/afs/parsers/bos.js';
import type { Command } from '../../src/afs/command.js';
import { listvolExtended } from '../../src/afs/parsers/extended.js';
import { invocation, type Access } from '../../src/afs/runner/invocation.js';
import { listaddrs } from '../../src/afs/parsers/listaddrs.js';
import { listvol } from '../../src/afs/parsers/listvol.js';
import { partinfo } from '../../src/afs/parsers/partinfo.js';
import { rxConnections } from '../../src/afs/parsers/connections.js';
import { rxHeading, rxVersion } from '../../src/afs/parsers/rxdebug.js';
import { status } from '../../src/afs/parsers/status.js';
import { udebug } from '../../src/afs/parsers/udebug.js';
import { volinfoSizes } from '../../src/afs/parsers/volinfo.js';
import { volscanAccess, volscanModes } from '../../src/afs/parsers/volscan.js';
import { vosHelp } from '../../src/afs/parsers/vos-help.js';
import { xstat } from '../../src/afs/parsers/xstat.js';
import { accessBy } from './access.js';

const withKeys = mkdtempSync(join(tmpdir(), 'afs-keys-'));
writeFileSync(join(withKeys, 'KeyFileExt'), '');
afterAll(() => rmSync(withKeys, { recursive: true }));

const call = (command: Command<unknown>, access: Partial<Access> = {}, server?: string) =>
  invocation(
    command,
    accessBy((tool) => [tool], access),
    server,
  );
const flags = (command: Command<unknown>, access: Partial<Access>) =>
  call(command, access)
    .words.slice(1 + command.args.length)
    .join(' ');
const vosFlags = new Set(['-config', '-noresolve']);

it.each<[Partial<Access>, string, string]>([
  [{}, '-noauth', '-noauth'],
  [{ cell: 'a.org', encrypt: true }, '-cell a.org -noauth', '-noauth'],
  [{ cell: 'a.org', auth: 'token', encrypt: true }, '-cell a.org -encrypt', '-cell a.org'],
  [{ auth: 'token', configDir: '/c' }, '', '-noauth'],
  [{ auth: 'token', configDir: '/c', vosFlags }, '-config /c', '-noauth'],
  [{ auth: 'localauth', configDir: '/c', vosFlags }, '-localauth', '-localauth'],
  [{ auth: 'localauth', configDir: withKeys, vosFlags }, `-localauth -config ${withKeys}`, '-noauth'],
])('gives vos and bos the flags for %j', (access, vos, bos) => {
  expect(flags(partinfo('fs1'), access)).toBe(vos);
  expect(flags(bosStatus('fs1'), access)).toBe(bos);
});

it('gives no such flag to the tools that take none', () => {
  const access = { cell: 'a.org', auth: 'localauth', encrypt: true, configDir: withKeys, vosFlags } as const;
  const commands = [
    vosHelp(),
    rxVersion('fs1', 7000),
    udebug('db', 7003),
    xstat('fs1'),
    volinfoSizes(),
    volscanModes(),
  ];
  for (const command of commands) expect(flags(command, access)).toBe('');
});

it('passes -noresolve to listvol only when vos has it', () => {
  const command = listvol('fs1', { format: true, partition: 'B' });
  expect(call(command).shown).toBe('vos listvol -server fs1 -partition /vicepb -long -format -noauth');
  expect(flags(command, { vosFlags })).toBe('-noresolve -noauth');
});

it.each(['', '-help', 'a b', 'a;b', '$(a)', '`a`', 'a\n', "a'", 'a*', '~', 'a|b', '{a,b}', 'x'.repeat(256)])(
  'refuses the name %j wherever it could go',
  (name) => {
    const commands = [
      ...[partinfo, status, bosStatus, xstat, volinfoSizes, volscanModes, volscanAccess].map((make) => make(name)),
      ...[rxVersion, rxConnections, udebug].map((make) => make(name, 7000)),
      rxHeading(name, 7000, { stats: true }),
      listvol(name, { format: true }),
      listvol('fs1', { format: true, partition: `${name.trim()}!` }),
      listvolExtended(name, () => {}),
    ];
    // A partition's spelling may have blanks around it, and is then passed in its plain form.
    for (const command of commands.filter(({ operands }) => operands?.[0] !== '/vicepa')) {
      expect(call(command).refusal, command.args.join(' ')).toMatch(/^refused to pass/);
    }
    expect(call(listaddrs(), { cell: name }).refusal).toMatch(/^refused to pass/);
    expect(call(volinfoSizes(), {}, name).refusal).toMatch(/^refused to pass/);
  },
);

it('fills in {server}, and says so when there is none', () => {
  const access = accessBy((tool) => ['ssh', 'root@{server}', tool]);
  expect(invocation(volinfoSizes(), access, 'fs1.a.org')).toMatchObject({
    shown: 'ssh root@fs1.a.org volinfo -sizeOnly',
    refusal: undefined,
  });
  expect(invocation(listaddrs(), access).refusal).toMatch(/commands.vos has \{server\}/);
});
