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
      'The database servers answer, but they have not elected a sync site, so nothing in this database can be changed. Users can still read and write files. If it is the vlserver, volumes cannot be created, moved, backed up or released. If it is the ptserver, users and groups cannot be changed. If half or more of the database servers are silent, you get AFSServerDown instead.',
    commands: ASK_EACH,
    mend: 'More than half of the database servers must be running and able to reach each other. Check that their clocks agree to within 10 seconds, and that they all have the same server CellServDB file. An election then takes about two minutes.',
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
      "The database servers do not all have the same database. The alert is critical if two of them each claim to be the sync site, because both then take changes and their databases grow apart. The exporter makes no consistency checks and offers no moves while that lasts. It is a warning if one server answers from a copy that is older than the sync site's.",
    commands: [...ASK_EACH, 'bos listhosts -server DATABASE-SERVER -cell {cell}'],
    mend: "First stop everybody from changing the cell, and copy the database files of every server to a safe place. Then decide which database to keep: when two sync sites meet, the higher version wins, and the changes made at the other are lost. Finally give all the servers the same CellServDB. If one server should not be there at all, stop it, and take it out of DNS and of the clients' CellServDB.",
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
    'The database file is damaged, or was replaced. If a lookup does not find a volume, only the clients that have cached its site can reach it.',
  diagnose: diagnoseLostVldb,
  runbook: {
    meaning:
      "The VLDB has lost entries, or contradicts itself. The alert is critical if clients cannot find the cell's root volumes. It is a warning if `vos listvldb` lists nothing, or disagrees with lookups of single volumes. That matters because vos backupsys goes by the listing, and backs up nothing that it leaves out. The exporter makes no consistency checks while this lasts.",
    commands: ['vos listvldb -name root.cell -cell {cell}', 'udebug DATABASE-SERVER 7003'],
    mend: 'Do not create, move or remove volumes until this is mended. The database is the file `vldb.DB0`, in `/var/lib/openafs/db` or `/usr/afs/db` on each database server. If you have a recent copy of it, check the copy with `vldb_check -database FILE`. Then shut the instance `vlserver` down with bos on every database server. On each of them, move `vldb.DB0` and `vldb.DBSYS1` to a safe place, and put the copy in as `vldb.DB0`. Only when all have it, start them again. If you have no copy and the VLDB is empty, restart each file server so that it registers again, and then run vos syncvldb for each of them. Replicas may need a release afterwards.',
  },
};
