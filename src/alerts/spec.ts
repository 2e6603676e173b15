import type { ExemptSite } from '../checks/exempt-sites.js';
import type { CollectorName } from '../collectors/settings.js';
import type { Labels } from '../metrics/samples.js';
import type { Severity } from './alert.js';
import { type Comparison, type Measure, series, type View } from './measures.js';
import type { Cell, Server } from '../cell/cell.js';
import type { LookName } from '../places/closer-looks.js';
import type { PlaceKind } from '../places/tree.js';
import type { Diagnoser } from './diagnosis/case.js';
import type { Windows } from './tally.js';

export type Unit = 'ratio' | 'count' | 'seconds';

/** Where an alert stands in the tree of places. One with no place tells of a fact that no other fault brings about. */
export interface Placed {
  /** The alert for this place. It begins only if no place above explains the fault, and ends when this one serves. */
  at?: PlaceKind;
  /** A fault at one of these places would raise this alert too, so it does not begin while such a fault lasts. */
  below?: PlaceKind[];
  /** If a fault is later found at one of these lower places, this alert stays the only page for it. */
  takesIn?: PlaceKind[];
}

/** Mimir takes 20 rules a group. Alerts that read each other's firing share one, since only there is the order fixed. */
export type RuleGroup = 'afs-alerts' | 'afs-cell' | 'afs-space' | 'afs-volumes' | 'afs-monitoring' | 'afs-events';

/** One alert, declared once. The rule file, the agent, the configuration and the runbook are all made from it. */
export interface AlertSpec extends Placed {
  name: string;
  /** The collectors that supply its data, the main one first. */
  collectors: CollectorName[];
  group: RuleGroup;
  labels: string[];
  /** Its pages for several partitions of one server have one cause, and go in one message. */
  pagesByServer?: boolean;
  measure(options: Options, threshold: number): Measure;
  unit: Unit;
  comparison: Comparison;
  /** Worst first. A level with no threshold has none to configure: its measure is 1 or 0. */
  levels: Level[];
  /** Once firing, it goes on until the value is back past this. */
  clearsAt?(threshold: number): number;
  /** It is a trend or a count over time, so one reading never raises it. */
  needsHistory?: boolean;
  /** Its fault may come and go, so `for` is the time that it must add up to within three times as long. */
  addsUp?: boolean;
  /** Only with `addsUp` and `at`. Its place can be `ok` while it holds, so it ends by its own measure and not by the place's state alone. */
  outlastsPlace?: boolean;
  /** The measure is an age that survives restarts, so `for` is the age at which it fires. */
  forIsAge?: boolean;
  /** Only with `forIsAge`. For these last seconds of `for`, nothing may explain the condition. It is half of `for` at most. */
  watchedFor?: number;
  /** After a restart the exporter can need this long to see the fault again, so an open alert stays open for that time. */
  holdsAfterRestart?: {
    seconds(threshold: number): number;
    onlyWhile?: Match;
    /** Prometheus needs no such hold: it has the samples from before the restart. */
    agentOnly?: boolean;
  };
  /** The labels that say what it is about, if the others can change while it lasts. It keeps those that it began with. */
  identity?: string[];
  /** Has a sample while the alert's subject is configured. If it has none, the alert ends even though its data is missing. */
  watched?: Match;
  /** Has a sample while the alert's inputs are known. The default is the alert's own measure. */
  known?: Match;
  /** Causes that are no place in the tree. Each keeps the alert from beginning, and none ends it. */
  unless?(options: Options, level: { severity: Severity; threshold: number }): Match[];
  /** Its own keys in the configuration, with their defaults. */
  options?: Partial<Options>;
  /** `{label}` and `{value}` are filled in. */
  summary: string;
  description: string;
  words?: Record<string, Word>;
  /** What is known of the cause, beyond the summary. */
  diagnose?: Diagnoser;
  /** The closer look that its diagnosis needs, and at which servers if not the alert's own. */
  look?: { name: LookName; at?(labels: Labels, cell: Cell): (Server | undefined)[] };
  runbook: Runbook;
}

/** One severity of an alert, and what sets it apart from the others. */
export interface Level extends Placed {
  severity: Severity;
  threshold?: number;
  for: number;
  measure?: Measure;
  /** Once firing, it goes on while this has a sample, whatever its own measure says. */
  holdsWhile?: Match;
  /** Only with `addsUp`. All time in which this has a sample counts towards `for`, since one fault can show in several ways. */
  addsUpWith?: Match;
  summary?: string;
  words?: Record<string, Word>;
}

/** A placeholder of an alert's texts that is no label: as a Prometheus template, and as the agent reads it. */
export interface Word {
  template: string;
  read(view: View, labels: Labels): string;
  /** The text to use while the word is not known. */
  otherwise: string;
}

export interface Match {
  on: string[];
  measure: Measure;
}

/** The servers that are watched. An alert of one that has left them ends, though its data is missing. */
export const WATCHED_SERVERS: Match = { on: ['cell', 'server'], measure: series('afs_cell_server') };

export function whileConfigured(subject: string, label?: string): Match {
  return { on: label ? ['cell', label] : ['cell'], measure: series('afs_configured', { subject: [subject] }) };
}

export interface Options {
  /** Once firing, it goes on until the threshold has not been passed for this long. */
  clear_after: number;
  min_used: number;
  exempt: string[];
  exempt_sites: ExemptSite[];
}

export interface Runbook {
  meaning: string;
  /** Commands that change nothing. A `{label}` in one stands for that label's value. */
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
  /** With these, `for` is added up over a window. */
  windows?: Windows;
  /** It ends only when its condition has been gone for a time that `windows` gives. */
  awaitsQuiet: boolean;
  addsUpWith?: Match;
  /** While one of these has a sample, the condition does not count. */
  unless: Match[];
  /** While one of these alerts fires, this one does not begin. */
  besides: Match[];
  /** It stays open while this has a sample, however long its own data is missing. */
  openWhile?: Match;
  /** While its data is missing, the alert ends if one of `watched` has no sample, or if this has one. */
  watched: Match[];
  turnedOff: Match;
  /** The same measure for all its severities together. */
  ofAnySeverity: Measure;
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

/** Its measure is the time since an event, such as a crash, so its threshold says how long the alert lasts. */
export function tellsOfEvent({ unit, comparison, summary }: AlertSpec): boolean {
  return unit === 'seconds' && comparison === '<' && !summary.includes('{value}');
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
