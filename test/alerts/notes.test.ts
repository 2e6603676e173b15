import { expect, test } from 'vitest';
import { mistypedNames, notesOn } from '../../src/alerts/notes.js';
import { GIB, setVolumes, smallCell } from './diagnosis/fixtures.js';
import { volume } from '../cell/volumes.js';
import { settingsOf } from './timeline.js';

const reading = (value: object) => ({ value: value as never, at: 0 });

test('salvages, core files and unknown hosts of the policy are noted', () => {
  const { report, fs2 } = smallCell();
  expect(notesOn(report)).toEqual([]);
  fs2.instances = reading([{ name: 'dafs', salvaging: true, coreFile: true }, { name: 'upclient' }]);
  report.findings.policy = { unknownHosts: ['fs9'], classes: [] } as never;
  expect(notesOn(report)).toEqual([
    { kind: 'salvaging', cell: 'example.org', server: 'fs2', summary: 'dafs on fs2 is salvaging' },
    { kind: 'core_file', cell: 'example.org', server: 'fs2', summary: 'dafs on fs2 has left a core file' },
    {
      kind: 'unknown_policy_host',
      cell: 'example.org',
      summary: 'The policy names fs9, which is no server of the cell',
    },
  ]);
});

test('what a scan found is noted with its count and paths', () => {
  const { report, fs1 } = smallCell();
  const none = { count: 0, paths: [] };
  const setuid = { count: 1200, paths: [{ volume: 'sw', path: '/bin/su' }] };
  fs1.contents.set('/vicepa', reading({ setuid, setgid: none, anyuserWritable: none }));
  const dangling = { count: 1, paths: [{ volume: 'root.cell', path: '/old', target: 'gone' }] };
  report.findings.mounts = new Map([['fs1 /vicepa', dangling]]) as never;
  expect(notesOn(report)).toMatchObject([
    { kind: 'setuid', summary: 'fs1 /vicepa has 1,200 set-uid files', paths: ['sw: /bin/su'] },
    { kind: 'dangling_mount', partition: '/vicepa', paths: ['root.cell: /old -> gone'] },
  ]);
});

test.each([
  [10 * GIB, 10.5 * GIB, []],
  [2048, 500_000, []],
  [10 * GIB, 12 * GIB, ['Volumes on fs1 /vicepa use 12 GiB, and their headers claim 10 GiB']],
])('headers that claim %d bytes of %d', (claimedBytes, usedBytes, summaries) => {
  const { report, fs1 } = smallCell();
  fs1.sizes.set('/vicepa', reading({ claimedBytes, usedBytes }));
  expect(notesOn(report).map(({ summary }) => summary)).toEqual(summaries);
});

test('a class of the policy that matches no volume is noted', () => {
  const { report } = smallCell();
  const classes = [
    { name: 'homes', volumes: 0 },
    { name: 'software', volumes: 3 },
  ];
  report.findings.policy = { unknownHosts: [], classes } as never;
  expect(notesOn(report)).toMatchObject([
    { kind: 'empty_policy_class', summary: expect.stringContaining('class homes') },
  ]);
});

test('a critical volume that the VLDB never had is noted, unless it is a default', () => {
  const { report, setVldb } = smallCell();
  report.settings.critical_volumes = ['root.afs', 'sw.base', 'sw.bsae'];
  expect(notesOn(report)).toEqual([]);
  setVldb([{ name: 'sw.base', rwId: 1, sites: ['fs1 /vicepa rw'] }]);
  expect(notesOn(report)).toMatchObject([
    { kind: 'unknown_critical_volume', summary: expect.stringContaining('sw.bsae') },
  ]);
});

test('an exempt name that matches nothing gets a warning, once all is known', () => {
  const { fs1, fs2, fs3, report, setVldb } = smallCell();
  const written = { exempt: ['sw', 'v7', 'user.typo'], exempt_sites: ['fs1', 'fs9:/vicepa'] };
  const warnings = () =>
    mistypedNames(settingsOf({ AFSVLDBInconsistent: written }), [report]).map(({ summary }) => summary);
  expect(warnings()).toEqual([]);
  setVldb([{ name: 'sw', rwId: 1, sites: [] }]);
  setVolumes(fs1, [volume(7)]);
  for (const server of [fs1, fs2, fs3]) server.listed = { startedAt: 0, at: 0, whole: true };
  expect(warnings()).toEqual([
    'exempt of AFSVLDBInconsistent names user.typo, which is no volume, so it exempts nothing',
    'exempt_sites of AFSVLDBInconsistent names fs9:/vicepa, which is no site, so it exempts nothing',
  ]);
});
