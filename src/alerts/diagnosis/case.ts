import type { Server } from '../../cell/cell.js';
import type { CellReport } from '../../metrics/report.js';
import type { Labels } from '../../metrics/samples.js';
import { shellWord } from '../../text/format.js';
import type { Diagnosis } from '../alert.js';

/** What a diagnosis has to go on. */
export interface Case {
  labels: Labels;
  report: CellReport;
  /** Absent for an alert on the whole cell, or on a server that is no longer known. */
  server?: Server;
  /** The part of a partition at which AFSPartitionFull begins, and the one below which it has cleared. */
  full: { threshold: number; clearsAt: number };
}

/** No commands means those of the runbook. */
export type Diagnoser = (found: Case) => Partial<Diagnosis>;

/** A command for an administrator to paste. It carries `-localauth` where the exporter itself needs that. */
export function commandLine({ cell, settings }: CellReport, ...words: (string | number)[]): string {
  const access = settings.auth === 'localauth' ? ['-localauth'] : ['-cell', cell.name];
  return [...words.map(String), ...access].map(shellWord).join(' ');
}

/** vos would take a name that begins with a dash for a flag. */
export function volumeWord({ name, id }: { name: string; id: number }): string {
  return /^\w[\w.-]*$/.test(name) ? name : String(id);
}
