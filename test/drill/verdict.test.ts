import { describe, expect, test } from 'vitest';
import { judgeScene } from '../../drill/drawn/verdict.js';

const END = 340;
const FS2 = { server: 'fs2', service: 'fileserver' };
const PARTITION = { server: 'fs2', partition: '/vicepa' };
const VOLUME = { ...PARTITION, volume: 'home.2' };
const PTSERVER = { server: 'fs1', service: 'ptserver' };
const always = (at) => at >= 0;

/**
 * Each server has a reader and a writer, who try every 5 s. `fails` and `slow` say when those on `hurt` have trouble.
 * A message is such as "80 critical A server=fs2 | summary", and "80 resolved critical A server=fs2" ends it.
 */
function judge(messages: string[], scene = {}) {
  const { place = FS2, fails = always, slow = () => false, hurt = ['fs2'], more = [], canaries = false, cause } = scene;
  const users = [1, 2, 3].flatMap((number) =>
    ['read', 'write'].map((operation) => ({
      ...{ client: 'cache', operation, volume: `home.${number}`, server: `fs${number}`, partition: '/vicepa' },
      tries: Array.from({ length: 80 }, (_, turn) => turn * 5 - 60).map((began) => {
        const isHurt = hurt.includes(`fs${number}`);
        const error = isHurt && fails(began, operation) ? 'EIO' : undefined;
        return { began, ended: began + (isHurt && slow(began) ? (scene.takes ?? 4) : 0.1), error };
      }),
    })),
  );
  const agent = messages.map((message) => {
    const [heading, summary = '', diagnosis] = message.split(' | ');
    const [at, severity, alertname, ...pairs] = heading.replace(' resolved', '').split(' ');
    const labels = { severity, alertname, ...Object.fromEntries(pairs.map((pair) => pair.split('='))) };
    const status = heading.includes('resolved') ? 'resolved' : 'firing';
    return { at: Number(at), alerts: [{ status, labels, annotations: { summary, diagnosis } }] };
  });
  return judgeScene({
    ...{ seed: 1, title: '', canaries, ended: END, databases: 'fs1', marks: [], failures: [], users },
    addresses: { fs1: ['127.1.0.1'], fs2: ['127.1.0.2'], fs3: ['127.1.0.3'] },
    volumes: {
      // Made at the same moment as home.2, so their ids are in a row.
      'proj.3': { id: 536870917, servers: ['fs3'] },
      'root.cell': { id: 536870912, servers: ['fs1', 'fs2'] },
      ...Object.fromEntries([1, 2, 3].map((n) => [`home.${n}`, { id: 536870912 + 3 * n, servers: [`fs${n}`] }])),
    },
    causes: [{ name: 'fault', place, began: 0, ended: END, ...cause }, ...more],
    pagers: { agent },
  });
}

const cases = (rows) =>
  test.each(rows)('%s', (_, messages, scene, kinds) => {
    const { unstaged, pagers } = judge(messages, scene);
    expect(unstaged).toEqual([]);
    expect(pagers.agent.map(({ kind }) => kind)).toEqual(kinds);
  });

const PAGE = '90 critical A server=fs2.lab.test';
const WARNING = '90 warning A server=fs2.lab.test';
const WRITES = { place: PARTITION, fails: (at, operation) => at >= 0 && operation === 'write' };
const NOBODY = { hurt: [] };
const EVERYBODY = { hurt: ['fs1', 'fs2', 'fs3'] };
const SLOW = { fails: () => false, slow: always };
const ON_AND_OFF = { fails: (at) => at >= 0 && at % 80 < 50 };

describe('what is owed', () =>
  cases([
    ['a page in time', [PAGE], {}, []],
    ['nothing for an outage', [], {}, ['untold']],
    ['a page at the last second', ['180 critical A server=fs2'], {}, []],
    ['a late page', ['181 critical A server=fs2'], {}, ['untold']],
    ['a warning for an outage', [WARNING], {}, ['untold']],
    ['a page that names no place', ['90 critical A'], {}, ['untold']],
    ['a page whose words give the address', ['90 critical A | Calls fail | Look at 127.1.0.2.'], {}, []],
    ['another address that begins alike', ['90 critical A | Calls fail | Look at 127.1.0.20.'], {}, ['untold']],
    ['nothing for 110 s of outage', [], { fails: (at) => at >= 0 && at < 110 }, []],
    ['a page a minute after spells add up to two', ['240 critical A server=fs2'], ON_AND_OFF, []],
    ['a later page for them', ['241 critical A server=fs2'], ON_AND_OFF, ['untold']],
    ['nothing for rare spells', [], { fails: (at) => at >= 0 && at % 60 < 20 }, []],
    ['a warning for failed writes', [WARNING], WRITES, []],
    ['the same with a canary', [WARNING], { ...WRITES, canaries: true }, ['untold']],
    ['a page that leaves out the partition', [PAGE], { place: PARTITION }, ['untold']],
    ['one that leaves it out where calls hang', [PAGE], { place: PARTITION, ...SLOW, takes: 40 }, []],
    ['a page with the partition', [`${PAGE} partition=/vicepa`], { place: PARTITION }, []],
    ['a warning that names the volume', [`${WARNING} | home.2 is off-line.`], { place: VOLUME }, []],
    ['a warning that gives its id', [`${WARNING} id=536870918`], { place: VOLUME }, []],
    ['a warning that names only its server', [WARNING], { place: VOLUME }, ['untold']],
    ['a notice for the digest', ['90 info A volume=home.2'], { place: VOLUME }, ['untold']],
    ['a warning of slowness', ['300 warning A server=fs2'], SLOW, []],
    ['a late one', ['301 warning A server=fs2'], SLOW, ['untold']],
    ['nothing for slowness that passed', [], { ...SLOW, slow: (at) => at >= 0 && at < 200 }, []],
    ['a page that names the database', ['90 critical A service=ptserver'], { place: PTSERVER, ...EVERYBODY }, []],
    ['one that names only its machine', ['90 critical A server=fs1'], { place: PTSERVER, ...EVERYBODY }, ['untold']],
  ]));

describe('false pages', () =>
  cases([
    ['a page while nobody suffers', [PAGE], NOBODY, ['false page']],
    ['a warning of a fault that nobody feels', [WARNING], NOBODY, []],
    ['a page for a threat', [PAGE], { ...NOBODY, cause: { threatens: true } }, []],
    ['a page before the cause', ['-5 critical B server=fs2', PAGE], {}, ['false page']],
    ['a page for a blip', [PAGE], { fails: (at) => at >= 0 && at < 15 }, ['false page']],
    ['a page for a blip that users go on feeling', [PAGE], { cause: { ended: 12 } }, []],
    ['a page long after', ['300 critical A server=fs2'], { fails: (at) => at >= 0 && at < 60 }, ['false page']],
    ["a page for one user's own trouble", [PAGE], { ...NOBODY, cause: { harmless: true } }, ['false page']],
  ]));

const THIRD = { name: 'second', place: { server: 'fs3' }, began: 30, ended: END };
const POWER_CUT = { place: {}, ...EVERYBODY, cause: { changes: [{ at: 110, left: [{ server: 'fs1' }] }] } };

describe('one cause, one page, and no blame', () =>
  cases([
    ['a page that is repeated', [PAGE, PAGE.replace('90', '200')], {}, []],
    ['two alerts in one message', [PAGE, '90 critical B server=fs2'], {}, []],
    ['two pages', [PAGE, '95 critical B server=fs2'], {}, ['second page']],
    ['a page for each of two causes', [PAGE, '95 critical A server=fs3'], { hurt: ['fs2', 'fs3'], more: [THIRD] }, []],
    ['a page for what is left', ['80 critical A', '150 critical B server=fs1'], POWER_CUT, []],
    ['a page for what is back', ['80 critical A', '150 critical B server=fs2'], POWER_CUT, ['second page']],
    ['a page for another server', [PAGE, '95 critical A server=fs3'], {}, ['blame']],
    ['a warning whose summary names another', [PAGE, '95 warning B | fs3 is slow'], {}, ['blame']],
    ['a warning of a volume there', [PAGE, '95 warning B volume=root.cell'], {}, []],
    ['a warning of a volume there, with its id', [PAGE, '95 warning B volume=home.2 id=536870918'], {}, []],
    ['a warning of a volume elsewhere', [PAGE, '95 warning B volume=home.3'], {}, ['blame']],
    ['a warning of another partition', [`${WARNING} partition=/vicepb`], { place: PARTITION, ...NOBODY }, ['blame']],
    ['a warning during ordinary work', [WARNING], { ...NOBODY, cause: { place: undefined } }, ['blame']],
    ["a server for the exporter's link", [WARNING], { place: { exporter: true }, ...NOBODY }, ['blame']],
    ["the exporter's link for a server", [PAGE, '95 warning B | Loss on the link of the exporter'], {}, ['blame']],
    [
      'file servers for a database',
      ['80 critical A service=ptserver', WARNING, '90 warning A server=fs1 service=fileserver'],
      { place: PTSERVER, ...EVERYBODY },
      ['blame', 'blame'],
    ],
  ]));

const CLEAR = '150 resolved critical A server=fs2.lab.test';

describe('all-clears', () =>
  cases([
    ['one while users suffer', [PAGE, CLEAR], {}, ['false all-clear']],
    ['one between two spells', [PAGE, CLEAR], ON_AND_OFF, ['false all-clear']],
    ['one after the cure', [PAGE, CLEAR], { fails: (at) => at >= 0 && at < 140, cause: { ended: 140 } }, []],
    ['one while a client still shuns the server', [PAGE, CLEAR], { cause: { ended: 140 } }, []],
    [
      'a warning that hands over to a page',
      [WARNING, '99 critical B server=fs2', `99 resolved${WARNING.slice(2)}`],
      {},
      [],
    ],
    ['a page that hands over to a warning', [PAGE, '140 warning B server=fs2', CLEAR], {}, ['false all-clear']],
    ['one beside a page that names no place', [PAGE, '90 critical B', CLEAR], {}, ['false all-clear']],
    ['a hand-over', ['80 critical A', '150 resolved critical A', '151 critical B server=fs1'], POWER_CUT, []],
    [
      'a gap',
      ['80 critical A', '150 resolved critical A', '160 critical B server=fs1'],
      POWER_CUT,
      ['false all-clear'],
    ],
  ]));

test.each([
  [{ ...NOBODY, cause: { mustHurt: true } }, 'no user noticed fault'],
  [{ hurt: ['fs2', 'fs3'] }, 'users suffered whom no fault should reach'],
  [{ fails: () => true }, 'users failed before anything was done'],
])('a scene that went wrong is not scored: %#', (scene, reason) => {
  expect(judge([PAGE], scene).unstaged).toEqual([reason]);
});
