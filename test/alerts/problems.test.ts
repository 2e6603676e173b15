import { expect, test } from 'vitest';
import { groupProblems } from '../../src/alerts/problems.js';
import { alert, DIAGNOSIS, overQuota, page } from '../notify/fixtures.js';

const extent = { listed: 3, diagnosed: 1, diagnose: () => DIAGNOSIS };

test('groups come worst first, and count all but list and diagnose the worst few', () => {
  const elsewhere = alert('AFSVolumeQuotaFull', 'info', { cell: 'other.org', volume: 'x' });
  const groups = groupProblems([...overQuota(1000), elsewhere, page()], extent);
  expect(groups.map(({ alert: name, cell, count }) => [name, cell, count])).toEqual([
    ['AFSPartitionFull', 'example.org', 1],
    ['AFSVolumeQuotaFull', 'example.org', 1000],
    ['AFSVolumeQuotaFull', 'other.org', 1],
  ]);
  expect(groups[1].problems.map(({ labels, diagnosis }) => [labels.volume, diagnosis])).toEqual([
    ['v999', DIAGNOSIS],
    ['v998', undefined],
    ['v997', undefined],
  ]);
});

test('a superseded warning is left out, and one in maintenance is marked and comes last', () => {
  const warning = (server: string, rest = {}) => alert('AFSPartitionFull', 'warning', { server }, rest);
  const firing = [
    warning('fs1', { muted: true, mutedBy: 'worse' }),
    warning('fs2', { muted: true, mutedBy: 'maintenance', badness: 9 }),
    warning('fs3'),
  ];
  expect(groupProblems(firing, extent)).toMatchObject([
    {
      count: 2,
      problems: [
        { labels: { server: 'fs3' }, inMaintenance: false, diagnosis: DIAGNOSIS },
        { labels: { server: 'fs2' }, inMaintenance: true },
      ],
    },
  ]);
});
