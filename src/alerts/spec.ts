import type { ExemptSite } from '../checks/exempt-sites.js';
import type { CollectorName } from '../collectors/settings.js';
import type { Labels } from '../metrics/samples.js';
import type { Severity } from './alert.js';
import { type Comparison, type Measure, series, type View } from './measures.js';

export type Unit = 'ratio' | 'count' | 'seconds';

/** One alert, declared once. The rule file, the agent, the configuration and the runbook are all made from it. */
export interface AlertSpec {
  name: string;
  /** Those that read its data, the main one first. */
  collectors: CollectorName[];
  labels: string[];
  measure(options: Options, threshold: number): Measure;
  unit: Unit;
  comparison: Comparison;
  /** Worst first. A level with no threshold has none to configure: its measure is 1 or 0. */
  levels: Level[];
  /** Once firing, it goes on until the value is back past this. */
  clearsAt?(threshold: number): number;
  /** It is a trend or a count over time, so one reading never raises it. */
  needsHistory?: boolean;
  /** The measure is an age that survives restarts, so `for` is the age at which it fires. */
  forIsAge?: boolean;
  /** With `forIsAge`: this much of the end of `for`, and at most half of it, must pass with none of its causes. */
  watchedFor?: number;
  /** After a restart, bad news can take this long to come again. An alert that was firing holds so long. */
  holdsAfterRestart?: {
    seconds(threshold: number): number;
    onlyWhile?: Match;
    /** Prometheus needs no such hold: it has the samples from before the restart. */
    agentOnly?: boolean;
  };
  /** Has a sample when what the alert is about is no longer watched, so that it ends though its data is missing. */
  endsWhen?: Match;
  /** Has a sample while the alert's inputs are known. Without it, that is the measure itself. */
  known?: Match;
  /** Each of these is a cause that keeps the alert from beginning. None ends it. */
  unless?(options: Options, severity: Severity): Match[];
  /** Its own keys in the configuration, with their defaults. */
  options?: Partial<Options>;
  /** `{label}` and `{value}` are filled in. */
  summary: string;
  description: string;
  runbook: Runbook;
}

/** One severity of an alert, and what sets it apart from the others. */
export interface Level {
  severity: Severity;
  threshold?: number;
  for: number;
  measure?: Measure;
  unless?: Match[];
  /** Once firing, it goes on while this has a sample, whatever its own measure says. */
  holdsWhile?: Match;
  summary?: string;
  words?: Record<string, Word>;
}

/** A placeholder of an alert's texts that is no label: as a Prometheus template, and as the agent reads it. */
export interface Word {
  template: string;
  read(view: View, labels: Labels): string;
  /** Until it has been read. */
  otherwise: string;
}

export interface Match {
  on: string[];
  measure: Measure;
}

/** The servers that are watched. An alert of one that has left them ends, though its data is missing. */
export const WATCHED_SERVERS: Match = { on: ['cell', 'server'], measure: series('afs_cell_server') };

export interface Options {
  /** Once firing, it goes on until the threshold has not been passed for this long. */
  clear_after: number;
  min_used: number;
  exempt: string[];
  exempt_sites: ExemptSite[];
}

export interface Runbook {
  meaning: string;
  /** They only read. With `{label}`s. */
  commands: string[];
  mend: string;
  /** The lines that change the cell, the most harmless first. A word in capitals is for the reader to fill in. */
  cures?: Cure[];
}

export interface Cure {
  when: string;
  run: string[];
}

/** An alert as a site has configured it. */
export interface AlertSettings {
  enabled: boolean;
  levels: { severity: Severity; threshold: number; for: number }[];
  options: Options;
}

/** One severity of one alert: a rule in the rule file, and the same to the agent. */
export interface Rule {
  spec: AlertSpec;
  severity: Severity;
  measure: Measure;
  threshold: number;
  clearsAt: number;
  clearAfter: number;
  for: number;
  known: Match;
  unless: Match[];
  holdsWhile?: Match;
  summary: string;
  words: Record<string, Word>;
}

/** Its own keys, with those that every alert about volumes has. */
export function optionsOf({ labels, options }: AlertSpec): Partial<Options> {
  if (!labels.includes('volume')) return { ...options };
  return { exempt: [], ...(labels.includes('partition') && { exempt_sites: [] }), ...options };
}

export function hasThreshold({ levels }: AlertSpec): boolean {
  return levels.some(({ threshold }) => threshold !== undefined);
}

export function defaultSettings({ levels, options, comparison }: AlertSpec): AlertSettings {
  return {
    enabled: true,
    levels: levels.map(({ severity, threshold, for: wait }) => ({
      severity,
      threshold: threshold ?? (comparison === '<' ? 1 : 0),
      for: wait,
    })),
    options: { clear_after: 0, min_used: 0, exempt: [], exempt_sites: [], ...options },
  };
}
