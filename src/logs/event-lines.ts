import { SOURCE_PORTS } from '../afs/rx/own-calls.js';
import { detach } from '../text/detach.js';
import type { LoggedEvent } from './digest.js';
import { type Dating, splitStamp } from './stamps.js';
import { WORDINGS } from './wordings.js';

const SALVAGE_BEGINS = /^(?:SALVAGING|CHECKING CLONED) VOLUME (\d{1,10})/;
const LONGEST_MESSAGE = 400;

export type FoundEvent = Omit<LoggedEvent, 'firstAt' | 'count'>;

/** Finds the events in one log. It remembers which volume is being salvaged, and the last time that a line gave. */
export class EventLines {
  #stamp?: number;

  constructor(
    private readonly log: string,
    public salvaging?: number,
  ) {}

  read(line: string, dating: Dating): FoundEvent | undefined {
    const { stamp = this.#stamp, message: whole } = splitStamp(line);
    const message = whole.slice(0, LONGEST_MESSAGE).trimEnd();
    this.#stamp = stamp;
    const begun = SALVAGE_BEGINS.exec(message)?.[1];
    if (begun !== undefined) this.salvaging = Number(begun);

    for (const { kind, summary, pattern, isOfSalvage } of WORDINGS) {
      const match = pattern.exec(message);
      if (!match) continue;
      const { volume, name, partition, client, port, before, after } = match.groups ?? {};
      if (Number(after) >= Number(before)) continue;
      // The exporter's call as a new client changes its identity on purpose.
      if (SOURCE_PORTS.includes(Number(port))) return undefined;
      return {
        kind,
        summary,
        at: dating(stamp),
        log: this.log,
        line: detach(match[0]),
        volumeId: volume === undefined ? (isOfSalvage ? this.salvaging : undefined) : Number(volume) >>> 0,
        volume: name && detach(name),
        partition: partition && detach(partition.replace(/^\/?/, '/')),
        client: client && detach(client),
      };
    }
    return undefined;
  }
}
