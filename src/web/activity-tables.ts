/** The lists of activity as rows of text, so that the page and `top` show the same. */
import { formatByteRate, formatRate } from '../text/rates.js';
import type { Activity, Placed } from './facts/activity.js';

export type ListName = 'clients' | 'volumes' | 'users' | 'flows';

export interface ActivityTable {
  title: string;
  headings: string[];
  /** `volume` is the place among the cells of a volume's name. */
  rows: Placed<{ cells: string[]; volume?: number }>[];
  /** Why there is no row. */
  whyEmpty: string;
}

type Column<T> = [heading: string, text: (item: T) => string | undefined];

const rate = (value: number | undefined): string | undefined => (value === undefined ? undefined : formatRate(value));
const bytes = (value: number | undefined): string | undefined =>
  value === undefined ? undefined : formatByteRate(value);
const CALLS: Column<{ callsPerSecond?: number }> = ['Calls/s', ({ callsPerSecond }) => rate(callsPerSecond)];
const NO_CALLS = 'The audit logs have no recent call.';
const NO_AUDIT_LOG = 'They are not known. That takes `afs-exporter logs` with `--audit-log`';

export function activityTable({ clients, volumes, users, flows, hidesUsers }: Activity, name: ListName): ActivityTable {
  if (name === 'clients') {
    return {
      title: 'Busiest clients',
      whyEmpty: clients ? 'No client is busy.' : 'They are not known. A rate takes two walks of the peers.',
      ...tabulated(clients, [
        ['Client', ({ address }) => address],
        ['Packets/s', ({ packetsPerSecond }) => rate(packetsPerSecond)],
        ['To it', ({ sentBytesPerSecond }) => bytes(sentBytesPerSecond)],
        ['From it', ({ receivedBytesPerSecond }) => bytes(receivedBytesPerSecond)],
        CALLS,
      ]),
    };
  }
  if (name === 'volumes') {
    return {
      title: 'Busiest volumes',
      whyEmpty: volumes ? 'No volume is busy.' : 'They are not known. A rate takes two listings.',
      ...tabulated(volumes, [
        ['Volume', (one) => one.name],
        ['Accesses/s', (one) => rate(one.accessesPerSecond)],
        CALLS,
      ]),
    };
  }
  if (name === 'users') {
    const unknown = hidesUsers
      ? 'They are not shown, since this exporter can be reached beyond loopback with no password.'
      : `${NO_AUDIT_LOG} and \`--show-users\`.`;
    return {
      title: 'Busiest users',
      whyEmpty: users ? NO_CALLS : unknown,
      ...tabulated(users, [['User', (one) => one.name], CALLS]),
    };
  }
  return {
    title: 'Which go together',
    whyEmpty: flows ? NO_CALLS : `${NO_AUDIT_LOG}.`,
    ...tabulated(flows, [
      ['User', ({ user }) => user],
      ['Client', ({ address }) => address],
      ['Volume', ({ volume }) => volume],
      CALLS,
    ]),
  };
}

/** A column that no row has a value for is left out. */
function tabulated<T>(items: Placed<T>[] = [], all: Column<NoInfer<T>>[]): Pick<ActivityTable, 'headings' | 'rows'> {
  const columns = all.filter(([, text]) => items.some((item) => text(item) !== undefined));
  const headings = columns.map(([heading]) => heading);
  const volume = headings.includes('Volume') ? headings.indexOf('Volume') : undefined;
  const rows = items.map((item) => ({
    cell: item.cell,
    servers: item.servers,
    volume,
    cells: columns.map(([, text]) => text(item) ?? '-'),
  }));
  return { headings, rows };
}
