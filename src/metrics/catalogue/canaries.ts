import { CANARY_OPERATIONS, canariesOf } from '../../cell/canary.js';
import type { Metric, Row } from '../metric.js';

function ofOperations(
  name: string,
  help: string,
  value: (result: { seconds: number; error?: string }) => Row[0],
): Metric {
  return {
    name,
    help,
    labels: ['partition', 'volume', 'operation'],
    group: 'canary',
    ofServer: (server) =>
      canariesOf(server).flatMap(({ partition, volume, operations }) =>
        CANARY_OPERATIONS.map((operation): Row => {
          const result = operations[operation];
          return [result && value(result), partition, volume, operation];
        }),
      ),
  };
}

export const CANARY_METRICS: Metric[] = [
  ofOperations(
    'afs_canary_success',
    'Whether the last read, write or create in the canary volume worked. Absent if it was not tried, or the set-up is at fault.',
    ({ error }) => error === undefined,
  ),
  ofOperations(
    'afs_canary_duration_seconds',
    'How long the last read, write or create in the canary volume took.',
    ({ seconds }) => seconds,
  ),
];
