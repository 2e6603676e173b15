import pLimit from 'p-limit';
import { PORTS } from '../ports.js';
import { countCall } from './call-counts.js';
import { UNKNOWN_OPCODE } from './callback-service.js';
import { type CallResult, type Channel, RxConnection } from './connection.js';
import { DiskClient } from './disk-client.js';
import { FILE_SERVICE, type FileCall, GET_TIME, getVolumeStatus } from './file-calls.js';
import type { RxSocket } from './socket.js';

/** Volumes have a channel of their own, so that a call stuck on one disk does not make the whole server look hung. */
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

/** The two calls that probe a file server. Both need a thread and no rights, and take no callback. */
export class FileService {
  readonly #connection: RxConnection;
  readonly #inTurn = pLimit(1);
  #wasRefused = false;
  #disks?: DiskClient;

  constructor(
    private readonly socket: RxSocket,
    readonly address: string,
  ) {
    this.#connection = new RxConnection(socket, { address, port: PORTS.fileserver }, FILE_SERVICE);
  }

  /** For canary volumes. */
  get disks(): DiskClient {
    return (this.#disks ??= new DiskClient(new RxConnection(this.socket, this.#connection.peer, FILE_SERVICE)));
  }

  /** It names no volume. A server that no longer has this call says so from a thread, which is as good. */
  async getTime(timeout: number): Promise<CallResult> {
    const code = await this.#call(CHANNELS.server, GET_TIME, timeout);
    return code === UNKNOWN_OPCODE ? 0 : code;
  }

  /** Each that succeeds counts as an access, and moves the volume's Last Access. */
  getVolumeStatus(id: number, timeout: number): Promise<CallResult> {
    return this.#inTurn(() => this.#getVolumeStatus(id, timeout));
  }

  async #getVolumeStatus(id: number, timeout: number): Promise<CallResult> {
    // After ten errors in a row the server delays each by seconds. A call that ends well starts that count again.
    if (this.#wasRefused) await this.#call(CHANNELS.volumes, GET_TIME, timeout);
    const code = await this.#call(CHANNELS.volumes, getVolumeStatus(id), timeout);
    this.#wasRefused = code !== 0 && code !== undefined;
    return code;
  }

  close(): void {
    this.#connection.close();
    this.#disks?.close();
  }

  #call(channel: Channel, { operation, request }: FileCall<unknown>, timeout: number): Promise<CallResult> {
    return countCall(this.address, operation, this.#connection.call(channel, request, timeout));
  }
}

/** Why a call failed, or undefined if it did not. */
export function errorOf(result: CallResult): string | undefined {
  if (result === undefined) return 'no answer in time';
  return result === 0 ? undefined : (ERRORS.get(result) ?? `error ${result}`);
}
