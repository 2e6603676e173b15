import { worstFew } from '../checks/finding.js';
import { toWall } from '../clock.js';
import type { Labels } from '../metrics/samples.js';
import { type Alert, countOf, type Diagnosis, type Severity, severityRank } from './alert.js';
import type { FiringAlert } from './firing.js';

/** Firing alerts of one name, severity and cell, for people to read: in `check`, the API and the status page. */
export interface ProblemGroup {
  alert: string;
  severity: Severity;
  cell?: string;
  /** The exporter watches other cells too, so a reader must be told which this is. */
  isAmongCells?: true;
  count: number;
  /** The worst of them, worst first, and those in a maintenance window last. */
  problems: Problem[];
}

export interface Problem {
  labels: Labels;
  summary: string;
  description: string;
  value: number;
  since: string;
  /** It is muted, by a maintenance window or by `silence`. */
  inMaintenance: boolean;
  silence?: { id: string; comment: string; endsAt: string };
  /** Its `for` has yet to pass. */
  isPending?: true;
  runbookUrl: string;
  /** For the worst few only. */
  diagnosis?: Diagnosis;
}

export interface Extent {
  listed: number;
  diagnosed: number;
  diagnose: (alert: Alert) => Diagnosis;
}

/** Worst first. An alert that also fires at a worse severity is left out. */
export function groupProblems(firing: readonly FiringAlert[], { listed, diagnosed, diagnose }: Extent): ProblemGroup[] {
  const groups = new Map<string, { first: FiringAlert; all: FiringAlert[] }>();
  for (const alert of firing.filter(({ mutedBy }) => mutedBy !== 'worse')) {
    const key = `${alert.name} ${alert.severity} ${alert.labels.cell ?? ''}`;
    const group = groups.get(key) ?? { first: alert, all: [] };
    group.all.push(alert);
    groups.set(key, group);
  }
  return [...groups.values()]
    .sort((a, b) => severityRank(a.first.severity) - severityRank(b.first.severity))
    .map(({ first, all }) => ({
      alert: first.name,
      severity: first.severity,
      cell: first.labels.cell,
      count: countOf(all),
      problems: worstOf(all, listed).map((alert, at) => ({
        labels: alert.labels,
        summary: alert.summary,
        description: alert.description,
        value: alert.value,
        since: new Date(toWall(alert.startsAt) * 1000).toISOString(),
        inMaintenance: alert.muted,
        silence: alert.silence && {
          id: alert.silence.id,
          comment: alert.silence.comment,
          endsAt: new Date(alert.silence.endsAt * 1000).toISOString(),
        },
        isPending: alert.isPending || undefined,
        runbookUrl: alert.runbookUrl,
        diagnosis: at < diagnosed ? diagnose(alert) : undefined,
      })),
    }));
}

function worstOf(alerts: FiringAlert[], most: number): FiringAlert[] {
  return [false, true]
    .flatMap((isMuted) =>
      worstFew(
        alerts.filter(({ muted }) => muted === isMuted),
        most,
        ({ badness }) => badness,
      ),
    )
    .slice(0, most);
}
