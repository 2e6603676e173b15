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
    meaning: `Many volumes have been removed from both the VLDB and their servers: more than ${TIMES_USUAL} times as many as usually go in an hour. Their users cannot reach them any more. If the exporter was stopped, it counts all that went in that time as soon as it starts again. The alert ends by itself after an hour, and that does not mean that the volumes are back.`,
    commands: ['afs-exporter changes --kind deleted'],
    mend: 'The command lists the volumes, with where each one was and how large. If the removal was planned, there is nothing to do. If it was not, first stop the person or the script that is removing them. Then restore them from dumps or from tape, because vos remove deletes the backup volume too.',
  },
};

export const CHANGE_ALERTS: AlertSpec[] = [VOLUMES_DELETED];
