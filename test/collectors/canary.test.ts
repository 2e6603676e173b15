import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { emptyRootDirectory, readDirectory } from '../../src/afs/rx/directory.js';
import { callsMadeTo, countCall } from '../../src/afs/rx/call-counts.js';
import type { FileCall } from '../../src/afs/rx/file-calls.js';
import { words } from '../../src/afs/rx/packet.js';
import { leaveOutCanaryAccesses } from '../../src/cell/canary.js';
import { createCell } from '../../src/cell/cell.js';
import { cellsSchema } from '../../src/cell/settings.js';
import { VldbTable } from '../../src/cell/vldb-table.js';
import { canaryName } from '../../src/cli/doctor-canaries.js';
import { BRIEF_NAMES, KEPT_NAME, OWN_MARK, useCanary } from '../../src/collectors/canary-round.js';
import { selectCanaries } from '../../src/collectors/canary-sites.js';
import { atOnce } from '../../src/sliced.js';

fc.configureGlobal({ seed: 7000, numRuns: 150 });

const SITE = { volume: 'canary.a', id: 7 };
const CHANGES = ['CreateFile', 'StoreData', 'RemoveFile'];
const patterns = (...canary_volumes: string[]) => cellsSchema('/').parse([{ canary_volumes }])[0].canary_volumes;

/** A volume in memory, for what a real server cannot be made to do at a chosen call. */
function fakeVolume({ name = SITE.volume, rights = 31 } = {}) {
  const files = new Map<string, { vnode: number; type: number; data: Buffer; time: number; at: number; version }>();
  const volume = { files, time: 1000, calls: [] as string[], add, send };
  let vnodes = 0;
  function add(fileName: string, { type = 1, time = 5, data = Buffer.from('theirs') } = {}) {
    files.set(fileName, { vnode: (vnodes += 2), type, data, time, at: volume.time, version: 0 });
  }
  const status = ({ type, data, version, time, at }) =>
    words(1, type, 1, data.length, version, 0, 0, rights, 0, 0, 0, 0, 0, time, at, 0, 0, 0, 0, 0, 0);
  function directory() {
    const page = emptyRootDirectory();
    [...files].forEach(([fileName, { vnode }], at) => {
      page.writeUInt16BE(15 + 2 * at, 160 + 2 * at);
      Buffer.concat([words(0, vnode, 1), Buffer.from(fileName)]).copy(page, 32 * (15 + 2 * at));
    });
    return { type: 2, data: page, version: 0, time: 0, at: 0 };
  }
  function answer({ operation, request }: FileCall<unknown>): Buffer | number {
    if (operation === 'GetVolumeStatus')
      return Buffer.concat([words(7, 7, 1, 1, 1, 0, 1, 0, 100, 3, 9, 9, name.length), Buffer.from(name)]);
    if (operation === 'CreateFile' || operation === 'RemoveFile') {
      const fileName = request.toString('latin1', 20, 20 + request.readUInt32BE(16));
      if (operation === 'RemoveFile') return files.delete(fileName) ? words() : 2;
      if (files.has(fileName)) return 17;
      add(fileName, { time: request.readUInt32BE(request.length - 20), data: words() });
      return words(7, vnodes, 1);
    }
    const vnode = request.readUInt32BE(8);
    const file = vnode === 1 ? directory() : [...files.values()].find((one) => one.vnode === vnode);
    if (!file) return 102;
    if (operation === 'FetchData') return Buffer.concat([words(0, file.data.length), file.data, status(file)]);
    const stored = { data: request.subarray(64), version: file.version + 1, at: volume.time };
    if (operation === 'StoreData') Object.assign(file, stored, { time: request.readUInt32BE(20) });
    return status(file);
  }
  async function send(call: FileCall<unknown>) {
    volume.calls.push(call.operation);
    const result = answer(call);
    return typeof result === 'number' ? { code: result, body: words() } : { code: 0, body: result };
  }
  return volume;
}

const errorsOf = ({ operations }) => Object.values<{ error?: string }>(operations).flatMap(({ error }) => error ?? []);

describe('a round', () => {
  test('writes other data each time, and keeps one file', async () => {
    const volume = fakeVolume();
    await useCanary(SITE, volume.send);
    const first = volume.files.get(KEPT_NAME).data;
    const round = await useCanary(SITE, volume.send);
    expect([Object.keys(round.operations).sort(), errorsOf(round)]).toEqual([['create', 'read', 'write'], []]);
    expect([...volume.files.keys()]).toEqual([KEPT_NAME]);
    expect(volume.files.get(KEPT_NAME).data).not.toEqual(first);
  });

  test("never changes another's file, whatever it is called and wherever rounds are cut off, and clears its litter", async () => {
    const strangers = fc.uniqueArray(fc.constantFrom(KEPT_NAME, ...BRIEF_NAMES, 'README'), { maxLength: 3 });
    const kinds = fc.constantFrom({}, { data: words() }, { type: 3, time: OWN_MARK }, { type: 2, time: OWN_MARK });
    const cuts = fc.array(fc.tuple(fc.nat(12), fc.nat(12)), { maxLength: 12 });
    await fc.assert(
      fc.asyncProperty(strangers, kinds, cuts, async (names, kind, pairs) => {
        const volume = fakeVolume();
        for (const name of names) volume.add(name, kind);
        const theirs = () => structuredClone(names.map((name) => volume.files.get(name)));
        const before = theirs();
        // Each of two exporters loses the answer to one of its calls, which the server has carried out.
        const cutAfter = (left: number) =>
          useCanary(SITE, (call) => volume.send(call).then((reply) => (left-- > 0 ? reply : undefined)));
        for (const pair of pairs) expect((await Promise.all(pair.map(cutAfter))).flatMap(errorsOf)).toEqual([]);
        volume.time += 60;
        await useCanary(SITE, volume.send);
        expect(theirs()).toEqual(before);
        expect(new Set(volume.files.keys())).toEqual(new Set([...names, KEPT_NAME]));
      }),
    );
  });

  test.each([
    ['has another name by now', { name: 'user.ann' }],
    ['would not let a file be removed', { rights: 15 }],
  ])('changes nothing in a volume that %s', async (_, options) => {
    const volume = fakeVolume(options);
    expect((await useCanary(SITE, volume.send)).interruption.kind).toBe('setup');
    expect(volume.calls.filter((call) => CHANGES.includes(call))).toEqual([]);
  });

  // The codes are those that a real server gave when its disk became read-only just before that call.
  test.each([
    ['the first write', 3, [108, 110], true],
    ['the create', 5, [28, 110], true],
    ['the second write', 6, [108, 110], true],
    ['the remove', 7, [113], true],
    ['a backup, which makes it busy at a write', 3, [110], false],
    ['a salvage that was under way', 0, [113], false],
  ])('knows whether it has put the volume out of service: %s', async (_, from, codes, isPutOut) => {
    const volume = fakeVolume();
    await useCanary(SITE, volume.send);
    let at = 0;
    const { interruption } = await useCanary(SITE, async (call) =>
      at++ < from ? volume.send(call) : { code: codes[at - 1 - from], body: words() },
    );
    expect([interruption.isPutOut, at]).toEqual([isPutOut, from + codes.length]);
  });

  test.each([
    ['is a failure', 0, ['it gave back other data than was written']],
    ['is none if another exporter has written since', 1, []],
  ])('other data than was written %s', async (_, writes, errors) => {
    const volume = fakeVolume();
    const round = await useCanary(SITE, async (call) => {
      const reply = await volume.send(call);
      const file = call.operation === 'StoreData' && volume.files.get(KEPT_NAME);
      if (file) Object.assign(file, { data: Buffer.alloc(512), version: file.version + writes });
      return reply;
    });
    expect(errorsOf(round)).toEqual(errors);
  });

  test('takes an answer that is cut short for no success', async () => {
    const round = await useCanary(SITE, async () => ({ code: 0, body: words(1) }));
    expect(round.interruption).toMatchObject({ kind: 'away', reason: expect.stringContaining('not understood') });
  });
});

test('a damaged directory is read or refused, and never loops', () => {
  expect([...readDirectory(emptyRootDirectory()).keys()]).toEqual(['.', '..']);
  const looped = emptyRootDirectory();
  looped.writeUInt16BE(13, 13 * 32 + 2);
  expect(readDirectory(looped)).toBeUndefined();
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(511), fc.nat(255))), (changes) => {
      const page = emptyRootDirectory();
      for (const [at, byte] of changes) page[at] = byte;
      expect(readDirectory(page)?.size ?? 0).toBeLessThan(64);
    }),
  );
});

describe('canary_volumes', () => {
  test.each(['.*', '', 'r', 'canary|', '[a-z]+\\.'])('refuses the pattern "%s"', (pattern) => {
    expect(() => patterns(pattern)).toThrow('give a pattern that only canaries match');
  });

  test('selects read/write volumes from the start of their names, and none by a pattern that matches many', () => {
    const table = new VldbTable();
    const add = (name: string, partition: string, kind: 'rw' | 'ro' = 'rw') =>
      table.add({ name, rwId: table.size + 1, sites: [{ host: 'fs1', partition, kind }] });
    for (let user = 0; user < 10; user++) add(`user.u${user}`, user > 0 ? '/vicepa' : '/vicepb');
    add('canary.a', '/vicepa');
    add('canary.ro', '/vicepa', 'ro');
    add('proj.canary.data', '/vicepa');
    const { sites, ...rest } = atOnce(selectCanaries(atOnce(table.seal()), patterns('canary\\.', 'user\\.', 'typo')));
    expect([[...sites.keys()], rest]).toEqual([['canary.a'], { tooWide: ['user\\.'], unmatched: ['typo'] }]);
  });

  test('hides the accesses of canaries alone', () => {
    const volumes = Object.entries({ 'canary.a': 3072, 'canary.large': 2 ** 21, 'user.ann': 3072 }).map(
      ([name, usedBytes]) => ({ name, usedBytes, kind: 'rw', accessesToday: 9 }),
    );
    leaveOutCanaryAccesses(volumes as never, createCell('a'), patterns('canary\\.'));
    expect(volumes.map(({ accessesToday }) => accessesToday)).toEqual([0, 9, 9]);
  });
});

test.each([
  ['canary.', 'fs1.example.org', [], 'canary.fs1.ab'],
  ['probe', '10.0.3.14', [], 'probe.3-14.ab'],
  ['canary.', 'afs-fileserver-02.example.org', ['canary.afs-fileserv.ab'], 'canary.afs-filese-2.ab'],
])('the canary with the prefix %s on %s has a name that fits and is free', (prefix, server, taken: string[], name) => {
  expect(canaryName(prefix, server, '/vicepab', (one) => !taken.includes(one))).toBe(name);
});

test("the exporter's calls are counted over all of a server's addresses", async () => {
  await countCall('192.0.2.1', 'StoreData', Promise.resolve(0));
  await countCall('192.0.2.2', 'StoreData', Promise.resolve(108));
  await countCall('192.0.2.2', 'StoreData', Promise.resolve(undefined));
  await countCall('192.0.2.3', 'StoreData', Promise.resolve(0));
  expect([...callsMadeTo(['192.0.2.1', '192.0.2.2'])]).toEqual([['StoreData', { calls: 3, succeeded: 1 }]]);
});
