import { countCall } from './call-counts.js';
import type { Channel, Reply, RxConnection } from './connection.js';
import { type Fid, type FileCall, GET_TIME, giveUpCallbacks } from './file-calls.js';

/** A call that hangs on a disk keeps its channel and a thread, so a server loses at most this many threads to them. */
export const DISK_CHANNELS: readonly Channel[] = [0, 1, 2];
/** For calls that touch no disk. */
const SPARE_CHANNEL = 3;
/** In seconds. The server says at once that a channel is busy, so this only allows for lost packets. */
const LOOK_TIMEOUT = 1;

/** What became of a channel's last call: it has ended, or a thread is stuck in it while the server serves others. */
export type ChannelState = 'free' | 'hung' | 'unknown';

/** Makes calls that reach a file server's disks. Its connection is its own, so that they never hold up a probe. */
export class DiskClient {
  readonly #refused = new Set<Channel>();

  constructor(private readonly connection: RxConnection) {}

  /** Undefined if no answer came in time. The call is never made twice. */
  async request(channel: Channel, call: FileCall<unknown>, timeout: number): Promise<Reply | undefined> {
    // After ten errors in a row the server delays each by seconds. A call that ends well starts that count again.
    if (this.#refused.delete(channel)) await this.#send(channel, GET_TIME, timeout);
    const reply = await this.#send(channel, call, timeout);
    if (reply?.code) this.#refused.add(channel);
    return reply;
  }

  /** Tells a hung disk from lost packets and from a hung server, after a call has had no answer. */
  async look(channel: Channel, timeout: number): Promise<ChannelState> {
    if (await this.#send(channel, GET_TIME, Math.min(timeout, LOOK_TIMEOUT))) return 'free';
    const isHung = this.connection.isBusy(channel) && (await this.#send(SPARE_CHANNEL, GET_TIME, timeout));
    return isHung ? 'hung' : 'unknown';
  }

  /** A callback that outlived this process would make the file's next writer wait for an answer. */
  async giveUpCallbacks(fids: Fid[], timeout: number): Promise<void> {
    if (fids.length > 0) await this.#send(SPARE_CHANNEL, giveUpCallbacks(fids), timeout);
  }

  close(): void {
    this.connection.close();
  }

  async #send(channel: Channel, call: FileCall<unknown>, timeout: number): Promise<Reply | undefined> {
    const replied = this.connection.request(channel, call.request, timeout);
    const ended = replied.then((reply) => reply?.code);
    await countCall(this.connection.peer.address, call.operation, ended);
    return replied;
  }
}
