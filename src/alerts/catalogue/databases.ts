import { MINUTE } from '../../clock.js';
import { atMost, series, where } from '../measures.js';
import type { AlertSpec } from '../spec.js';
import { SERVER } from './causes.js';

const DATABASE = ['cell', 'service'];
const ASK_EACH = ['udebug DATABASE-SERVER 7003', 'udebug DATABASE-SERVER 7002'];

export const QUORUM_LOST: AlertSpec = {
  name: 'AFSQuorumLost',
  collectors: ['udebug'],
  labels: DATABASE,
  measure: () => series('afs_db_quorum'),
  unit: 'count',
  comparison: '<',
  // An ordinary election takes up to two and a half minutes.
  levels: [{ severity: 'critical', for: 3 * MINUTE }],
  summary: 'The {service} of {cell} has no quorum',
  description:
    'Its database cannot be changed. Run `udebug` against each database server (port 7003 for the vlserver, 7002 for the ptserver) to see who votes.',
  runbook: {
    meaning:
      'Database servers answer, but none is a sync site with more than half of them up. Volumes cannot be created, moved or released (vlserver), or users and groups changed (ptserver). If none answers at all, AFSServerDown fires instead.',
    commands: ASK_EACH,
    mend: 'Bring more than half of the database servers back, and check that their clocks agree within 10 seconds and that their server CellServDB files are the same. An election then takes about two minutes.',
  },
};

export const DATABASE_DIVERGED: AlertSpec = {
  name: 'AFSDatabaseDiverged',
  collectors: ['udebug'],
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
      unless: [{ on: DATABASE, measure: where(series('afs_db_quorum'), '==', 0) }],
    },
  ],
  summary: 'The {service} on {server} answers from an old copy of its database',
  description:
    'What a client is told depends on the server that it asks. Run `udebug` against each database server, and compare what `bos listhosts` gives for each.',
  runbook: {
    meaning:
      "Critical: two sync sites each take writes, and their databases grow apart. The audit is unknown meanwhile, and no move is offered. Warning: one server answers from a copy that is older than the sync site's, and the audit asks the others.",
    commands: [...ASK_EACH, 'bos listhosts -server DATABASE-SERVER -cell {cell}'],
    mend: 'Stop changing the cell, and copy the database files of every server somewhere safe. Give all the servers the same CellServDB, or take the odd one out of service and out of the CellServDB of clients and DNS. When two sync sites meet, the higher version wins and the writes to the other are lost, so decide first which one to keep.',
  },
};
