import { type Server, watchedServers } from '../cell/cell.js';
import type { CellReport } from '../metrics/report.js';
import { counted, formatCount } from '../text/format.js';
import { countOf, type Diagnosis, SEVERITIES } from '../alerts/alert.js';
import { COLLECTOR_FAILING } from '../alerts/catalogue/servers.js';
import { type FiringAlert, muting, type Surroundings } from '../alerts/firing.js';
import { type State, stateOfAlert, worstState } from '../alerts/health.js';
import type { Note } from '../alerts/notes.js';
import type { ProblemGroup } from '../alerts/problems.js';
import type { Selector } from './selector.js';
import { type Unread, unreadBy } from '../alerts/unread.js';

const STATUS_OF = {
  critical: 'CRITICAL',
  warning: 'WARNING',
  pending: 'WARNING',
  unknown: 'UNKNOWN',
  maintenance: 'OK',
  ok: 'OK',
} as const satisfies Record<State, string>;

/** What `check` prints, from its own reading or from a running exporter's. */
export interface Verdict {
  status: (typeof STATUS_OF)[State];
  summary: string;
  groups: ProblemGroup[];
  notes: Note[];
  /** The readings that it lacks, in words. */
  unread: string[];
  /** In Nagios's form. */
  perfdata?: string[];
  /** Only in the verdict on one volume. */
  causes?: Cause[];
}

/** Something that stands in the way of one volume's users. With the state `ok` it is only a remark. */
export interface Cause extends Diagnosis {
  state: Extract<State, 'critical' | 'warning' | 'unknown' | 'ok'>;
  summary: string;
}

export function verdictOnVolume({
  state,
  summary,
  causes,
}: Pick<Cause, 'state' | 'summary'> & { causes: Cause[] }): Verdict {
  return { status: STATUS_OF[state], summary, groups: [], notes: [], unread: [], causes };
}

export interface Evidence extends Pick<Verdict, 'groups' | 'notes'> {
  reports: readonly CellReport[];
  /** The labels of the servers that were asked for, if any were. */
  servers: string[];
  alerts: readonly FiringAlert[];
  unread: Unread[];
  /** What is known beside the alerts. */
  state: State;
}

export function verdictOf(evidence: Evidence): Verdict {
  const { alerts, groups, notes, state } = evidence;
  const status =
    STATUS_OF[worstState([...alerts.map(stateOfAlert), state, evidence.unread.length > 0 ? 'unknown' : 'ok'])];
  const unread = evidence.unread.map(
    ({ cell, collector, server, failure }) =>
      `${collector} on ${server?.name ?? cell}: ${failure?.message ?? 'not read yet'}`,
  );
  return { status, summary: summarise(status, evidence, unread), groups, notes, unread };
}

/** The readings that the chosen alerts lack, but for those whose failure would be muted. */
export function unreadFor(selector: Selector, servers: string[], around: Surroundings): Unread[] {
  const mutingOf = muting(around);
  const isMuted = ({ cell, server }: Unread): boolean => {
    const labels = { cell, ...(server && { server: server.name }) };
    const isQuiet = ({ name }: { name: string }): boolean => mutingOf({ name, labels }).mutedBy !== undefined;
    return isQuiet(COLLECTOR_FAILING) || selector.specs.every(isQuiet);
  };
  // A site that has quiet hours expects no listing in them.
  const isExcused = ({ server, failure }: Unread): boolean =>
    selector.named.length === 0 && !failure && server?.waits.current?.reason === 'quiet_hours';
  return around.reports
    .flatMap((report) => unreadBy(selector.collectors(), report, (server) => isAmong(servers, server)))
    .filter((one) => !isMuted(one) && !isExcused(one));
}

function isAmong(servers: string[], { name }: Server): boolean {
  return servers.length === 0 || servers.includes(name);
}

function summarise(
  status: Verdict['status'],
  { alerts, groups, reports, servers: chosen }: Evidence,
  unread: string[],
): string {
  const servers = reports.flatMap(({ cell }) => watchedServers(cell)).filter((server) => isAmong(chosen, server));
  const listings = servers.flatMap((server) => [...server.listings.values()]);
  const volumes = listings.reduce((sum, listing) => sum + listing.volumes.size, 0);
  const seen = [
    counted(servers.length, 'server'),
    ...(listings.length > 0 ? [`${counted(volumes, 'volume')} listed`] : []),
    ...(unread.length > 0 ? [`${counted(unread.length, 'reading')} missing`] : []),
  ];
  const shown = alerts.filter(({ mutedBy }) => mutedBy !== 'worse');
  const counts = [...SEVERITIES, 'muted'].flatMap((kind) => {
    const count = countOf(shown.filter(({ muted, severity }) => (muted ? 'muted' : severity) === kind));
    return count > 0 ? `${formatCount(count)} ${kind}` : [];
  });
  // The headline is what decided the status.
  const decisive = groups
    .filter(
      ({ alert, severity }) => severity !== 'info' && (alert === COLLECTOR_FAILING.name) === (status === 'UNKNOWN'),
    )
    .flatMap(({ problems }) => problems)
    .filter(({ inMaintenance }) => !inMaintenance);
  const worst = decisive.find(({ isPending }) => !isPending) ?? decisive[0];
  const subject = (chosen.length > 0 ? chosen : reports.map(({ cell }) => cell.name)).join(', ');
  const trouble =
    worst?.summary ?? unread[0] ?? (servers.length > 0 ? 'not everything has been read' : 'no server was found');
  return `${status === 'OK' ? subject : trouble} (${[...counts, ...seen].join(', ')})`;
}
