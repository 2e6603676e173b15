import { expect, test } from 'vitest';
import { rulesFor } from '../../src/alerts/catalogue/index.js';
import { describeWith } from '../support/guards.js';
import { randomBuildInfo, randomCell } from './random-cell.js';
import { type Episode, inAgent, inPrometheus, settingsOf, type Timeline } from './timeline.js';

const STRICT = {
  AFSPartitionFull: { warning: 0.7, critical: 0.8, warning_for: '5m', critical_for: 0 },
  AFSPartitionFillingUp: { warning: '10h', critical: '1h', for: '140s', min_used: 0.7 },
  AFSBlockedConnections: { warning: 3, critical: 7, clear_after: '3m', for: '70s' },
  AFSVolumeHot: { info: 500, exempt: ['sw.x'], for: 0 },
  AFSVolumeQuotaFull: { info: 0.5, for: '1m' },
  AFSPartitionOvercommitted: { info: 2, for: '3m' },
  AFSTransactionStuck: { warning: '10m', for: '2m' },
  AFSProcessRestarting: { warning: 2 },
  AFSCallbackSpaceExhausted: { warning: 4, for: '1m' },
  AFSClockSkew: { warning: '8s', for: 0 },
  AFSVolumeLocked: { for: '5m' },
  AFSReplicaStale: { for: '1h' },
  AFSServerDown: { for: 0 },
  AFSCallsFailing: { for: '25s' },
  AFSCollectorFailing: { for: '2m' },
};

// The timelines of a batch are cells side by side, which costs promtool far less than one after another.
// It loads at most 10,000 samples for a query, which allows for this many cells in a subquery.
const AT_ONCE = 15;
const BATCHES = [
  { name: 'the defaults', alerts: {}, first: 1, count: 90, step: 70, steps: 50 },
  { name: 'the defaults and short steps', alerts: {}, first: 101, count: 30, step: 28, steps: 90 },
  { name: 'the settings of a site', alerts: STRICT, first: 201, count: 60, step: 70, steps: 45 },
];

type Batch = (typeof BATCHES)[number];

const runs = new Map<Batch, Promise<{ timeline: Timeline; episodes: Episode[] }>>();

function runInPrometheus(batch: Batch) {
  const { alerts, first, count, step, steps } = batch;
  const run = async () => {
    const clock = { step, steps };
    const settings = settingsOf(alerts);
    const cells = Array.from({ length: count }, (_, at) => randomCell(first + at, settings, clock));
    const timelineOf = (some: typeof cells) => ({ ...clock, series: [randomBuildInfo(first, clock), ...some.flat()] });
    const episodes: Episode[] = [];
    for (let at = 0; at < count; at += AT_ONCE)
      episodes.push(...(await inPrometheus(settings, timelineOf(cells.slice(at, at + AT_ONCE)))));
    return { timeline: timelineOf(cells), episodes };
  };
  if (!runs.has(batch)) runs.set(batch, run());
  return runs.get(batch)!;
}

/** The episodes that one side has and the other lacks. The number of a cell is its seed. */
function differences(prometheus: Episode[], agent: Episode[]): string[] {
  const only = (side: string, own: Episode[], other: Episode[]) => {
    const theirs = new Set(other.map(describeEpisode));
    return own.map(describeEpisode).flatMap((line) => (theirs.has(line) ? [] : `${line} only in ${side}`));
  };
  return [...only('Prometheus', prometheus, agent), ...only('the agent', agent, prometheus)].sort();
}

function describeEpisode({ alert, severity, labels, from, to }: Episode): string {
  return `${alert} ${severity} ${JSON.stringify(Object.entries(labels).sort())} from ${from} to ${to}`;
}

describeWith(['promtool'], 'the rule file and the agent', () => {
  test.each(BATCHES)('fire and clear alike on $count timelines with $name', { timeout: 300_000 }, async (batch) => {
    const settings = settingsOf(batch.alerts);
    const { timeline, episodes } = await runInPrometheus(batch);
    expect(differences(episodes, inAgent(settings, timeline)).slice(0, 20)).toEqual([]);
  });

  test.each([BATCHES[0]!, BATCHES[2]!])('fire and clear every rule with $name', { timeout: 300_000 }, async (batch) => {
    const { episodes } = await runInPrometheus(batch);
    const untried = rulesFor(settingsOf(batch.alerts).alerts)
      .map(({ spec, severity }) => `${spec.name} ${severity}`)
      .filter((rule) => !episodes.some(({ alert, severity, to }) => `${alert} ${severity}` === rule && to));
    expect(untried, 'rules that never fired and cleared').toEqual([]);
  });

  test.each([
    ['AFSPartitionFull', { warning: 0.901 }],
    ['AFSPartitionFull', { critical: 0.951 }],
    ['AFSBlockedConnections', { critical: 11 }],
    ['AFSTransactionStuck', { warning: '299s' }],
    ['AFSVolumeHot', { info: 99_999 }],
    ['AFSQuorumLost', { for: '4m' }],
  ])('differ when only the agent has %s: %o', { timeout: 300_000 }, async (alert, change) => {
    const { timeline, episodes } = await runInPrometheus(BATCHES[0]!);
    const found = differences(episodes, inAgent(settingsOf({ [alert]: change }), timeline));
    expect(found).toContainEqual(expect.stringContaining(alert));
  });
});
