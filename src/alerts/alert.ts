/** Worst first. */
export const SEVERITIES = ['critical', 'warning', 'info'] as const;

export type Severity = (typeof SEVERITIES)[number];

/** A firing alert. `summary` and `description` may be lazy getters: read them only for what is sent or stored. */
export interface Alert {
  /** Its identity. One key always has the same labels. */
  key: string;
  name: string;
  severity: Severity;
  /** With `alertname` and `severity`, and usually `cell`. */
  labels: Record<string, string>;
  summary: string;
  description: string;
  runbookUrl: string;
  value: number;
  /** Larger is worse, among alerts of one name. */
  badness: number;
  /** Steady seconds. */
  startsAt: number;
  /** Still firing, but silenced, in a maintenance window, or superseded by a worse severity of itself. */
  muted: boolean;
  /** How many more of its kind and place there are than the agent has room to follow. One alert there carries them. */
  omitted?: number;
  /** When the last silence that muted it ended, in steady seconds. */
  unsilencedAt?: number;
}

export interface Diagnosis {
  facts: string[];
  /** For the reader to copy. They are never run. */
  commands: string[];
}

/** 0 for critical; larger is milder. */
export function severityRank(severity: Severity): number {
  return SEVERITIES.indexOf(severity);
}

/** How many alerts this one stands for in a count. */
export function weightOf(alert: Pick<Alert, 'omitted'> | undefined): number {
  return 1 + (alert?.omitted ?? 0);
}

export function countOf(alerts: readonly Pick<Alert, 'omitted'>[]): number {
  return alerts.reduce((sum, alert) => sum + weightOf(alert), 0);
}
