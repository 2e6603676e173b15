import type { PartitionSpace } from '../../afs/parsers/partinfo.js';
import type { Severity } from '../../alerts/alert.js';
import type { FiringAlert } from '../../alerts/firing.js';
import { seesNoServer, type State, stateOfAlert, STATES, worstState } from '../../alerts/health.js';
import type { AlertsSettings } from '../../alerts/settings.js';
import type { AlertSpec } from '../../alerts/spec.js';
import type { Run, Server } from '../../cell/cell.js';
import type { CollectorName } from '../../collectors/settings.js';
import type { CellReport } from '../../metrics/report.js';
import type { Sliced } from '../../sliced.js';
import type { Source } from '../source.js';
import { byName, inBatches, type ServerIn } from './selection.js';

const OF_FILE_SERVERS: CollectorName[] = ['rxdebug', 'partinfo', 'listvol'];
const MOST_SIGNS = 10;
/** This many waiting calls are as bad as a full partition. */
const BLOCKED_AT_WORST = 10;

export type Thresholds = AlertsSettings['alerts'];

export interface Judged extends ServerIn {
  state: State;
  /** The summaries of its worst few alerts, firing or pending. */
  signs: string[];
}

/** The worst level of the alert that this value has reached. */
export function levelOf(spec: AlertSpec, value: number, thresholds: Thresholds): Severity | undefined {
  const settings = thresholds[spec.name];
  if (!settings?.enabled) return undefined;
  return settings.levels.find(({ threshold }) => (spec.comparison === '>' ? value > threshold : value >= threshold))
    ?.severity;
}

export function usedShare({ sizeBytes, freeBytes }: Pick<PartitionSpace, 'sizeBytes' | 'freeBytes'>): number {
  return sizeBytes > 0 ? (sizeBytes - freeBytes) / sizeBytes : 0;
}

/** A run failed, or an awaited one is still to come: a first listing can take minutes, or be held back for hours. */
function isUnread(runs: Map<string, Run>, awaited: CollectorName[], { collectors }: Source['config']): boolean {
  return (
    [...runs.values()].some(({ failure }) => failure) ||
    awaited.some((name) => collectors[name].enabled && !runs.has(name))
  );
}

/** How near a server is to trouble: the share of its fullest partition, and more if calls wait. */
function strainOf({ space, rx }: Server): number {
  const fullest = Math.max(0, ...[...space.values()].map(({ value }) => usedShare(value)));
  return fullest + Math.min(1, (rx.get('fileserver')?.value.blocked ?? 0) / BLOCKED_AT_WORST);
}

/** Worst first: by state, then by how many services are silent, then by strain. */
export function* judgeServers(servers: ServerIn[], firing: FiringAlert[], source: Source): Sliced<Judged[]> {
  const alerted = new Map<string, { state: State; signs: { rank: number; summary: string }[] }>();
  yield* inBatches([...firing, ...source.pending()], (batch) => {
    for (const alert of batch) {
      const state = stateOfAlert(alert);
      if (state === 'ok' || alert.labels.server === undefined) continue;
      const key = `${alert.labels.cell ?? ''} ${alert.labels.server}`;
      const { state: before = 'ok', signs = [] } = alerted.get(key) ?? {};
      const rank = STATES.indexOf(state);
      // Each goes behind those that are as bad, so that the first sign is a reason for the server's state.
      const at = signs.findLastIndex((sign) => sign.rank <= rank) + 1;
      if (at < MOST_SIGNS && !signs.some(({ summary }) => summary === alert.summary))
        signs.splice(at, 0, { rank, summary: alert.summary });
      alerted.set(key, { state: worstState([state, before]), signs: signs.slice(0, MOST_SIGNS) });
    }
  });
  yield;
  const silent = ({ up }: Server): number => [...up.values()].filter((isUp) => !isUp).length;
  // In whole points, so that servers do not change places at each refresh.
  const badness = new Map(
    servers.map(({ server }) => [server, 1000 * silent(server) + Math.floor(100 * strainOf(server))]),
  );
  return servers
    .map(({ report, server }): Judged => {
      const isUnseen =
        server.runs.size === 0 ||
        isUnread(server.runs, server.services.has('fileserver') ? OF_FILE_SERVERS : [], source.config);
      const { state = isUnseen ? 'unknown' : 'ok', signs = [] } =
        alerted.get(`${report.cell.name} ${server.name}`) ?? {};
      return { report, server, state, signs: signs.map(({ summary }) => summary) };
    })
    .sort(
      (a, b) =>
        STATES.indexOf(a.state) - STATES.indexOf(b.state) ||
        (badness.get(b.server) ?? 0) - (badness.get(a.server) ?? 0) ||
        byName(a.server.name, b.server.name),
    );
}

export function pendingIn(source: Source, reports: CellReport[]): FiringAlert[] {
  const isShown = (name?: string): boolean => name === undefined || reports.some(({ cell }) => cell.name === name);
  return source.pending().filter((alert) => stateOfAlert(alert) === 'pending' && isShown(alert.labels.cell));
}

/** The one verdict on these cells, for the status page, the API and `check --url`. */
export function* overallState(
  source: Source,
  reports: CellReport[],
  firing: FiringAlert[],
  judged: Judged[],
): Sliced<State> {
  const states = new Set(judged.map(({ state }) => state));
  yield* inBatches(firing, (batch) => batch.forEach((alert) => states.add(stateOfAlert(alert))));
  const isBlind = (report: CellReport): boolean =>
    isUnread(report.cell.runs, ['vldb'], source.config) || seesNoServer(report);
  if (pendingIn(source, reports).length > 0) states.add('pending');
  if (!source.isReady || reports.some(isBlind)) states.add('unknown');
  return worstState(states);
}
