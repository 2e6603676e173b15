/** The times in the servers' logs. They are in the server's local time, and do not say which zone that is. */
import { dateIn } from '../afs/parsers/text.js';
import { HOUR } from '../clock.js';

/** As ctime(3) writes it. BosLog has a colon after it, and a log at a higher level has the thread's number. */
const USUAL = /^[A-Z][a-z]{2} [A-Z][a-z]{2} {1,2}\d\d? \d\d:\d\d:\d\d \d{4}:? (?:\[\d{1,10}\] )?/;
/** The salvager's own form, before 1.8. */
const SALVAGERS = /^(\d\d)\/(\d\d)\/(\d{4}) (\d\d):(\d\d):(\d\d) /;
const ZONE_STEP = HOUR / 4;
const WIDEST_ZONE = 14 * HOUR;

export interface Stamped {
  /** Epoch seconds, read as if the zone were UTC. */
  stamp?: number;
  message: string;
}

/** When a line with this stamp was written, in epoch seconds. */
export type Dating = (stamp: number | undefined) => number;

export function splitStamp(line: string): Stamped {
  const usual = USUAL.exec(line)?.[0];
  if (usual !== undefined) return { stamp: dateIn(usual), message: line.slice(usual.length) };
  const old = SALVAGERS.exec(line);
  if (!old) return { message: line };
  const [month = 0, day, year = 0, hour, minute, second] = old.slice(1).map(Number);
  return { stamp: Date.UTC(year, month - 1, day, hour, minute, second) / 1000, message: line.slice(old[0].length) };
}

/**
 * Dates the lines that were written while nobody was reading. A file was last changed when its last line was written,
 * which gives the server's zone even if this process has another.
 */
export function datingOf(endOfFile: string, modifiedAt: number): Dating {
  const last = endOfFile
    .split('\n')
    .map((line) => splitStamp(line).stamp)
    .findLast((stamp) => stamp !== undefined);
  const measured = Math.round((modifiedAt - (last ?? NaN)) / ZONE_STEP) * ZONE_STEP;
  const shift = Math.abs(measured) <= WIDEST_ZONE ? measured : new Date().getTimezoneOffset() * 60;
  return (stamp) => (stamp === undefined ? modifiedAt : Math.min(modifiedAt, stamp + shift));
}
