/** Reads the lines that a server writes with `-auditlog`. It never gives a file's name. */
import { dateIn } from '../afs/parsers/text.js';
import { operationOf, type Result, resultOf } from './audit-names.js';

const LINE =
  /^([A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:\d\d \d{4}) (?:\[\d{1,10}\] )?EVENT (\w{1,40}) CODE (-?\d{1,10})(?: NAME ([!-~\x80-\xff]{1,200}) HOST (\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3}))?(?: |\r?$)/;
/** The volume comes before any name, so no name can pass for it. */
const VOLUME = /ID -?\d{1,10} (?:FIDS \d{1,10} )?(?:FID (\d{1,10}):|LONG (-?\d{1,10}))/y;
const ENDS_WITH_FID = / FID \d{1,10}:\d{1,10}:\d{1,10}\s*$/;
/** A line of these ends with a file's id, unless a newline in the file's name has cut it. */
const NAME_THEN_FID = new Set(['CreateFile', 'MakeDir', 'Link']);
const WITH_ACL = new Set(['FetchACL', 'StoreACL']);
const ACL_LINE = /^\s*(?:-?\d{1,10}|\S{1,200}\s+-?\d{1,10})?\s*$/;
/** As many as a name has room for. */
const MOST_FORGED_LINES = 4;

export interface AuditCall {
  /** Epoch seconds, read as if the zone were UTC. */
  stamp: number | undefined;
  event: string;
  operation: string;
  result: Result;
  user: string;
  host: string;
  /** Only for a call of the file server. */
  volume?: number;
  /** What follows the host. It may hold a file's name, so keep none of it but numbers and volumes' names. */
  fields: string;
}

/** `bad` is a line that no server would write, and `other` is one that tells of no call. */
export type AuditLine = AuditCall | 'bad' | 'other';

/** Reads one audit log. It remembers whether the last line went on over a newline. */
export class AuditLines {
  #date = '';
  #stamp?: number;
  #isInAcl = false;
  /** How many of the next lines may be the rest of a file's name. */
  #doubted = 0;

  read(line: string): AuditLine {
    if (this.#doubted > 0) {
      this.#doubted = ENDS_WITH_FID.test(line) || line.endsWith(' ') ? 0 : this.#doubted - 1;
      return 'bad';
    }
    const match = LINE.exec(line);
    if (!match) return this.#isInAcl && line.length < 250 && ACL_LINE.test(line) ? 'other' : 'bad';
    const [head, date = '', event = '', code, user, host] = match;
    this.#isInAcl = false;
    if (user === undefined || host === undefined) return 'other';

    const operation = operationOf(event);
    if (NAME_THEN_FID.has(operation) && line.includes(' STR ') && !ENDS_WITH_FID.test(line)) {
      this.#doubted = MOST_FORGED_LINES;
      return 'bad';
    }
    this.#isInAcl = WITH_ACL.has(operation);
    if (date !== this.#date) [this.#date, this.#stamp] = [date, dateIn(date)];
    VOLUME.lastIndex = head.length;
    const found = isFileServers(event) ? VOLUME.exec(line) : null;
    return {
      stamp: this.#stamp,
      event,
      operation,
      // For this call the server writes something else in the place of the code.
      result: operation === 'GetXStats' ? 'ok' : resultOf(Number(code)),
      user: user === '--UnAuth--' ? 'anonymous' : user,
      host,
      volume: (found && Number(found[1] ?? found[2]) >>> 0) || undefined,
      fields: line.slice(head.length),
    };
  }
}

export function isFileServers(event: string): boolean {
  return event.startsWith('AFS_SRX_');
}
