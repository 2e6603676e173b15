import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AuditLines } from '../../src/logs/audit-lines.js';
import { AuditStore } from '../../src/logs/audit-store.js';
import { Busiest } from '../../src/logs/busiest.js';
import { DeedFinder } from '../../src/logs/deeds.js';
import { auditDigest } from '../../src/logs/digest.js';
import { anyBytes, mangled, RUNS } from './mangle.js';

const AT = 1_800_000_000;

function line(event: string, fields: string, { code = 0, user = 'oak', host = '192.0.2.4' } = {}) {
  return `Fri Dec 25 04:35:16 2026 [17] EVENT AFS_${event} CODE ${code} NAME ${user} HOST ${host} ${fields} `;
}

function auditOf(lines: string[], { showsUsers = true, at = AT, store = new AuditStore(showsUsers) } = {}) {
  const [reader, deeds] = [new AuditLines(), new DeedFinder()];
  let bad = 0;
  for (const one of lines.join('\n').split('\n')) {
    const call = reader.read(one);
    if (call === 'bad') bad++;
    else if (call !== 'other') store.add(call, at, deeds.find(call));
  }
  return { ...store.digest(at + 1, 0), bad, store };
}

const fetch = (volume: number, who = {}) => line('SRX_FchData', `ID 5 FID ${volume}:2:2`, who);

test('calls are counted by operation and result, and an anonymous one only once', () => {
  const { calls, bad } = auditOf([
    'Fri Dec 25 04:42:13 2026 [14] EVENT AFS_Aud_Unauth CODE -1 STR AFS_SRX_FchData ',
    fetch(7, { user: '--UnAuth--' }),
    fetch(7).replace('[17] ', '').trimEnd(),
    line('SRX_StData', 'ID 5 FID 7:2:2', { code: 109 }),
    line('SRX_StData', 'ID 5 FID 7:2:2', { code: 49733388 }),
    line('SRX_StACL', 'ID 5 FID 7:1:1 ACL 2\n0\nsystem:administrators\t127\noak\t63\n'),
    line('SRX_Invented', 'ID 5', { code: 77 }),
  ]);
  expect(bad).toBe(0);
  expect(calls.map((one) => Object.values(one).join(' '))).toEqual([
    ...['FetchData ok 2', 'StoreData denied 1', 'StoreData quota 1', 'StoreACL ok 1', 'other error 1'],
  ]);
});

test("the busiest users, hosts and volumes are named with each other, and a monitor's calls are no load", () => {
  const probes = Array(9).fill(line('SRX_GetVolS', 'ID 32766 LONG 9 STR root.cell', { host: '192.0.2.99' }));
  const bulk = line('SRX_BIFchSt', 'ID 6 FIDS 2 FID 8:2:2 FID 8:4:3', { user: 'elm', host: '192.0.2.5' });
  expect(auditOf([...probes, fetch(7), bulk, bulk]).top).toMatchObject({
    hosts: [
      { address: '192.0.2.5', calls: 2 },
      { address: '192.0.2.4', calls: 1 },
    ],
    volumes: [{ id: 8 }, { id: 7 }],
    users: [{ name: 'elm' }, { name: 'oak' }],
    flows: [{ address: '192.0.2.5', id: 8, user: 'elm', calls: 2 }, { id: 7 }],
  });
});

test('who was busy some minutes ago is not named', () => {
  const { store } = auditOf(Array(100).fill(fetch(7)));
  expect(auditOf([fetch(8)], { store, at: AT + 200 }).top.volumes).toEqual([{ id: 8, calls: 1 }]);
  expect(store.digest(AT + 400, 0).top.volumes).toEqual([]);
});

test('a log that is no longer written does not say that nobody is busy', () => {
  expect(auditOf([fetch(7)]).store.digest(AT + 600, 0).top).toBeUndefined();
});

test('refused calls are kept by volume, with the reason and the caller', () => {
  const refused = (code: number) => line('SRX_CrFile', 'ID 5 FID 7:1:1 STR name FID 0:0:0', { code });
  expect(auditOf([refused(109), refused(109), refused(13), refused(17)]).refusals).toMatchObject([
    { id: 7, reason: 'denied', count: 1, user: 'oak', address: '192.0.2.4' },
    { id: 7, reason: 'quota', count: 2 },
  ]);
});

test("a volume server's deed gets its volume from the transaction", () => {
  const { deeds } = auditOf([
    line('VS_TransCr', 'LONG 6 LONG -2'),
    line('VS_TransCr', 'LONG 6 LONG 9', { code: 103 }),
    line('VS_DelVol', 'LONG 6'),
    line('VS_DelVol', 'LONG 77'),
    line('VL_CreEnt', 'STR user.oak'),
    line('VL_DelEnt', 'LONG 9', { code: 363546 }),
  ]);
  expect(deeds).toMatchObject([
    { action: 'delete', id: 2 ** 32 - 2, user: 'oak' },
    { action: 'create_entry', name: 'user.oak' },
  ]);
});

test("a line in a file's name is passed over where that shows, and never tells of a volume's removal", () => {
  const create = (name: string) => line('SRX_CrFile', `ID 5 FID 7:1:1 STR ${name} FID 7:6:6`);
  const framed = { user: 'elm', host: '10.1.1.1' };
  const plain = auditOf([create(`x\n${line('SRX_RmFile', 'ID 6', framed).trimEnd()}`), fetch(7)]);
  expect(plain).toMatchObject({ bad: 2, calls: [{ operation: 'FetchData', count: 1 }], deeds: [] });
  expect(auditOf([create(`x FID 1:1:1 \n${line('VL_DelEnt', 'LONG 7', framed)}\ny`)]).deeds).toEqual([]);
});

test('without names asked for none is kept, not even one that was saved before', () => {
  const lines = [
    fetch(7),
    line('SRX_RmFile', 'ID 5 FID 7:1:1 STR f'),
    line('SRX_StData', 'ID 5 FID 7:2:2', { code: 109 }),
  ];
  const saved = auditOf(lines).store.saved(AT);
  expect(JSON.stringify(saved)).toContain('oak');
  expect(JSON.stringify(auditOf(lines, { store: new AuditStore(false, saved), showsUsers: false }))).not.toContain(
    'oak',
  );
});

test("a file's name of one line changes nothing of what is kept", { timeout: 600_000 }, () => {
  const calls = (name: string) => [
    line('SRX_CrFile', `ID 5 FID 7:1:1 STR ${name} FID 7:6:6`, { code: 109 }),
    line('SRX_RNmFile', `ID 5 FID 7:1:1 STR ${name} FID 7:1:1 STR ${name}`),
    line('SRX_RmFile', `ID 5 FID 7:1:1 STR ${name}`),
  ];
  const expected = JSON.stringify(auditOf(calls('plain')));
  const names = mangled(['a STR b FID 9:9:9 NAME elm HOST 10.1.1.1 ID 1 LONG 9', fetch(9)]);
  const property = fc.property(names, (name) => JSON.stringify(auditOf(calls(name))) === expected);
  fc.assert(property, { numRuns: RUNS / 10, seed: 23 });
});

test('whatever the lines hold, the exporter accepts all that is made of them', { timeout: 600_000 }, () => {
  const lines = [
    fetch(7),
    line('SRX_StData', 'ID 5 FID 7:2:2', { code: 109 }),
    line('VS_CrVol', 'LONG 2 LONG 7 STR user.oak LONG 0 LONG 7'),
    line('SRX_RmFile', 'ID 5 FID 7:1:1 STR f'),
  ];
  const property = fc.property(fc.array(fc.oneof(mangled(lines), anyBytes), { maxLength: 10 }), (some) => {
    const { calls, refusals, deeds, top } = auditOf(some);
    const digest = JSON.parse(JSON.stringify({ calls, refusals, deeds, top }));
    expect(auditDigest.parse(digest)).toEqual(digest);
  });
  fc.assert(property, { numRuns: RUNS / 10, seed: 23 });
});

test('a small table finds every key above its bound, and no count is too high or more than the bound too low', () => {
  const size = 8;
  const keys = fc.array(fc.oneof(fc.nat(2), fc.nat(500)), { maxLength: 600, size: 'max' });
  const property = fc.property(keys, (all) => {
    const busiest = new Busiest<number>(size);
    for (const key of all) busiest.add(key);
    const found = new Map(busiest.top(Infinity));
    expect(found.size).toBeLessThanOrEqual(2 * size);
    const errors = [...new Set(all)].map((key) => all.filter((one) => one === key).length - (found.get(key) ?? 0));
    expect(errors.filter((error) => error < 0 || error > all.length / size)).toEqual([]);
  });
  fc.assert(property, { numRuns: 200, seed: 23 });
});
