import type { Diagnosis, Severity } from '../../alerts/alert.js';

/** One alert as a receiver sees it. Times are wall seconds. */
export interface Notice {
  fingerprint: string;
  labels: Record<string, string>;
  summary: string;
  description: string;
  runbookUrl: string;
  startsAt: number;
  /** Set once it has cleared. A page that was held up by an outage is firing, and has this too. */
  endsAt?: number;
  diagnosis?: Diagnosis;
}

/** One message about one group of alerts. */
export interface Notification {
  /** The same for every attempt at this message. */
  id: string;
  /** `resolved` only when nothing of the group is left open. */
  status: 'firing' | 'resolved';
  name: string;
  severity: Severity;
  groupKey: string;
  groupLabels: Record<string, string>;
  /** The labels shared by all its alerts, listed or not. */
  commonLabels: Record<string, string>;
  /** The worst few, worst first; all of them for a receiver that groups for itself. */
  firing: Notice[];
  firingCount: number;
  resolved: Notice[];
  resolvedCount: number;
  /** The receiver's name. */
  receiver: string;
  externalUrl?: string;
}

export function timestamp(wallSeconds: number): string {
  return new Date(Math.round(wallSeconds * 1000)).toISOString();
}

/** The annotations of Alertmanager's API and of its webhook payload. */
export function annotations({ summary, description, runbookUrl, diagnosis }: Notice): Record<string, string> {
  const all = {
    summary,
    description,
    runbook_url: runbookUrl,
    diagnosis: diagnosis?.facts.join('\n') ?? '',
    commands: diagnosis?.commands.join('\n') ?? '',
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== ''));
}
