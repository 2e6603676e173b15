import { execa } from 'execa';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { backupSiteMatches, compileSelection, dryRunLists } from '../../src/policy/backup-selection.js';
import { shellWord } from '../../src/text/format.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';

const words = (text: string) => text.trim().split(/\s+/);
const NAMES = words(`
  user.ann user.ann.tmp user.Bob user.bob2 user.cy-d user.d_e userx users.old u.1 u.22 u.333 User.ann
  proj.a proj.aa proj.aaa proj.a-b proj.x.tmp proj.2024.db proj.2025.db projects sw.gcc sw.gcc.12 sw.perl sw.sw
  tmp tmp.1 a.tmp.b web.www web.ww db_01 db_02 db-10 x1 X2 mail.mail mail.ab`);
const PREFIXES = words(String.raw`
  user user. user.ann u U u. proj proj. proj.a proj.a+ sw. sw.gcc tmp web db db_ root. m x .* nothing
  ^user ^user\. ^u. ^.*\.tmp$ ^.*tmp ^[pu] ^[^u] ^[a-m] ^[[:upper:]] ^.*[[:digit:]]$ ^.*[0-9]\{2,\} ^.\{1,6\}$
  ^proj\.a+ ^proj\.a\+$ ^proj\.a*$ ^users\?\. ^(user|proj) ^\(user\|proj\)\. ^sw\|tmp ^.*a|b ^\(.*\)\.\1$
  ^.*\(.\)\1 ^.*\<a ^\w*$ ^.*[_-] ^[^.]*\.[^.]*$ ^*user ^.*\d ^`);

describeReal('backup selection against vos backupsys', () => {
  let lab: Lab;
  const entries: { name: string; sites: { kind: string; server: number; partition: string }[] }[] = [];

  /** The output of each command. They share one client machine, which costs more to set up than a command to run. */
  async function vosEach(commands: string[][]): Promise<string[]> {
    const lines = commands.map((args) => `vos ${args.map(shellWord).join(' ')} -localauth; printf '\\0'`);
    const [cell, ...prefix] = lab.prefix('localauth');
    return (await execa(cell, [...prefix, 'sh', '-ec', lines.join('\n')])).stdout.split('\0');
  }

  beforeAll(async () => {
    lab = await startLab();
    const partition = (index: number) => 'abc'[index % 3];
    await vosEach([
      ...NAMES.flatMap((name, index) => {
        const [server, home] = [(index % 3) + 1, Math.floor(index / 3)];
        return [
          ['create', lab.host(server), partition(home), name],
          ...(index % 4 === 0 ? [['addsite', lab.host(server), partition(home), name]] : []),
          ...(index % 2 === 0 ? [['addsite', lab.host((server % 3) + 1), partition(home + index / 2), name]] : []),
        ];
      }),
      // A release takes seconds, and the selection treats a site alike before and after it.
      ['release', 'user.ann'],
      // A replica on its parent's server but another partition, and an entry with nothing but replicas.
      ['addsite', lab.host(2), 'c', 'user.ann.tmp'],
      ['remove', '-id', 'user.ann'],
    ]);

    for (const block of (await lab.vos('listvldb', '-quiet')).trim().split(/\n(?=\S)/)) {
      const sites = [...block.matchAll(/server fs(\d)\S* partition (\S+) (R[WO]) Site/g)];
      entries.push({
        name: words(block)[0],
        sites: sites.map(([, server, partition, kind]) => ({ kind: kind.toLowerCase(), server: +server, partition })),
      });
    }
    expect(entries.map(({ name }) => name)).toEqual(expect.arrayContaining(NAMES));
  });
  afterAll(() => lab?.stop());

  function flags({ prefix, xprefix, exclude, server, partition }) {
    return [
      ...(prefix.length > 0 ? ['-prefix', ...prefix] : []),
      ...(xprefix.length > 0 ? ['-xprefix', ...xprefix] : []),
      ...(exclude ? ['-exclude'] : []),
      ...(server ? ['-server', lab.host(server)] : []),
      ...(partition ? ['-partition', partition] : []),
    ];
  }

  function predict(selection, siteRule) {
    const selected = compileSelection(selection)(entries.map(({ name }) => name));
    const filter = { server: selection.server !== undefined, partition: selection.partition };
    const onSite = ({ sites }) =>
      siteRule(
        sites.map((site) => ({ ...site, onServer: site.server === selection.server })),
        filter,
      );
    return entries.flatMap((entry, index) => (selected[index] && onSite(entry) ? [entry.name] : [])).sort();
  }

  const found = (output: string, line: RegExp) => [...output.matchAll(line)].map(([, name]) => name).sort();
  const SERVERS = [undefined, 1, 2, 3];
  const PARTITIONS = [undefined, '/vicepa', '/vicepb', '/vicepc'];

  test('200 random selections list what -dryrun lists', async () => {
    const prefixes = (maxLength: number) => fc.array(fc.constantFrom(...PREFIXES), { maxLength });
    const selections = fc.sample(
      fc.record({
        prefix: prefixes(4),
        xprefix: prefixes(2),
        exclude: fc.boolean(),
        server: fc.constantFrom(undefined, undefined, ...SERVERS),
        partition: fc.constantFrom(undefined, undefined, ...PARTITIONS),
      }),
      { seed: 4, numRuns: 200, unbiased: true },
    );
    let telling = 0;
    const outputs = await vosEach(selections.map((selection) => ['backupsys', ...flags(selection), '-dryrun']));
    for (const [at, selection] of selections.entries()) {
      const listed = found(outputs[at], / {5}(\S+)$/gm);
      expect(predict(selection, dryRunLists), flags(selection).join(' ')).toEqual(listed);
      const onSite = predict({ ...selection, prefix: [], xprefix: [], exclude: false }, dryRunLists);
      if (listed.length > 0 && listed.length < onSite.length) telling++;
    }
    // The names alone must both keep and drop something in most cases.
    expect(telling).toBeGreaterThanOrEqual(150);
  });

  test('a real run backs up what is predicted for every server and partition, which is less than -dryrun lists', async () => {
    // Real backups are slow, and these ten names cover every site.
    const prefix = ['user', 'u.1', 'u.2'];
    let fewer = 0;
    const selections = SERVERS.flatMap((server) =>
      PARTITIONS.map((partition) => ({ prefix, xprefix: [], exclude: false, server, partition })),
    );
    const outputs = await vosEach(selections.map((selection) => ['backupsys', ...flags(selection), '-verbose']));
    for (const [at, selection] of selections.entries()) {
      const backedUp = found(outputs[at], /^Creating backup volume for (\S+)/gm);
      expect(predict(selection, backupSiteMatches), flags(selection).join(' ')).toEqual(backedUp);
      expect(backedUp).not.toEqual([]);
      if (backedUp.length < predict(selection, dryRunLists).length) fewer++;
    }
    expect(fewer).toBeGreaterThan(8);
  });
});
