import { counted, formatBytes, listed } from '../../text/format.js';
import type { Diagnoser } from './case.js';

export const diagnoseDeletions: Diagnoser = ({ report }) => {
  const { recent = [], usual = 0 } = report.past?.deletions ?? {};
  if (recent.length === 0) return {};
  const bySize = recent.toSorted((a, b) => (b.usedBytes ?? 0) - (a.usedBytes ?? 0));
  const bytes = recent.reduce((sum, { usedBytes = 0 }) => sum + usedBytes, 0);
  const distinct = (key: 'server' | 'by'): string[] => [...new Set(recent.flatMap((change) => change[key] ?? []))];
  return {
    facts: [
      `${counted(recent.length, 'volume')} with ${formatBytes(bytes)} went from ${listed(distinct('server'))}. ` +
        (usual > 0 ? `Up to ${usual} in an hour is usual.` : 'Usually none does.'),
      `The largest first: ${listed(bySize.map(({ volume = '' }) => volume))}.`,
      ...(distinct('by').length > 0 ? [`The audit log names ${listed(distinct('by'))}.`] : []),
    ],
  };
};
