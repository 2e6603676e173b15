// Stories of what the probes find, judged by the real tree, and then by the agent and by the rule file.
import { beforeAll, describe, expect, test } from 'vitest';
import type { Labels } from '../../src/metrics/samples.js';
import { Places } from '../../src/places/places.js';
import type { Cause, Finding, PlaceKind, PlaceState } from '../../src/places/tree.js';
import { describeWith } from '../support/guards.js';
import { type Episode, inAgent, inPrometheus, type Series, settingsOf } from './timeline.js';

const STEP = 10;
const STEPS = 120;
/** Seconds for which a file server that serves again has yet to be seen to. */
const PROVING = 60;

type When = (time: number) => boolean;
/** A place, written `kind server partition-or-volume`, with what is found there and when. `silent` is a silent port. */
type Fault = [place: string, found: Cause | 'silent' | PlaceState, when: When];
type Plot = [metric: string, labels: Labels, value: number, when: When];
interface Story {
  name: string;
  faults: Fault[];
  plots?: Plot[];
  /** Each with the seconds at which it fires and clears. */
  alerts: string[];
}

const between =
  (from: number, to = Infinity): When =>
  (time) =>
    time >= from && time < to;
const onAndOff =
  (on: number, off: number, until: number): When =>
  (time) =>
    between(100, until)(time) && (time - 100) % (on + off) < on;

const SERVICES: Record<string, PlaceKind[]> = {
  fs1: ['fileserver', 'volserver', 'vlserver', 'ptserver'],
  fs2: ['fileserver', 'volserver'],
  fs3: ['fileserver', 'volserver'],
};
const PLACES = [
  ...['link', 'databases', 'quorum', 'critical_volume', 'partition fs2 /vicepa'],
  ...Object.entries(SERVICES).flatMap(([server, services]) => services.map((service) => `${service} ${server}`)),
];
const dead = (server: string, when: When) => SERVICES[server].map((one): Fault => [`${one} ${server}`, 'silent', when]);

const FS2 = { server: 'fs2' };
const VOLUME = { ...FS2, partition: '/vicepa', volume: 'user.a', id: '7' };
const consequences = (when: When): Plot[] => [
  ['afs_collector_success', { ...FS2, collector: 'listvol' }, 0, when],
  ['afs_process_running', { ...FS2, process: 'dafs' }, 0, when],
  ['afs_volume_unavailable', { ...VOLUME, reason: 'offline' }, 1, when],
  ['afs_transaction_progress_timestamp_seconds', { ...VOLUME, id: '8', procedure: 'Dump' }, 0, when],
  ['afs_vldb_problem', { ...VOLUME, reason: 'old_release' }, 1, when],
  ['afs_vldb_problem', { ...VOLUME, reason: 'missing' }, 1, when],
];

const STORIES: Story[] = [
  {
    name: 'a dead server is one page',
    faults: dead('fs2', between(100)),
    plots: consequences(between(100)),
    alerts: ['AFSServerDown critical fs2 160-'],
  },
  {
    name: 'the same faults on a live server are each told',
    faults: [],
    plots: consequences(between(100)),
    alerts: [
      'AFSCollectorFailing warning fs2 700-',
      'AFSProcessDown critical fs2 190-',
      'AFSReleaseIncomplete warning fs2 1000-',
      'AFSTransactionStuck warning fs2 310-',
      'AFSVLDBInconsistent warning fs2 400-',
      'AFSVolumeUnavailable warning fs2 700-',
    ],
  },
  {
    name: 'one failed probe does not start their waits again',
    faults: [['fileserver fs2', 'probe_fails', between(300, 310)]],
    plots: consequences(between(100)).slice(0, 1),
    alerts: ['AFSCollectorFailing warning fs2 700-'],
  },
  { name: 'a restart within a minute is no page', faults: dead('fs2', between(100, 150)), alerts: [] },
  { name: 'nor are two of half a minute', faults: dead('fs2', onAndOff(30, 60, 250)), alerts: [] },
  {
    name: 'a server that answers again and serves nobody stays paged',
    faults: [...dead('fs2', between(100, 200)), ['fileserver fs2', 'probe_fails', between(200, 1100)]],
    plots: [['afs_rx_blocked_connections', { ...FS2, service: 'fileserver' }, 20, between(200, 1100)]],
    alerts: ['AFSServerDown critical fs2 160-1160'],
  },
  {
    name: 'one that stops serving and then dies is one page',
    faults: [['fileserver fs2', 'probe_fails', between(100, 300)], ...dead('fs2', between(300, 600))],
    alerts: ['AFSServerNotServing critical fs2 190-660'],
  },
  {
    name: 'a file server that hangs for 50 s of every 70 adds up to one page',
    faults: [['fileserver fs2', 'silent', onAndOff(50, 20, 600)]],
    alerts: ['AFSServerNotServing critical fs2 190-710'],
  },
  {
    name: 'so does the only vlserver',
    faults: [
      ['vlserver fs1', 'silent', onAndOff(40, 40, 600)],
      ['databases', 'down', onAndOff(40, 40, 600)],
    ],
    alerts: ['AFSServerNotServing critical fs1 200-710'],
  },
  {
    name: 'a server that was emptied is a warning',
    faults: [
      ['fileserver fs2', 'unused', between(100)],
      ['volserver fs2', 'silent', between(100)],
    ],
    plots: consequences(between(100)).slice(0, 2),
    alerts: ['AFSServerDown warning fs2 160-'],
  },
  {
    name: 'after a power cut, the page lasts until the last server serves',
    faults: [
      ['link', 'down', between(100, 210)],
      ['databases', 'down', between(100, 300)],
      ...dead('fs1', between(100, 300)),
      ...dead('fs2', between(100, 210)),
      ['fileserver fs2', 'probe_fails', between(210, 330)],
      ...dead('fs3', between(100, 360)),
    ],
    alerts: ['AFSCellUnreachable critical 160-420'],
  },
  {
    name: 'a server that does not come back takes over before that page ends',
    faults: [
      ['link', 'down', between(100, 210)],
      ...dead('fs1', between(100, 210)),
      ...dead('fs2', between(100, 210)),
      ...dead('fs3', between(100)),
    ],
    alerts: ['AFSCellUnreachable critical 160-500', 'AFSServerDown critical fs3 440-'],
  },
  {
    name: 'a hung ptserver is one page, whatever it does to the file servers',
    faults: [
      ['ptserver fs1', 'silent', between(100, 400)],
      ['databases', 'down', between(100, 400)],
      ['fileserver fs2', 'blocked', between(110, 450)],
      ['fileserver fs3', 'new_clients_fail', between(110, 420)],
    ],
    plots: [
      ['afs_rx_blocked_connections', { ...FS2, service: 'fileserver' }, 20, between(110, 450)],
      ['afs_server_latency_seconds', { server: 'fs3' }, 50, between(150, 420)],
    ],
    alerts: ['AFSServerDown critical fs1 160-510'],
  },
  {
    name: 'a failing disk beside a dead vlserver is a second page',
    faults: [
      ['vlserver fs1', 'silent', between(100)],
      ['databases', 'down', between(100)],
      ['fileserver fs3', 'canary_fails', between(300)],
    ],
    alerts: ['AFSCallsFailing critical fs3 360-', 'AFSServerDown critical fs1 160-'],
  },
  {
    name: 'a server that comes back without a partition hands over with no gap',
    faults: [...dead('fs2', between(100, 300)), ['partition fs2 /vicepa', 'lost', between(320)]],
    plots: consequences(between(320)).filter(([metric]) => /volume|vldb|collector/.test(metric)),
    alerts: ['AFSPartitionLost critical fs2 380-', 'AFSServerDown critical fs2 160-440'],
  },
  {
    name: 'a page that names no cause stays the only one when the cause is found',
    faults: [
      ['fileserver fs2', 'reads_fail', between(100, 250)],
      ['partition fs2 /vicepa', 'lost', between(250, 900)],
    ],
    alerts: ['AFSCallsFailing critical fs2 160-930'],
  },
  {
    name: 'and so does the page of a lost partition, when only some of its volumes are refused',
    faults: [
      ['partition fs2 /vicepa', 'lost', between(100, 300)],
      ['fileserver fs2 /vicepa', 'volumes_refused', between(300, 400)],
    ],
    alerts: ['AFSPartitionLost critical fs2 160-400'],
  },
  {
    name: 'a fault that changes its looks adds up all the same',
    faults: [
      ['fileserver fs2', 'probe_fails', onAndOff(20, 20, 400)],
      ['fileserver fs2', 'new_clients_fail', between(100, 400)],
    ],
    alerts: ['AFSCallsFailing critical fs2 160-460'],
  },
  {
    name: 'a critical volume on a dead server is no second page',
    faults: [...dead('fs2', between(100)), ['critical_volume', 'affected', between(100)]],
    plots: [['afs_critical_volume_available', { volume: 'root.cell' }, 0, between(100)]],
    alerts: ['AFSServerDown critical fs2 160-'],
  },
  {
    name: 'a database server that takes the quorum with it is one page',
    faults: [
      ['vlserver fs1', 'silent', between(100)],
      ['quorum', 'affected', between(130)],
    ],
    plots: ['vlserver', 'ptserver'].map((service) => ['afs_db_quorum', { service }, 0, between(130)]),
    alerts: ['AFSServerDown critical fs1 160-'],
  },
  {
    name: 'a slow server that goes on to hang keeps its warning until it serves',
    faults: [['fileserver fs2', 'probe_fails', between(300, 600)]],
    plots: [
      ['afs_server_latency_seconds', FS2, 5, between(100, 300)],
      ['afs_server_latency_seconds', { ...FS2, source: 'probe' }, 0, between(0)],
    ],
    alerts: ['AFSServerNotServing critical fs2 390-660', 'AFSServerSlow warning fs2 160-660'],
  },
  {
    name: 'late probes alone are no page',
    faults: [['fileserver fs2', 'probe_late', between(100)]],
    alerts: [],
  },
  {
    name: 'late probes add up with those that time out, and the page lasts while they do',
    faults: [
      ['fileserver fs2', 'probe_fails', onAndOff(10, 50, 250)],
      ['fileserver fs2', 'probe_late', between(100, 500)],
    ],
    alerts: ['AFSServerNotServing critical fs2 220-560'],
  },
  {
    name: 'after ten minutes of late probes alone, the warning takes over',
    faults: [
      ['fileserver fs2', 'probe_fails', between(100, 250)],
      ['fileserver fs2', 'probe_late', between(250)],
    ],
    plots: [['afs_server_latency_seconds', FS2, 3, between(250)]],
    alerts: ['AFSServerNotServing critical fs2 190-840', 'AFSServerSlow warning fs2 840-'],
  },
  {
    name: 'a fault that is seen again after 50 seconds is one page',
    faults: [['fileserver fs2', 'full_packets_lost', (time) => between(100, 200)(time) || between(250, 400)(time)]],
    alerts: ['AFSCallsFailing critical fs2 160-510'],
  },
  {
    name: 'hung calls are seen only at the end of each spell, and still add up',
    faults: [['fileserver fs2', 'calls_hang', onAndOff(20, 40, 400)]],
    alerts: ['AFSCallsFailing critical fs2 220-470'],
  },
  { name: 'one such spell is no page', faults: [['fileserver fs2', 'calls_hang', between(100, 140)]], alerts: [] },
  {
    name: 'a database server that is slow on and off is one warning',
    faults: [],
    plots: [
      ['afs_server_latency_seconds', { server: 'fs1', source: 'vlserver' }, 3, onAndOff(100, 40, 400)],
      ['afs_server_latency_seconds', { server: 'fs1', source: 'probe' }, 0.01, between(0)],
    ],
    alerts: ['AFSServerSlow warning fs1 160-580'],
  },
  {
    name: 'a volume that is refused on and off is one warning',
    faults: [['volume fs2 /vicepa', 'refused', onAndOff(50, 30, 500)]],
    alerts: ['AFSVolumeFailing warning fs2 180-580'],
  },
];

function findingAt(place: string, faults: Fault[], time: number): Finding {
  const [kind, server, partition] = place.split(' ') as [PlaceKind, string?, string?];
  const volume = { volume: 'user.a', critical_volume: 'root.cell' }[kind as string];
  // A file server's fault may name a partition too.
  const faultAt = (when: number) => faults.find(([name, , isOn]) => `${name} `.startsWith(`${place} `) && isOn(when));
  const at = (when: number) => faultAt(when)?.[1];
  const lately = (seconds: number) => Array.from({ length: seconds / STEP }, (_, back) => at(time - (back + 1) * STEP));
  const found = at(time);
  const own = { kind, server, partition: partition ?? faultAt(time)?.[0].split(' ')[2], volume };
  if (found === undefined) {
    const isProving =
      kind === 'fileserver' && lately(PROVING).filter(Boolean).length > 0 && lately(120).filter(Boolean).length > 1;
    return { ...own, state: isProving ? 'recovering' : 'ok' };
  }
  if (found === 'affected' || found === 'unused') return { ...own, state: found };
  if (found === 'probe_late') return { ...own, state: 'suspect', cause: found, isSlow: true };
  if (found !== 'silent') return { ...own, state: 'failing', cause: found as Cause, isCertain: kind !== 'fileserver' };
  const isLong = lately(80).every((one) => one === 'silent');
  return { ...own, state: 'failing', cause: isLong ? 'down' : 'probe_fails', isCertain: true };
}

/** What the exporter would publish, step by step. */
function seriesOf({ faults, plots = [] }: Story, cell: string): Series[] {
  const all = new Map<string, Series>();
  let time = 0;
  const add = (metric: string, given: Record<string, string | undefined>, value: number) => {
    const labels = JSON.parse(JSON.stringify({ cell, ...given }));
    const key = JSON.stringify([metric, labels]);
    if (!all.has(key)) all.set(key, { metric, labels, values: Array(STEPS).fill(undefined) });
    all.get(key)!.values[time / STEP] = value;
  };
  const volumes = () => faults.flatMap(([place, , isOn]) => (place.startsWith('volume') && isOn(time) ? place : []));
  const findings = () => [...PLACES, ...volumes()].map((place) => findingAt(place, faults, time));
  const places = new Places(() => ({ interval: STEP, isOneReading: false }) as never, findings);
  for (; time < STEPS * STEP; time += STEP) {
    for (const { kind, server, partition, volume, state, cause } of places.judge(time))
      add('afs_place_state', { place: kind, server, partition, volume, state, cause }, 1);
    for (const { kind, server, partition, state, isCertain } of findings()) {
      const works = Number(state !== 'unused' && !(state === 'failing' && isCertain));
      if (kind.endsWith('server')) add('afs_server_up', { server, service: kind }, works);
      if (kind === 'link') add('afs_cell_reachable', {}, works);
      if (kind === 'partition') add('afs_partition_available', { server, partition }, works);
    }
    for (const [metric, labels, value, isOn] of plots) {
      if (isOn(time)) add(metric, labels, value);
      else if (metric === 'afs_rx_blocked_connections') add(metric, labels, 0);
    }
  }
  return [...all.values()];
}

function tell(evaluate: typeof inAgent | typeof inPrometheus) {
  let episodes: Episode[];
  beforeAll(async () => {
    const series = STORIES.flatMap((story, at) => seriesOf(story, String(at)));
    episodes = await evaluate(settingsOf(), { step: STEP, steps: STEPS, series });
  });
  test.each(STORIES.map(({ name, alerts }, at) => [name, alerts, String(at)] as const))('%s', (_, alerts, cell) => {
    const raised = episodes
      .filter(({ labels }) => labels.cell === cell)
      .map(({ alert, severity, labels, from, to }) =>
        [alert, severity, labels.server ?? [], `${from}-${to ?? ''}`].flat().join(' '),
      );
    expect(raised.sort()).toEqual(alerts);
  });
}

describe('in the agent', () => tell(inAgent));
describeWith(['promtool'], 'in the rule file', () => tell(inPrometheus));
