import { describe, expect, test } from 'vitest';
import { bosStatus } from '../../src/afs/parsers/bos.js';
import { accessReadings, ADMINISTRATORS, joinings, userListOf } from '../../src/cell/access.js';
import { createCell } from '../../src/cell/cell.js';
import { nextWalks, ratesOf, resumeAt, type Walks } from '../../src/cell/clients.js';
import { crashesOn, noteCrashes, wordsFor } from '../../src/cell/crashes.js';
import { newcomersOf, noteSighting, recallSightings, saveSightings } from '../../src/cell/sightings.js';
import { misconfigurations } from '../../src/checks/differences.js';
import { readAnswer, valueOf } from '../afs/read-answer.js';
import { smallCell } from '../alerts/diagnosis/fixtures.js';

const RUNNING = { once: false };

describe('the rates of clients', () => {
  const peer = (address: string, packetsSent: number, more = {}) => ({
    ...{ address, port: 7001, packetsSent, bytesSent: 100 * packetsSent, bytesReceived: 0, resends: 0, roundTrip: 0 },
    ...more,
  });
  /** A walk every 30 seconds. One that is cut short begins with `cut`. */
  function named(...walks: (ReturnType<typeof peer> | 'cut')[][]) {
    const last = walks.reduce<Walks | undefined>(
      (before, found, at) =>
        nextWalks(before, {
          found: found.filter((one) => one !== 'cut'),
          at: 30 * at,
          reachedEnd: found[0] !== 'cut',
          isResumable: false,
        }),
      undefined,
    );
    return namedBy(last);
  }
  const namedBy = (walks: Walks) =>
    ratesOf(walks)?.clients.map(({ address, packetsSent }) => `${address} ${Math.round(packetsSent)}`);

  test('are unknown after one walk, and leave out a client that was busy before', () => {
    expect(named([peer('old', 1e9)])).toBeUndefined();
    expect(named([peer('old', 1e9), peer('a', 0)], [peer('old', 1e9 + 5), peer('a', 3000)])).toEqual(['a 100']);
    expect(named([peer('a', 0)], [peer('a', 3000)], [peer('a', 3000)], [peer('a', 3000)])).toEqual([]);
  });

  test("add up a machine's programs, count a writer by its bytes, and leave out other servers", () => {
    const programs = [1, 2, 3].map((port) => peer('many', 300, { port }));
    const writer = peer('writer', 0, { bytesReceived: 2 ** 30 });
    expect(named([], [...programs, writer, peer('ptserver', 9000, { port: 7002 })])).toEqual(['writer 0', 'many 30']);
  });

  test('follow a count that wraps, and one that begins again', () => {
    expect(named([peer('a', 2 ** 32 - 150)], [peer('a', 150, { bytesSent: 100 * 2 ** 32 + 15_000 })])).toEqual([
      'a 10',
    ]);
    expect(named([peer('a', 1e6)], [peer('a', 300)])).toEqual(['a 10']);
  });

  test('never take the whole life of a peer that a walk missed for one span', () => {
    expect(named(['cut', peer('a', 0)], [peer('a', 300), peer('old', 1e9)])).toEqual(['a 10']);
    expect(named([peer('old', 1e9)], [], [peer('old', 1e9)])).toEqual([]);
    expect(named(['cut', peer('a', 0)], ['cut', peer('new', 300), peer('a', 0), peer('old', 1e9)])).toEqual(['new 10']);
    const many = Array.from({ length: 200 }, (_, at) => peer(`idle${at}`, 0));
    expect(named(many, [...many, peer('old', 1e9)])).toEqual([]);
    expect(named(many, many, [...many, peer('new', 6000)])).toEqual(['new 100']);
  });

  test('of a peer that one walk passed over are for the whole time since it was read', () => {
    const missed = [[peer('a', 0)], [], [peer('a', 6000)]];
    expect(named(...missed, [peer('a', 9000)])).toEqual(['a 100']);
  });

  describe('of a server so slow that a walk a minute reads 400 of its 2,000 peers', () => {
    const idle = Array.from({ length: 2000 }, (_, at) => peer(`idle${at}`, 1e9));
    /** Who is named after each minute. The first `quick` walks read the whole table. */
    function minutes(count: number, quick: number, tableAt: (minute: number) => typeof idle) {
      let walks: Walks | undefined;
      return Array.from({ length: count }, (_, minute) => {
        const [table, from] = [tableAt(minute), resumeAt(walks)];
        const found = table.slice(from, minute < quick ? Infinity : from + 400);
        const reachedEnd = from + found.length >= table.length;
        walks = nextWalks(walks, { found, at: 60 * minute, reachedEnd, isResumable: true });
        return namedBy(walks)?.join();
      });
    }

    test('name a heavy client far down the table, and go on naming it until it is seen to have stopped', () => {
      const table = (minute: number) => idle.with(1300, peer('heavy', 1e9 + 6000 * Math.min(minute, 13)));
      expect(minutes(20, 0, table)).toEqual([
        ...Array(5).fill(undefined),
        ...['', '', '', 'heavy 50', ...Array(9).fill('heavy 100'), 'heavy 50', ''],
      ]);
    });

    test('name a new client the first time that it is met', () => {
      const table = (minute: number) => (minute < 2 ? idle : idle.toSpliced(1300, 0, peer('new', 6000 * (minute - 1))));
      expect(minutes(7, 2, table).slice(4)).toEqual(['', 'new 50', 'new 100']);
    });

    test('never take a peer that fell between two walks for a new one', () => {
      // One peer goes before the second walk of each of two rounds, so that both pass over `idle400`.
      const table = (minute: number) => idle.slice([1, 2, 3, 4, 6, 7, 8, 9].includes(minute) ? 1 : 0);
      expect(minutes(15, 0, table).slice(5)).toEqual(Array(10).fill(''));
    });
  });
});

describe('crashes', () => {
  const SEGV = 'Last error exit at Fri Dec 25 04:42:14 2026, by file, due to signal 11';
  /** Each reading is a count of starts, and the line about the last error exit if there is one. */
  function crashesAfter(readings: [number, string?][], reading = RUNNING) {
    const { cell, fs1 } = smallCell();
    for (const [starts, exit] of readings) {
      const stdout = [
        'Instance dafs, (type is dafs) has core file, currently running normally.',
        '    Auxiliary status is: file server running.',
        `    Process last started at Fri Dec 25 04:42:14 2026 (${starts} proc starts)`,
        ...(exit ? [`    ${exit}`] : []),
        "    Command 1 is '/usr/afs/bin/dafileserver -p 64'\n\n",
      ].join('\n');
      noteCrashes(cell, fs1, valueOf(readAnswer(bosStatus('fs1'), { stdout })), reading);
    }
    return crashesOn(cell, fs1).map((crash) => Object.values(wordsFor(crash)).join(': '));
  }

  test.each<[string, [number, string?][], string[]]>([
    ['a signal', [[3], [4, SEGV], [4, SEGV]], ['fileserver: signal 11 (SIGSEGV)']],
    [
      'an error',
      [[3], [4, 'Last error exit at Fri Dec 25 04:42:14 2026, by vol, by exiting with code 1']],
      ['volserver: exit code 1'],
    ],
    ['a kill, which bos does not record', [[3], [4], [4]], ['dafs: a kill that did not come from bos']],
    [
      'a crash from before the first look',
      [
        [4, SEGV],
        [4, SEGV],
      ],
      [],
    ],
    [
      'an ordered restart after it',
      [
        [4, SEGV],
        [7, SEGV],
      ],
      [],
    ],
    ['a restart of the machine', [[4, SEGV], [3], [6]], []],
    [
      "an old bosserver's own signal",
      [[3], [6, 'Last error exit at Fri Dec 25 04:42:14 2026, by vol, due to shutdown request']],
      [],
    ],
  ])('%s', (_, readings, crashes) => {
    expect(crashesAfter(readings)).toEqual(crashes);
  });

  test('a single reading finds none, however old its memory is', () => {
    expect(crashesAfter([[3], [4, SEGV]], { once: true })).toEqual([]);
  });
});

describe('new administrators', () => {
  test('are told from the old ones across a restart', () => {
    const [before, after] = [createCell('a'), createCell('a')];
    for (const names of [['oak'], ['oak', 'elm']]) noteSighting(before, 'list', names, RUNNING);
    recallSightings(after, JSON.parse(JSON.stringify(saveSightings(before))));
    noteSighting(after, 'list', ['oak', 'elm', 'fir'], RUNNING);
    expect(newcomersOf(after, 'list')).toEqual([
      { item: 'elm', at: expect.closeTo(newcomersOf(before, 'list')[0].at, 2) },
      { item: 'fir', at: expect.any(Number) },
    ]);
  });

  test('are one change if they come to every list', () => {
    const { cell, fs1, fs2 } = smallCell();
    const lists = [userListOf(fs2), ADMINISTRATORS, userListOf(fs1)];
    for (const names of [[], ['elm']]) for (const list of lists) noteSighting(cell, list, names, RUNNING);
    expect(joinings(cell).filter(({ isRepeat }) => !isRepeat)).toMatchObject([{ name: 'elm', server: fs2 }]);
  });
});

describe('a server is misconfigured', () => {
  /** Each server's list now, and after a bar the one before it, if that was another. */
  function found(lists: string[], atWork?: string[]) {
    const { cell, fs1, fs2, fs3 } = smallCell();
    for (const [at, server] of [fs1, fs2, fs3].entries()) {
      const [cellHosts, earlierCellHosts = cellHosts] = lists[at].split('|').map((list) => {
        const [hosts, name = 'example.org'] = list.split('@');
        return { cell: name, hosts: hosts.split(' ') };
      });
      accessReadings.set(server, { cellHosts, earlierCellHosts });
    }
    const peers = atWork?.map((address) => ({ addresses: [address] }));
    if (peers) fs1.ubik.set('vlserver', { value: { isSyncSite: true, peers } as never, at: 0 });
    return misconfigurations(cell).map(({ server, setting }) => `${server.name} ${setting}`);
  }

  test('not by the order or the spelling of its database servers', () => {
    expect(found(['fs1 fs2', '[FS2.example.org] 192.0.2.1', 'fs1.example.org. 192.0.2.2 fs2'])).toEqual([]);
  });

  test('by a database server too many, or by the name of another cell', () => {
    expect(found(['fs1', 'fs1 gone', 'fs1'])).toEqual(['fs2 database_servers']);
    expect(found(['fs1', 'fs1', 'fs1@example.com'])).toEqual(['fs3 cell_name']);
  });

  test('with the majority, if that is not what the sync site works with', () => {
    expect(found(['fs1 fs2', 'fs1', 'fs1'], ['192.0.2.2'])).toEqual(['fs2 database_servers', 'fs3 database_servers']);
  });

  test('not while a change goes from server to server', () => {
    expect(found(['fs1 fs2|fs1', 'fs1', 'fs1'])).toEqual([]);
    expect(found(['fs1 fs2', 'fs1 fs2|fs1', 'fs1 fs2|fs1'])).toEqual([]);
  });
});
