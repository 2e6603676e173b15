import { newClientCalls } from '../../cell/probe-results.js';
import { type CallKind, outcomesOf } from '../../cell/users-calls.js';
import { looksTaken } from '../../places/closer-looks.js';
import type { Finding } from '../../places/tree.js';
import { type Metric, type Row, shardLabel } from '../metric.js';
import { outOfReach } from '../../places/out-of-reach.js';
import { isFileServer } from '../../collectors/collector.js';

const SHOWN_KINDS: CallKind[] = ['read', 'write', 'create', 'lookup'];

function rowOf({ kind, partition, volume, state, cause }: Finding, shard?: string): Row {
  return [1, kind, partition, volume, state, cause, shard];
}

export const PLACE_METRICS: Metric[] = [
  {
    name: 'afs_place_state',
    help: 'Always 1, with the state of each place: ok, suspect, failing, affected, recovering or unused. The rules need it to give one page for one cause.',
    labels: ['place', 'partition', 'volume', 'state', 'cause', 'shard'],
    // With afs_server_up, so that every job that the outage alerts read has it already.
    group: 'rxdebug',
    ofCell: (report) => report.places.of().map((place) => rowOf(place, shardLabel(report))),
    ofServer: ({ name }, { places }) => places.of(name).map((place) => rowOf(place)),
  },
  {
    name: 'afs_volumes_out_of_reach',
    help: 'Volumes that the VLDB has at a place that fails, replicas included. Present only while it fails.',
    labels: ['partition', 'shard'],
    group: 'rxdebug',
    ofCell: (report) => [[outOfReach(report.cell, report.places.atFault()), undefined, shardLabel(report)]],
    ofServer: (server, { cell, places }) =>
      [undefined, ...server.availability.keys()].map((partition) => [
        outOfReach(cell, places.atFault(), server, partition),
        partition,
      ]),
  },
  {
    name: 'afs_users_failed_calls_ratio',
    help: "Share of users' calls in the last minute that failed or have not ended, by kind: read, write, create, lookup. Absent if there were none.",
    labels: ['kind'],
    group: 'probe',
    ofServer: (server) =>
      SHOWN_KINDS.map((kind) => {
        const { calls = 0, failed = 0 } = outcomesOf(server, kind) ?? {};
        return [calls > 0 ? failed / calls : undefined, kind];
      }),
  },
  {
    name: 'afs_new_client_probe_success',
    help: 'Whether the file server served the last call that the exporter made as a client that it does not know.',
    labels: [],
    group: 'probe',
    ofServer(server) {
      const trial = newClientCalls.get(server);
      return [[trial && trial.failures === 0]];
    },
  },
  {
    name: 'afs_closer_looks_total',
    help: 'Readings taken out of turn because something looked wrong.',
    labels: ['look'],
    group: 'probe',
    ofServer: (server) => (isFileServer(server) ? looksTaken(server).map(([look, count]) => [count, look]) : []),
  },
];
