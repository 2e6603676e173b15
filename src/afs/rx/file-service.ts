import pLimit from 'p-limit';
import { PORTS } from '../ports.js';
import { UNKNOWN_OPCODE } from './callback-service.js';
import { type CallResult, RxConnection } from './connection.js';
import { words } from './packet.js';
import type { RxSocket } from './socket.js';

const FILE_SERVICE = 1;
const GET_VOLUME_STATUS = 149;
const GET_TIME = 153;

/** Apart, so that a call that is stuck on one volume's disk does not make the whole server look hung. */
const CHANNELS = { server: 0, volumes: 1 } as const;

export const OFF_LINE = 106;

const ERRORS = new Map([
  [101, 'it needs salvage'],
  [103, 'it is not there'],
  [105, 'it is out of service'],
  [OFF_LINE, 'it is off-line'],
  [110, 'it is busy'],
  [111, 'it has moved'],
  [113, 'it is being salvaged'],
  [-100, 'the server is restarting'],
  [-1001, 'the server cannot reach a ptserver'],
]);

/** The two calls that the exporter makes of a file server. Both need a thread and no rights, and take no callback. */
export class FileService {
  readonly #connection: RxConnection;
  readonly #inTurn = pLimit(1);
  #wasRefused = false;

  constructor(
    socket: RxSocket,
    readonly address: string,
  ) {
    this.#connection = new RxConnection(socket, { address, port: PORTS.fileserver }, FILE_SERVICE);
  }

  /** It names no volume. A server that no longer has this call says so from a thread, which is as good. */
  async getTime(timeout: number): Promise<CallResult> {
    const code = await this.#connection.call(CHANNELS.server, words(GET_TIME), timeout);
    return code === UNKNOWN_OPCODE ? 0 : code;
  }

  /** Each that succeeds counts as an access, and moves the volume's Last Access. */
  getVolumeStatus(id: number, timeout: number): Promise<CallResult> {
    return this.#inTurn(() => this.#getVolumeStatus(id, timeout));
  }

  async #getVolumeStatus(id: number, timeout: number): Promise<CallResult> {
    // After ten errors in a row the server delays each by seconds. A call that ends well starts that count again.
    if (this.#wasRefused) await this.#connection.call(CHANNELS.volumes, words(GET_TIME), timeout);
    const code = await this.#connection.call(CHANNELS.volumes, words(GET_VOLUME_STATUS, id), timeout);
    this.#wasRefused = code !== 0 && code !== undefined;
    return code;
  }

  close(): void {
    this.#connection.close();
  }
}

/** Why a call failed, or undefined if it did not. */
export function errorOf(result: CallResult): string | undefined {
  if (result === undefined) return 'no answer in time';
  return result === 0 ? undefined : (ERRORS.get(result) ?? `error ${result}`);
}
