import { MINUTE } from '../../clock.js';
import { atMost, series } from '../measures.js';
import type { AlertSpec } from '../spec.js';
import { CELL, SERVER } from './shared.js';
import { diagnoseLostVldb, diagnoseQuorum } from '../diagnosis/servers.js';
import { places } from '../one-page.js';
import { wordByLabel } from './words.js';

const DATABASE = ['cell', 'service'];
const ASK_EACH = ['udebug DATABASE-SERVER 7003', 'udebug DATABASE-SERVER 7002'];

export const QUORUM_LOST: AlertSpec = {
  name: 'AFSQuorumLost',
  collectors: ['udebug'],
  group: 'afs-cell',
  labels: DATABASE,
  at: 'quorum',
  measure: () => series('afs_db_quorum'),
  unit: 'count',
  comparison: '<',
  // An ordinary election takes up to two and a half minutes.
  levels: [{ severity: 'critical', for: 3 * MINUTE }],
  summary: 'The {service} of {cell} has no quorum',
  description:
    'Its database cannot be changed. Run `udebug` against each database server (port 7003 for the vlserver, 7002 for the ptserver) to see who votes.',
  diagnose: diagnoseQuorum,
  runbook: {
    meaning:
      'Database servers answer, but none is a sync site with more than half of them up. Volumes cannot be created, moved or released (vlserver), or users and groups changed (ptserver). If half of them or more are silent, AFSServerDown fires instead.',
    commands: ASK_EACH,
    mend: 'Bring more than half of the database servers back, and check that their clocks agree within 10 seconds and that their server CellServDB files are the same. An election then takes about two minutes.',
  },
};

export const DATABASE_DIVERGED: AlertSpec = {
  name: 'AFSDatabaseDiverged',
  collectors: ['udebug'],
  group: 'afs-cell',
  labels: [...SERVER, 'service'],
  measure: () => series('afs_db_current'),
  unit: 'count',
  comparison: '<',
  levels: [
    {
      severity: 'critical',
      for: MINUTE,
      measure: atMost(series('afs_db_sync_sites'), 1),
      summary: 'Several servers each say that they are the sync site of the {service} of {cell}',
    },
    // A server that has just started takes a minute or two to get the database.
    {
      severity: 'warning',
      for: 3 * MINUTE,
      below: ['quorum'],
    },
  ],
  summary: 'The {service} on {server} answers from an old copy of its database',
  description:
    'What a client is told depends on the server that it asks. Run `udebug` against each database server, and compare what `bos listhosts` gives for each.',
  diagnose: diagnoseQuorum,
  runbook: {
    meaning:
      "Critical: two sync sites each take writes, and their databases grow apart. The audit is unknown meanwhile, and no move is offered. Warning: one server answers from a copy that is older than the sync site's, and the audit asks the others.",
    commands: [...ASK_EACH, 'bos listhosts -server DATABASE-SERVER -cell {cell}'],
    mend: 'Stop changing the cell, and copy the database files of every server somewhere safe. Give all the servers the same CellServDB, or take the odd one out of service and out of the CellServDB of clients and DNS. When two sync sites meet, the higher version wins and the writes to the other are lost, so decide first which one to keep.',
  },
};

const LOSSES = {
  entries_lost: 'is empty, or has lost its entries',
  root_not_found: 'lists a critical volume that its lookups do not find',
};
const FINDS_NOTHING = places(['databases'], { cause: Object.keys(LOSSES) });

export const VLDB_DAMAGED: AlertSpec = {
  name: 'AFSVLDBDamaged',
  collectors: ['probe', 'vldb', 'listvol', 'rxdebug'],
  group: 'afs-cell',
  labels: CELL,
  at: 'databases',
  measure: () => places(['databases'], { cause: ['listing_differs'] }),
  unit: 'count',
  comparison: '>',
  levels: [
    {
      severity: 'critical',
      for: 30,
      measure: FINDS_NOTHING,
      summary: 'The VLDB of {cell} {seen}',
      words: { seen: wordByLabel({ on: CELL, measure: FINDS_NOTHING }, 'cause', LOSSES, 'has yet to recover') },
    },
    { severity: 'warning', for: 2 * MINUTE },
  ],
  addsUp: true,
  known: { on: CELL, measure: places(['databases']) },
  summary: 'The listing of the VLDB of {cell} disagrees with its lookups, or with the disks',
  description:
    'Its database file is damaged, or was replaced. A volume that a lookup does not find is out of reach for every client that has not cached its site.',
  diagnose: diagnoseLostVldb,
  runbook: {
    meaning:
      "It is critical if clients cannot find the cell's root: no vlserver knows the critical volumes, nor volumes that the file servers hold. It is a warning if `vos listvldb` leaves out volumes that a lookup finds, lists some that a lookup does not find, or lists none at all. Backups by vos backupsys go by that listing. Nothing is audited meanwhile, and the servers that were known stay watched.",
    commands: ['vos listvldb -name root.cell -cell {cell}', 'udebug DATABASE-SERVER 7003'],
    mend: 'Do not create, move or remove volumes meanwhile. The best cure is a recent copy of `vldb.DB0`: stop every vlserver, keep the present files, put the copy in place on each, and start them again. `vldb_check -database FILE` tells whether a copy is sound. If there is no copy and the VLDB is empty, restart each file server so that it registers again, and then run vos syncvldb for each of them. Replicas may then need a release.',
  },
};
