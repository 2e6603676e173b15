import { expect, test } from 'vitest';
import { ALERTS } from '../../../src/alerts/catalogue/index.js';
import { now } from '../../../src/clock.js';
import { smallCell } from './fixtures.js';

const reading = (value: object) => ({ value: value as never, at: now() });

test('a silent machine is told from a stopped service', () => {
  const { fs1, diagnose, setVldb } = smallCell();
  const facts = () => diagnose('AFSServerDown', { server: 'fs1' }).facts;
  setVldb([1, 2].map((rwId) => ({ name: `v${rwId}`, rwId, sites: ['192.0.2.1 /vicepa rw'] })));
  fs1.services = new Set([...fs1.services, 'bosserver']);
  fs1.instances = reading([{ name: 'dafs', state: 'running', salvaging: true }]);
  for (const service of fs1.services) fs1.up.set(service, false);
  const outOfReach = 'Out of reach: 2 volumes. If one of them has a replica elsewhere, clients can still read that.';
  expect(facts()).toEqual(['Nothing answers at 192.0.2.1: the machine or its network is down.', outOfReach]);
  fs1.up.set('bosserver', true);
  expect(facts()).toEqual([
    'Silent: fileserver, volserver. Answering: bosserver.',
    'bos says that dafs is salvaging.',
    outOfReach,
  ]);
});

test('a dead server with no volume in the VLDB may be retired', () => {
  const { fs1, fs2, diagnose, setVldb } = smallCell();
  for (const { services, up } of [fs1, fs2]) for (const service of services) up.set(service, false);
  setVldb([{ name: 'v1', rwId: 1, sites: ['192.0.2.1 /vicepa rw'] }]);
  expect(diagnose('AFSServerDown', { server: 'fs2', severity: 'warning' }).facts.join()).toContain('exclude_servers');
  expect(diagnose('AFSServerDown', { server: 'fs1' }).facts.join()).not.toContain('exclude_servers');
});

test("a lost quorum gives each database server's view", () => {
  const { fs1, fs2, fs3, diagnose } = smallCell();
  for (const server of [fs1, fs2, fs3]) server.services = new Set(['ptserver']);
  fs1.up.set('ptserver', false);
  fs2.ubik.set('ptserver', reading({ syncHost: '192.0.2.1', clockSkewSeconds: 1 }));
  fs3.ubik.set('ptserver', reading({ clockSkewSeconds: -42 }));
  expect(diagnose('AFSQuorumLost', { service: 'ptserver' })).toEqual({
    facts: ['fs1 does not answer.', 'fs2 votes for fs1.', 'fs3 knows no sync site; its clock is 42s off.'],
    commands: ['udebug fs1 7002', 'udebug fs2 7002', 'udebug fs3 7002'],
  });
});

test("a process that is down has bos's words", () => {
  const { fs1, diagnose } = smallCell();
  fs1.instances = reading([{ name: 'buserver', status: 'stopped for too many errors', coreFile: true }]);
  expect(diagnose('AFSProcessDown', { server: 'fs1', process: 'buserver' }).facts).toEqual([
    'bos says: stopped for too many errors.',
    'It has left a core file.',
  ]);
});

test('a failing collector of the whole cell has its error and its command', () => {
  const { cell, diagnose } = smallCell();
  const failure = { reason: 'timeout', message: 'no answer in 5m', command: 'vos listvldb' } as const;
  cell.runs.set('vldb', { failure, at: now(), seconds: 300, errors: {} });
  expect(diagnose('AFSCollectorFailing', { collector: 'vldb' })).toEqual({
    facts: ['timeout: no answer in 5m'],
    commands: ['vos listvldb'],
  });
});

test("the runbook's commands have -localauth where the exporter needs it", () => {
  const { diagnose } = smallCell({ auth: 'localauth' });
  expect(diagnose('AFSProcessDown', { server: 'fs1', process: 'dafs' }).commands).toEqual([
    'bos status -server fs1 -instance dafs -long -localauth',
    'bos getlog -server fs1 -file BosLog -localauth',
  ]);
});

test.each(ALERTS)('$name has something to run, quoted, though its subject is gone', ({ name, labels: names }) => {
  for (const cell of ['example.org', 'removed.org']) {
    const labels = { ...Object.fromEntries(names.map((label) => [label, 'x; y'])), cell };
    const { commands } = smallCell().diagnose(name, labels);
    expect(commands).not.toEqual([]);
    expect(commands.join().replaceAll("'x; y'", '')).not.toMatch(/x; y|[{?]/);
  }
});

test('a server that failed on and off is said to be silent once it is', () => {
  const { fs1, diagnose } = smallCell();
  const told = () => diagnose('AFSServerNotServing', { server: 'fs1' });
  expect(told().facts.join()).not.toContain('no answer at all');
  fs1.up.set('fileserver', false);
  expect(told().facts[0]).toBe('Just now there is no answer at all from its fileserver.');
  expect(told().commands).toEqual([expect.stringMatching(/^bos status -server fs1 -long/)]);
});
