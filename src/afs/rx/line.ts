import { now } from '../../clock.js';
import type { Reply, RxConnection } from './connection.js';
import { FLAGS, PACKET_TYPES, words } from './packet.js';
import { resendUntil, within } from './resend.js';
import type { Peer, RxSocket } from './socket.js';

/** What a debug packet can ask for. */
export const DEBUG = { heading: 1, busyConnection: 2, anyConnection: 3, stats: 4, peer: 5 } as const;

export interface LineOptions {
  socket: RxSocket;
  peer: Peer;
  /** For calls. It outlasts the question, so that a call takes the place of one that still waits for a thread. */
  connection: () => RxConnection;
  /** In seconds, for the whole question. */
  timeout: number;
  /** Any of them cancels the question. */
  signals?: AbortSignal[];
}

/**
 * One question's way to one service over the exporter's own socket. It does one thing at a time, and each gives
 * undefined once the question has timed out or been cancelled.
 */
export class RxLine {
  ending?: 'timeout' | 'cancelled';
  /** Of the last debug packet that was answered, in seconds. */
  roundTrip = 0;
  readonly #deadline: number;
  readonly #id: ReturnType<RxSocket['open']>;
  #packets = 0;
  #onAnswer?: (body: Buffer) => void;
  #interrupt?: () => void;

  constructor(private readonly options: LineOptions) {
    this.#deadline = now() + options.timeout;
    // The server sends the header back, so the call number tells which packet it answers.
    this.#id = options.socket.open(({ callNumber, body }) => callNumber === this.#packets && this.#onAnswer?.(body));
    for (const signal of options.signals ?? []) {
      if (signal.aborted) this.#cancel();
      signal.addEventListener('abort', this.#cancel);
    }
  }

  /** The Rx listener answers this itself, with no thread. `index` counts connections or peers from 0. */
  debug(what: number, index = 0): Promise<Buffer | undefined> {
    return this.#exchange(PACKET_TYPES.debug, words(what, index));
  }

  version(): Promise<Buffer | undefined> {
    return this.#exchange(PACKET_TYPES.version, Buffer.alloc(1));
  }

  /** A call that changes nothing. It needs a thread. */
  call(body: Buffer): Promise<Reply | undefined> {
    return this.#inTime((left) => this.options.connection().request(0, body, left, { isRepeatable: true }));
  }

  async pause(seconds: number): Promise<void> {
    await this.#inTime(async (left, interrupted) => {
      await within(Math.min(seconds, left), interrupted);
      return seconds < left || undefined;
    });
  }

  close(): void {
    this.#id.close();
    for (const signal of this.options.signals ?? []) signal.removeEventListener('abort', this.#cancel);
  }

  #exchange(type: number, body: Buffer): Promise<Buffer | undefined> {
    const { socket, peer } = this.options;
    const header = { cid: this.#id.cid, callNumber: ++this.#packets, seq: 0, flags: FLAGS.lastPacket, serviceId: 0 };
    let sentAt = 0;
    const answered = new Promise<Buffer>((resolve) => {
      this.#onAnswer = (answer) => {
        this.roundTrip = now() - sentAt;
        this.#onAnswer = undefined;
        resolve(answer);
      };
    });
    return this.#inTime((left, interrupted) =>
      resendUntil(Promise.race([answered, interrupted]), left, () => {
        sentAt = now();
        socket.send(peer, { ...header, type, body });
      }),
    );
  }

  async #inTime<T>(
    step: (secondsLeft: number, interrupted: Promise<undefined>) => Promise<T | undefined>,
  ): Promise<T | undefined> {
    const left = this.#deadline - now();
    const interrupted = new Promise<undefined>((resolve) => (this.#interrupt = () => resolve(undefined)));
    const result = this.ending || left <= 0 ? undefined : await Promise.race([step(left, interrupted), interrupted]);
    if (result === undefined) this.ending ??= 'timeout';
    return result;
  }

  readonly #cancel = (): void => {
    this.ending ??= 'cancelled';
    this.#interrupt?.();
  };
}
