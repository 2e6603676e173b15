// A database server that CellServDB lists under two addresses. With two, its servers take their ports on every address,
// so this runs under lab/confine, in a network of its own. It prints what the exporter says before and after the file
// server registers both.
import { writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { startLab } from '../../lab/support/lab.js';
import { listDatabases } from '../../lab/support/second-database.js';
import { waitFor } from '../../lab/support/wait-for.js';

const lab = await startLab({ servers: 1, inMemory: true });
const [first, second] = [1, 51].map(lab.address);

async function read() {
  const check = (await runExporter(['check'], { lab })).stdout;
  const exporter = await startExporter({ lab });
  try {
    const { all } = await waitFor(() => exporter.metrics(), {
      until: ({ all, value }) => value('afs_vldb_audited') === 1 && all('afs_db_sync_sites').length === 2,
    });
    return { check, syncSites: all('afs_db_sync_sites').map(({ value }) => value) };
  } finally {
    await exporter.stop();
  }
}

try {
  await lab.createVolume('root.cell', 1, 'a');
  const chain = `type nat hook output priority -100\nip daddr ${second} dnat to ${first}`;
  await execa('nft', ['-f', '-'], { input: `table ip twice {\nchain one {\n${chain}\n}\n}\n` });
  writeFileSync(lab.fileOf(1, 'lib/local/NetInfo'), `f ${first}\nf ${second}\n`);
  await lab.bos('restart', lab.host(1), 'vlserver', 'ptserver');
  for (const port of [7002, 7003]) {
    await waitFor(async () => (await lab.run('udebug', first, port)).includes('Recovery state 1f'));
  }
  listDatabases(lab, [1, 51]);
  const unregistered = await read();
  const [uuid] = /(?<=UUID: )\S+/.exec(await lab.vos('listaddrs', '-printuuid'));
  await lab.vos('setaddrs', '-uuid', uuid, '-host', first, second);
  console.log(JSON.stringify([unregistered, await read()]));
} finally {
  await lab.stop();
}
