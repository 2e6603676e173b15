import type { Severity } from '../../alerting/alert.js';
import { BLOCKED_CONNECTIONS, PROCESS_DOWN } from '../../alerting/catalogue/servers.js';
import { PARTITION_LOST, SERVER_DOWN, SERVER_NOT_SERVING } from '../../alerting/catalogue/outages.js';
import { PARTITION_FULL } from '../../alerting/catalogue/space.js';
import type { FiringAlert } from '../../alerting/firing.js';
import type { AlertSpec } from '../../alerting/spec.js';
import type { PartitionSpace } from '../../afs/partinfo.js';
import type { Run, Server } from '../../cell/cell.js';
import { lostPartitions } from '../../cell/partition-loss.js';
import type { Alerting } from '../../config/alerting.js';
import type { CollectorName } from '../../config/collectors.js';
import type { Config } from '../../config/config.js';
import type { Sliced } from '../../sliced.js';
import { counted, formatPercent } from '../../text/format.js';
import { byName, inBatches, type ServerIn } from './selection.js';

/** Worst first. `pending` is past a threshold, and has not yet lasted long enough to fire. */
export const STATES = ['critical', 'warning', 'pending', 'unknown', 'maintenance', 'ok'] as const;

const OF_FILE_SERVERS: CollectorName[] = ['rxdebug', 'partinfo', 'listvol'];

export type State = (typeof STATES)[number];
export type Thresholds = Alerting['alerts'];

export interface Judged extends ServerIn {
  state: State;
  /** What its last readings show to be wrong, whether or not an alert fires. */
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

export function worstState(states: State[]): State {
  return STATES.find((state) => states.includes(state)) ?? 'ok';
}

/** Advice of severity `info` leaves a server, and the cell, in order. */
export function stateOfAlert({ severity, muted }: FiringAlert): State {
  if (severity === 'info') return 'ok';
  return muted ? 'maintenance' : severity;
}

/** A run failed, or an awaited one is still to come: a first listing can take minutes, or be held back for hours. */
export function isUnread(runs: Map<string, Run>, awaited: CollectorName[], { collectors }: Config): boolean {
  return (
    [...runs.values()].some(({ failure }) => failure) ||
    awaited.some((name) => collectors[name].enabled && !runs.has(name))
  );
}

/** Worst first, then by name. */
export function* judgeServers(servers: ServerIn[], firing: FiringAlert[], config: Config): Sliced<Judged[]> {
  const alerted = new Map<string, State>();
  yield* inBatches(firing, (batch) => {
    for (const alert of batch) {
      const state = stateOfAlert(alert);
      if (state === 'ok' || alert.labels.server === undefined) continue;
      const key = `${alert.labels.cell ?? ''} ${alert.labels.server}`;
      alerted.set(key, worstState([state, alerted.get(key) ?? 'ok']));
    }
  });
  yield;
  return servers
    .map(({ report, server }): Judged => {
      const signs = signsOn(server, config.alerting.alerts);
      const isUnseen =
        server.runs.size === 0 ||
        isUnread(server.runs, server.services.has('fileserver') ? OF_FILE_SERVERS : [], config);
      const unalerted = signs.length > 0 ? 'pending' : isUnseen ? 'unknown' : 'ok';
      return { report, server, signs, state: alerted.get(`${report.cell.name} ${server.name}`) ?? unalerted };
    })
    .sort((a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state) || byName(a.server.name, b.server.name));
}

function signsOn(server: Server, thresholds: Thresholds): string[] {
  const { up, rx, space, instances, serving } = server;
  const failsProbes = thresholds[SERVER_NOT_SERVING.name]?.enabled && serving === false && up.get('fileserver');
  const lost = thresholds[PARTITION_LOST.name]?.enabled ? lostPartitions(server) : [];
  const silent = thresholds[SERVER_DOWN.name]?.enabled ? [...up].filter(([, isUp]) => !isUp) : [];
  const stopped = thresholds[PROCESS_DOWN.name]?.enabled
    ? (instances?.value ?? []).filter(({ state }) => state === 'stopped')
    : [];
  return [
    ...(silent.length > 0 ? [`no answer from ${silent.map(([service]) => service).join(', ')}`] : []),
    ...(failsProbes ? ['its fileserver has lately failed the probe'] : []),
    ...lost.map((partition) => `${partition} serves none of its volumes`),
    ...stopped.map(({ name }) => `${name} is not running`),
    ...[...rx]
      .filter(([, { value }]) => levelOf(BLOCKED_CONNECTIONS, value.blocked, thresholds))
      .map(([service, { value }]) => `${counted(value.blocked, 'call')} waiting for the ${service}`),
    ...[...space]
      .filter(([, { value }]) => levelOf(PARTITION_FULL, usedShare(value), thresholds))
      .map(([partition, { value }]) => `${partition} is ${formatPercent(usedShare(value))} full`),
  ];
}
