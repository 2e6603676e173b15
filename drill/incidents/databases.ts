import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serveAfsdb } from '../../lab/support/name-server.js';
import { listDatabases, startStrayDatabases } from '../../lab/support/second-database.js';
import { waitFor } from '../../lab/support/wait-for.js';
import type { Incident } from '../incident.js';
import type { Scene } from '../scene.js';

/** The third server gets databases of its own, and the cell goes on changing. */
async function startSecondSyncSite({ lab, exporter }: Scene) {
  await startStrayDatabases(lab, 3, [3]);
  for (const port of [7002, 7003]) await waitFor(() => lab.run('udebug', lab.address(3), port), { timeout: 60_000 });
  // Its file server keeps to the real databases; its own have read their CellServDB by now.
  listDatabases(lab, [1], lab.fileOf(3, 'etc/server/CellServDB'));
  // So that the times do not count the wait for the next discovery.
  exporter.signal('SIGHUP');
  await lab.createVolume('proj.new', 1, 'b');
  await lab.vos('move', 'proj.x', lab.host(3), 'a', lab.host(1), 'b');
}

/** Clients still reach the third vlserver, and the other two do not. */
async function cutOffThirdDatabase({ lab, drop, mark, sleep }: Scene) {
  await drop(...['saddr', 'daddr'].map((side) => `ip ${side} ${lab.address(3)} udp sport 7003 udp dport 7003`));
  // A write hangs until the sync site has given the server up.
  await waitFor(() => lab.run('udebug', lab.address(1), 7003), {
    until: (text) => text.includes('up=0'),
    timeout: 180_000,
    interval: 2000,
  });
  await lab.createVolume('proj.new', 1, 'b');
  mark('written');
  await sleep(260);
}

export const DATABASES: Incident[] = [
  {
    name: 'two-sync-sites',
    title: 'Two servers each say that they are the sync site',
    lasts: 480,
    expected: [{ alert: 'AFSDatabaseDiverged', severity: 'critical', within: 240, says: /udebug/ }],
    cause: startSecondSyncSite,
  },
  {
    name: 'old-copy',
    title: 'A database server that its peers cannot reach answers from an old copy',
    dbs: 3,
    lasts: 330,
    expected: [
      {
        alert: 'AFSDatabaseDiverged',
        severity: 'warning',
        within: 260,
        after: 'written',
        labels: { server: 'fs3.lab.test' },
        says: /udebug/,
      },
    ],
    cause: cutOffThirdDatabase,
  },
  {
    name: 'one-of-two',
    title: 'One of two database servers is shut down',
    dbs: 2,
    lasts: 350,
    expected: [{ alert: 'AFSServerDown', severity: 'critical', within: 120, labels: { server: 'fs2.lab.test' } }],
    cause: ({ lab }) => lab.bos('shutdown', lab.host(2), 'vlserver', 'ptserver', '-wait'),
  },
  {
    name: 'afsdb-only',
    title: 'The ptserver stops in a cell that only an AFSDB record names',
    lasts: 200,
    expected: [{ alert: 'AFSServerDown', severity: 'critical', within: 120, says: /7002/ }],
    async prepare({ lab }) {
      writeFileSync(join(lab.configDir, 'CellServDB'), '');
      await serveAfsdb(lab);
    },
    cause: ({ lab }) => lab.bos('stop', lab.host(1), 'ptserver', '-wait'),
  },
];
