import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eventsSchema } from '../../src/logs/digest.js';
import { EVENT_KINDS } from '../../src/logs/event-kinds.js';
import { EventLines } from '../../src/logs/event-lines.js';
import { EventStore } from '../../src/logs/event-store.js';
import { mangled, RUNS } from './mangle.js';

const STAMP = 'Fri Dec 25 04:42:23 2026 ';
const read = (...lines: string[]) => {
  const reader = new EventLines('FileLog');
  return lines.map((line) => reader.read(line, (stamp) => stamp ?? 0)).at(-1);
};
const inSalvage = (message: string) => read(`${STAMP}SALVAGING VOLUME 536870999.`, STAMP + message);
const [VOLUME, SALVAGED, CLIENT] = [{ volumeId: 536870913 }, { volumeId: 536870999 }, { client: '192.0.2.4' }];

const EVENTS: [string, string, object?][] = [
  ['io_error', 'ReallyRead(): read failed device 0 inode 2305843 (volume=536870913) errno 5', VOLUME],
  ['io_error', 'ReallyWrite(): open failed device 1 inode 7F00 errno 5'],
  [
    'io_error',
    "VnStore: Couldn't write vnode 4, volume 536870913 (user.oak) (error -1)",
    { ...VOLUME, volume: 'user.oak' },
  ],
  ['io_error', "VReadVolumeDiskHeader: Couldn't open header for volume 536870913 (errno 24).", VOLUME],
  ['io_error', '1 Volser: DumpFile: Error reading inode 99 for vnode 2: Input/output error'],
  ['dump_padded', '1 Volser: DumpFile: Null padding file: 512 bytes at offset 0'],
  ['dump_padded', '1 Volser: DumpFile: Null padding file 512 bytes at offset 0'],
  ['partition_unavailable', 'opendir on Partition /vicepab failed, errno=5!', { partition: '/vicepab' }],
  ['volume_damaged', 'Volume 536870913 forced offline:  it needs salvaging!', VOLUME],
  [
    'volume_damaged',
    'Fid 536870913.2.2 has inconsistent length (index 65536 inode 0 ); volume must be salvaged',
    VOLUME,
  ],
  ['volume_damaged', 'Volume -2 now offline, must be salvaged.', { volumeId: 2 ** 32 - 2 }],
  [
    'attach_failed',
    'VAttachVolume: Error attaching volume /vicepb//V0536870913.vol; volume needs salvage; error=101',
    { ...VOLUME, partition: '/vicepb' },
  ],
  [
    'attach_failed',
    '1 Volser: GetVolInfo: Could not attach volume 536870913 (/vicepa:V0536870913.vol) error=113',
    VOLUME,
  ],
  ['attach_failed', 'VAttachVolume: Error updating volume 536870913', VOLUME],
  ['io_error', "VAllocVnode: can't grow vnode index: write failed"],
  ['partition_full', 'Partition /vicepc that contains volume 536870913 is full', { ...VOLUME, partition: '/vicepc' }],
  ['process_exit', 'dafs:file exited on signal 11 (core dumped)'],
  ['process_exit', 'ptserver exited on signal 9'],
  ['process_exit', 'fs:vol exited with code 1'],
  ['start_failed', "BNODE 'dafs' repeatedly failed to start, perhaps missing executable."],
  ['keys_missing', 'WARNING: No encryption keys found! All authenticated accesses will fail.'],
  ['ptserver_trouble', "Couldn't get CPS for AnyUser, will try again in 30 seconds; code=19270408."],
  ['ptserver_trouble', 'Warning:  GetHostCPS failed (-1) for 00007F0A1C02B4D0 (192.0.2.4:7001); will retry', CLIENT],
  ['registration_failed', 'VL_RegisterAddrs rpc failed; will retry periodically (code=5376, err=0)'],
  ['database_error', 'Ubik: Synchronize database: receive (via GetFile) from server 192.0.2.1 failed (error = -1)'],
  ['quorum_lost', 'Ubik: I am no longer the sync site - my votes expired'],
  ['callback_space', 'We have run out of callback space; forcing callback revocation.'],
  ['callback_failed', 'CB: ProbeUuid for host 00007F0A1C02B4D0 (192.0.2.4:7001) failed -1', CLIENT],
  ['callback_failed', 'CB: WhoAreYou failed for connection (192.0.2.4:7001) , error -1', CLIENT],
  ['callback_failed', 'CB: Call back connect back failed (in break delayed) for Host 0x55d0 (192.0.2.4:7001)', CLIENT],
  ['callback_failed', 'CheckHost_r: Probing all interfaces of host 192.0.2.4:7001 failed, code -1', CLIENT],
  [
    'inappropriate_access',
    'unhappy with /etc/openafs/server/KeyFileExt which is a file that should have at least rights 600, at most rights 770 , owned by root',
  ],
  ['volume_operation_failed', '1 Volser: RestoreVolume: End of dump not found; restore aborted'],
  ['server_start', 'File Server started Fri Dec 25 04:41:57 2026'],
  [
    'data_destroyed',
    'Vnode 2 (unique 2): corresponding inode 2305843 is missing; vnode deleted, vnode mod time=Fri Dec 25',
    SALVAGED,
  ],
  ['data_destroyed', 'Vnode 2: length incorrect; changed from 65536 to 100', SALVAGED],
  ['data_destroyed', 'Removed 3 orphaned files and directories (approx. 66 KB)', SALVAGED],
  ['files_orphaned', 'Found 3 orphaned files and directories (approx. 66 KB)', SALVAGED],
  ['salvage_repair', 'Vnode 2: length incorrect; changed from 100 to 65536', SALVAGED],
  ['salvage_repair', 'Vnode 40: version < inode version; fixed (old status)', SALVAGED],
  ['salvage_failed', 'Salvage of volume 536870913 aborted', VOLUME],
  ['salvage', 'Salvaged user.oak (536870913): 2 files, 66 blocks', { ...VOLUME, volume: 'user.oak' }],
];

test.each(EVENTS)('%s: %s', (kind, message, fields = {}) => {
  expect(inSalvage(message)).toMatchObject({ kind, volumeId: undefined, ...fields });
});

test('every kind has a case above', () => {
  expect(new Set(EVENTS.map(([kind]) => kind))).toEqual(new Set(EVENT_KINDS));
});

test.each([
  "VReadVolumeDiskHeader: Couldn't open header for volume 536870913 (errno 2).",
  'dafs:vol exited on signal 15',
  'dafs:file exited with code 0',
  'SYNC_getCom:  error receiving command',
  'Volser: CreateVolume: Unable to create the volume; aborted, error code 104',
  'Vnode 2 (unique 2): corresponding inode 2305843 is missing',
  'dir vnode 1: special old unlink-while-referenced file .__afs12 is deleted (vnode 4)',
  'dir vnode 1: ./papers (vnode 3): unique changed from 7 to 9 ',
  'CB: ProbeUuid for host 00007F0A1C02B4D0 (192.0.2.9:17001) failed 1',
  "oak on 192.0.2.4 is executing CreateVolume 'Found 3 orphaned files and directories (approx. 66 KB)'",
])('ordinary work is no event: %s', (message) => {
  expect(inSalvage(message)).toBeUndefined();
});

test.each([
  ['Fri Dec 25 04:42:23 2026: ', 25],
  ['Sat Dec  5 04:42:23 2026 [12] ', 5],
  ['Sat Dec 5 04:42:23 2026 ', 5],
  ['12/25/2026 04:42:23 ', 25],
])('the time may be written as %s', (stamp, day) => {
  expect(read(`${stamp}Ubik PANIC:\r`)).toMatchObject({
    at: Date.UTC(2026, 11, day, 4, 42, 23) / 1000,
    line: 'Ubik PANIC:',
  });
});

test.each([
  'dir vnode 1: invalid entry deleted: ./SECRET (vnode 4, unique 3)',
  'dir vnode 1: invalid entry: ./SECRET (vnode 4, unique 0) -- deleted',
  'dir vnode 1: ./SECRET (vnode 3): unique changed from 7 to 0 -- deleted',
  "Attaching orphaned file to volume's root dir as SECRET",
  'pr_GetCPS failed(267268) for user SECRET, host 00007F0A (192.0.2.4:7001)',
  "CallPreamble: Couldn't get CPS while handling request from host 192.0.2.4:7001 viceid SECRET fid 1.1.1, failing request",
])('no file or user is kept of: %s', (message) => {
  expect(JSON.stringify(inSalvage(message))).toMatch(/^(?!.*SECRET).*"kind"/);
});

test('like lines are one event, and a flood of one kind pushes out no other', () => {
  const store = new EventStore();
  const add = (message: string, at: number) => store.add({ ...inSalvage(message), at });
  for (const at of [1000, 1001, 5000]) add(`Found ${at} orphaned files and directories (approx. 1 KB)`, at);
  for (let host = 0; host < 500; host++)
    add(`BVCB: volume callback for Host 0x1 (10.0.${host >> 8}.${host & 255}:7001) failed`, 6000);
  const events = store.events(6000);
  expect(events.filter(({ kind }) => kind === 'files_orphaned')).toMatchObject([
    { at: 5000, count: 1 },
    { firstAt: 1000, at: 1001, count: 2 },
  ]);
  expect(events.length).toBeLessThan(50);
  expect(Object.fromEntries(store.counts)).toMatchObject({ files_orphaned: 3, callback_failed: 500 });
  expect(new EventStore({}, events).events(6000)).toEqual(events);
});

test(
  'whatever a line holds, its event is printable text from its start, which the exporter accepts',
  { timeout: 600_000 },
  () => {
    const property = fc.property(mangled(EVENTS.map(([, message]) => STAMP + message)), (line) => {
      const found = new EventLines('FileLog').read(line, () => 1);
      if (!found) return;
      expect(line).toContain(found.line);
      expect(found.line).toMatch(/^[ -~]{1,400}$/);
      expect(eventsSchema.parse([{ ...found, firstAt: 1, count: 1 }])).toHaveLength(1);
    });
    fc.assert(property, { numRuns: RUNS, seed: 23 });
  },
);
