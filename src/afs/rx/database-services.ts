/** One harmless question for each database server. Both need a thread and the database, and no rights. */
import { PORTS, type Service } from '../ports.js';
import { type CallResult, RxConnection } from './connection.js';
import { words } from './packet.js';
import type { RxSocket } from './socket.js';

const SERVICE_IDS: Partial<Record<Service, number>> = { vlserver: 52, ptserver: 73 };
const GET_ENTRY_BY_NAME_N = 519;
const NAME_TO_ID = 504;
const PT_NAME_LENGTH = 64;

/** No such entry, the database is empty, and the entry is deleted. */
const NO_ENTRY = [363_524, 363_525, 363_526];
/** A name that the vlserver does not take, and a lack of rights at either server. */
const REFUSALS = [363_527, 363_546, 267_269];
const UBIK_ERRORS = { first: 5376, last: 5376 + 255 };
const ERRORS = new Map([
  [5376, 'it has no quorum, or no database yet'],
  [363_521, 'it cannot read its database'],
  [363_548, 'its database has the wrong version'],
  [363_552, 'its database is damaged'],
  [267_267, 'it cannot read its database'],
]);

export class DatabaseService {
  readonly #connection: RxConnection;

  constructor(
    socket: RxSocket,
    readonly address: string,
    service: Service,
  ) {
    this.#connection = new RxConnection(socket, { address, port: PORTS[service] }, SERVICE_IDS[service] ?? 0);
  }

  lookUpVolume(name: string, timeout: number): Promise<CallResult> {
    const text = Buffer.from(name, 'latin1');
    const padding = Buffer.alloc((4 - (text.length % 4)) % 4);
    return this.#connection.call(0, Buffer.concat([words(GET_ENTRY_BY_NAME_N, text.length), text, padding]), timeout);
  }

  /** Every protection database has the user `anonymous`. Its name goes as one word for each character. */
  lookUpAnonymous(timeout: number): Promise<CallResult> {
    const name = Buffer.alloc(PT_NAME_LENGTH);
    name.write('anonymous');
    return this.#connection.call(0, words(NAME_TO_ID, 1, ...name), timeout);
  }

  close(): void {
    this.#connection.close();
  }
}

export function isNoEntry(result: CallResult): boolean {
  return result !== undefined && NO_ENTRY.includes(result);
}

/**
 * Why the server cannot serve its database, if so. A site may refuse these questions in ways of its own, so an unknown
 * code counts only from a server that has answered them before.
 */
export function databaseErrorOf(result: CallResult, hasServed = false): string | undefined {
  if (result === undefined) return 'no answer in time';
  if (result === 0 || isNoEntry(result) || REFUSALS.includes(result)) return undefined;
  const isUbiks = result >= UBIK_ERRORS.first && result <= UBIK_ERRORS.last;
  return ERRORS.get(result) ?? (isUbiks || hasServed ? `error ${result}` : undefined);
}
