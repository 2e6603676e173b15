import * as z from 'zod';
import { SEVERITIES } from '../../alerts/alert.js';
import { printable } from '../../text/format.js';

const labels = z.record(z.string(), z.string());

/** One alert as a receiver sees it. Times are wall seconds. */
const noticeSchema = z.object({
  fingerprint: z.string(),
  labels,
  summary: z.string(),
  description: z.string(),
  runbookUrl: z.string(),
  startsAt: z.number(),
  /** Set once it has cleared. A page that was held up by an outage is firing, and has this too. */
  endsAt: z.number().optional(),
  diagnosis: z.object({ facts: z.array(z.string()), commands: z.array(z.string()) }).optional(),
});

/** One message about one group of alerts. It is stored while some recipients of a mail wait for it. */
export const notificationSchema = z.object({
  /** The same for every attempt at this message. */
  id: z.string(),
  /** `resolved` only when nothing of the group is left open. */
  status: z.enum(['firing', 'resolved']),
  name: z.string(),
  severity: z.enum(SEVERITIES),
  groupKey: z.string(),
  groupLabels: labels,
  /** The labels shared by all its alerts, listed or not. */
  commonLabels: labels,
  /** The worst few, worst first; all of them for a receiver that groups for itself. */
  firing: z.array(noticeSchema),
  firingCount: z.number(),
  resolved: z.array(noticeSchema),
  resolvedCount: z.number(),
  /** The receiver's name. */
  receiver: z.string(),
  externalUrl: z.string().optional(),
});

export type Notice = z.output<typeof noticeSchema>;
export type Notification = z.output<typeof notificationSchema>;

export function timestamp(wallSeconds: number): string {
  return new Date(Math.round(wallSeconds * 1000)).toISOString();
}

/** The annotations of Alertmanager's API and of its webhook payload. */
export function annotations({ summary, description, runbookUrl, diagnosis }: Notice): Record<string, string> {
  const all = {
    summary: printable(summary),
    description: printable(description),
    runbook_url: runbookUrl,
    diagnosis: diagnosis?.facts.map(printable).join('\n') ?? '',
    commands: diagnosis?.commands.map(printable).join('\n') ?? '',
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== ''));
}
