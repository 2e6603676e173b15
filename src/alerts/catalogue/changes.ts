import { diagnoseDeletions } from '../diagnosis/deletions.js';
import { pair, series } from '../measures.js';
import type { AlertSpec } from '../spec.js';
import { CELL, half } from './shared.js';

const TIMES_USUAL = 3;

export const VOLUMES_DELETED: AlertSpec = {
  name: 'AFSVolumesDeleted',
  needsHistory: true,
  collectors: ['listvol', 'vldb'],
  group: 'afs-volumes',
  labels: CELL,
  measure: () =>
    pair(
      [series('afs_volumes_deleted_last_hour'), series('afs_volumes_deleted_usual_hour')],
      (recent, usual) => `${recent} * (${recent} > bool ${TIMES_USUAL} * ${usual})`,
      (recent, usual) => (recent > TIMES_USUAL * usual ? recent : 0),
    ),
  unit: 'count',
  comparison: '>=',
  levels: [{ severity: 'warning', threshold: 10, for: 0 }],
  clearsAt: half,
  summary: '{value} volumes of {cell} were deleted within an hour',
  description: 'That is far more than usual. Run `afs-exporter changes --kind deleted`.',
  diagnose: diagnoseDeletions,
  runbook: {
    meaning: `Volumes are gone from both the VLDB and their servers, and they are more than ${TIMES_USUAL} times as many as usually go in an hour. Those that went while the exporter was stopped count from when it found them. The alert ends after an hour, which does not mean that they are back.`,
    commands: ['afs-exporter changes --kind deleted --cell {cell}'],
    mend: 'If nobody meant it, first stop the script that removes them. `vos remove` takes the backup volume too, so they must be restored from dumps or tape. The list says where each volume was and how large.',
  },
};

export const CHANGE_ALERTS: AlertSpec[] = [VOLUMES_DELETED];
