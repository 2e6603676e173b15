import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Act } from '../act.js';
import type { Piece } from '../piece.js';
import { folderOf } from './system-calls.js';

const KEY_HEADER_BYTES = 24;

const headerOf = ({ disk, id }: Act) => join(disk, `V${String(id).padStart(10, '0')}.vol`);
const dataOf = ({ disk, id }: Act, ...path: string[]) => join(disk, folderOf(id), ...path);
const filesIn = (folder: string) => readdirSync(folder).map((name) => join(folder, name));
const remove = (path: string) => rmSync(path, { recursive: true });
/** The server keeps what it has open, so damage shows only after a restart. */
const afterRestart = (damage: (act: Act) => unknown) => (act: Act) => act.whileStopped(() => damage(act));

async function replaceDatabase({ lab, host }: Act, change: (files: string[]) => void) {
  await lab.bos('stop', host, 'vlserver', '-wait');
  change(filesIn(lab.fileOf(1, 'lib/db')).filter((file) => file.includes('/vldb.')));
  await lab.bos('start', host, 'vlserver');
}

async function restartWithWrongKey({ lab, server, host }: Act) {
  await lab.bos('shutdown', host, 'dafs', '-wait');
  const keyFile = lab.fileOf(server, 'etc/server/KeyFileExt');
  writeFileSync(keyFile, Buffer.concat([readFileSync(keyFile).subarray(0, KEY_HEADER_BYTES), randomBytes(16)]));
  utimesSync(lab.fileOf(server, 'etc/server/CellServDB'), new Date(), new Date());
  await lab.cutPower(server);
  await lab.boot(server);
}

export const FILES: Piece[] = [
  { name: 'header-missing', where: 'volume', weight: 0.5, start: afterRestart((act) => remove(headerOf(act))) },
  {
    name: 'header-damaged',
    where: 'volume',
    weight: 0.5,
    // The salvager may mend it before anyone suffers.
    unfelt: true,
    start: afterRestart((act) => writeFileSync(headerOf(act), randomBytes(76))),
  },
  { name: 'volume-data-missing', where: 'volume', weight: 0.5, start: afterRestart((act) => remove(dataOf(act))) },
  {
    name: 'volume-indexes-emptied',
    where: 'volume',
    weight: 0.5,
    start: afterRestart((act) => filesIn(dataOf(act, 'special')).forEach((file) => truncateSync(file))),
  },
  {
    name: 'files-missing',
    where: 'volume',
    weight: 0.5,
    start: afterRestart((act) => filesIn(dataOf(act, '+/+')).forEach(remove)),
  },
  {
    name: 'partition-data-missing',
    where: 'partition',
    start: afterRestart(({ disk }) => remove(join(disk, 'AFSIDat'))),
  },
  { name: 'partition-empty', where: 'partition', start: afterRestart(({ disk }) => filesIn(disk).forEach(remove)) },
  {
    name: 'partition-not-mounted',
    where: 'partition',
    shapes: [],
    async start({ disk, whileStopped, undo }) {
      await whileStopped(() => writeFileSync(join(disk, 'NeverAttach'), ''));
      undo(() => whileStopped(() => remove(join(disk, 'NeverAttach'))));
    },
  },
  { name: 'partition-read-only', where: 'partition', start: afterRestart((act) => act.remount('ro')) },
  {
    name: 'vldb-empty',
    where: 'vlserver',
    threatens: true,
    start: (act) => replaceDatabase(act, (files) => files.forEach(remove)),
  },
  {
    name: 'vldb-damaged',
    where: 'vlserver',
    threatens: true,
    weight: 0.5,
    start: (act) => replaceDatabase(act, (files) => files.forEach((file) => truncateSync(file, 100))),
  },
  {
    // Its chain of entries is cut, and lookups still work.
    name: 'vldb-lists-nothing',
    where: 'vlserver',
    unfelt: true,
    weight: 0.3,
    start: (act) =>
      replaceDatabase(act, () => {
        const file = act.lab.fileOf(1, 'lib/db/vldb.DB0');
        const bytes = readFileSync(file);
        bytes.writeUInt32BE(0x8000003c, 76);
        writeFileSync(file, bytes);
      }),
  },
  {
    name: 'vldb-address-wrong',
    where: 'fileserver',
    notBesideDatabases: true,
    threatens: true,
    weight: 0.5,
    async start({ lab, server, address, site }) {
      const [, uuid] = /UUID: (\S+)/.exec(await lab.vos('listaddrs', '-printuuid', '-host', address));
      site.addresses[`fs${server}`].push(lab.address(50 + server));
      await lab.vos('setaddrs', '-uuid', uuid, '-host', lab.address(50 + server));
    },
  },
  { name: 'vldb-entry-deleted', where: 'volume', start: ({ lab, volume }) => lab.vos('delentry', volume) },
  {
    name: 'vldb-entry-wrong',
    where: 'volume',
    start: ({ lab, server, partition, volume }) => lab.vos('changeloc', lab.host((server % 3) + 1), partition, volume),
  },
  { name: 'wrong-key', where: 'fileserver', notBesideDatabases: true, threatens: true, start: restartWithWrongKey },
];
