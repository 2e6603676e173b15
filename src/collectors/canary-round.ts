/**
 * One use of a canary volume. Nothing is remembered from the round before, and every exporter uses the same few names,
 * so neither a restore, a crash nor a second exporter can make it write in the wrong place or leave more and more files.
 */
import { randomBytes, randomInt } from 'node:crypto';
import { readDirectory } from '../afs/rx/directory.js';
import type { Reply } from '../afs/rx/connection.js';
import {
  createFile,
  fetchData,
  fetchStatus,
  type Fid,
  type FileCall,
  type FileStatus,
  getVolumeStatus,
  removeFile,
  RIGHTS,
  rootOf,
  storeData,
} from '../afs/rx/file-calls.js';
import { errorOf } from '../afs/rx/file-service.js';
import { type CanaryOperation, type CanaryReading, type CanarySite, MOST_CANARY_BYTES } from '../cell/canary.js';
import { now } from '../clock.js';
import { formatBytes } from '../text/format.js';

/** This file stays, so that writes and reads can be tried when no file can be made. */
export const KEPT_NAME = 'afs-exporter.canary';
/** A file of one of these names lasts for one round. There are several, for exporters whose rounds overlap. */
export const BRIEF_NAMES = [1, 2, 3, 4].map((number) => `afs-exporter.new${number}`);
/**
 * The time of modification, a day in 2001, that marks a file as the exporter's own. It is set in the very call that makes
 * or writes the file, and a write by anybody else changes it.
 */
export const OWN_MARK = 1_000_017_000;
/** In seconds. A brief file that is older was left by an exporter that crashed or lost an answer. */
const LEFT_AFTER = 30;
const DATA_BYTES = 512;
const MOST_DIRECTORY_BYTES = 8192;
const NEEDED_RIGHTS = RIGHTS.r | RIGHTS.l | RIGHTS.i | RIGHTS.d;

const [NO_SUCH_FILE, IO_ERROR, NAME_TAKEN, NO_SUCH_VNODE] = [2, 5, 17, 102];

const CLOSED = 'its ACL does not give the exporter the rights rlidw';
const OVER_QUOTA = 'it is over its quota';
const SETUP_FAULTS = new Map([
  [1, CLOSED],
  [13, CLOSED],
  [109, OVER_QUOTA],
  [122, OVER_QUOTA],
]);

/** The server gives the same few codes for many faults of a disk, so these words name no one cause. */
const DISK_FAULTS = new Map([
  [NO_SUCH_FILE, 'the server cannot open the file'],
  [IO_ERROR, 'the disk gave an error'],
  [28, 'the server cannot make a file: the partition is out of space or inodes, read-only or failing'],
  [30, 'the server takes no writes'],
  [108, 'the partition is full, or its disk refuses the write'],
  [112, "the server cannot read the volume's index"],
]);

/** The volume needs salvage, is not there, is out of service, off-line, busy or moved, or is being salvaged. */
const VOLUME_AWAY = [101, 103, 105, 106, 110, 111, 113];
/** Those of them that a disk error can lead to. */
export const OUT_OF_SERVICE = [101, 103, 106, 110, 113];
const SALVAGE = [101, 113];

/** Why a round ended early. */
export type Interruption =
  | { kind: 'setup'; reason: string }
  /**
   * With a code, the server has refused the volume or the call. Without, another writer came between two calls.
   * `isPutOut` says that a change of this round has put the volume out of service.
   */
  | { kind: 'away'; reason: string; code?: number; isPutOut?: boolean }
  | { kind: 'unanswered'; operation: CanaryOperation; since: number };

export interface RoundResult {
  operations: CanaryReading['operations'];
  interruption?: Interruption;
  /** The files that the server may now hold a callback on. */
  callbacks: Fid[];
}

/** Undefined if no answer came in time. */
export type Send = (call: FileCall<unknown>) => Promise<Reply | undefined>;

export async function useCanary(site: Pick<CanarySite, 'volume' | 'id'>, send: Send): Promise<RoundResult> {
  const round = new Round(rootOf(site.id), send);
  const { operations, callbacks } = round;
  try {
    await round.run(site.volume);
    return { operations, callbacks };
  } catch (error) {
    if (error instanceof Interrupted) return { operations, callbacks, interruption: error.interruption };
    throw error;
  }
}

class Interrupted extends Error {
  constructor(readonly interruption: Interruption) {
    super(interruption.kind);
  }
}

function setupFault(reason: string): never {
  throw new Interrupted({ kind: 'setup', reason });
}

function overtaken(): never {
  throw new Interrupted({ kind: 'away', reason: 'its files changed during the test' });
}

class Round {
  readonly operations: CanaryReading['operations'] = {};
  readonly callbacks: Fid[] = [];
  readonly #data = Buffer.from(
    `${randomBytes(DATA_BYTES / 2)
      .toString('hex')
      .slice(1)}\n`,
  );

  constructor(
    private readonly root: Fid,
    private readonly send: Send,
  ) {}

  async run(volume: string): Promise<void> {
    await this.#use(volume);
    // Only the next call shows whether a failed change has put the volume out of service. A write always has one.
    if (this.operations.create?.error !== undefined) await this.#call('read', getVolumeStatus(this.root[0]));
  }

  async #use(volume: string): Promise<void> {
    const files = await this.#open(volume);
    if (!files) return;
    const kept = files.get(KEPT_NAME) ?? (await this.#create(KEPT_NAME));
    const before = kept && (await this.#status(kept));
    if (!kept || !before) return;
    if (!isOwn(before))
      setupFault(`it holds a file called ${KEPT_NAME} that the exporter did not write; remove or rename that file`);
    const written = await this.#call('write', storeData(kept, this.#data, OWN_MARK));
    const read = await this.#call('read', fetchData(kept, DATA_BYTES));
    // If the version has moved on, another exporter has written since.
    if (written && read?.version === written.version && !read.data.equals(this.#data))
      this.#fail('read', IO_ERROR, 'it gave back other data than was written');
    await this.#createAndRemove(files, (written ?? before).changedAt);
  }

  /** Makes sure that the volume is a canary, and lists its files. */
  async #open(volume: string): Promise<Map<string, Fid> | undefined> {
    const status = await this.#call('read', getVolumeStatus(this.root[0]));
    if (!status) return undefined;
    if (status.name !== volume || !status.isWritable) setupFault('the file server has another volume under its id');
    if (status.usedKilobytes * 1024 > MOST_CANARY_BYTES)
      setupFault(`it holds over ${formatBytes(MOST_CANARY_BYTES)}, so it may be somebody's volume`);
    this.callbacks.push(this.root);
    const directory = await this.#call('read', fetchData(this.root, MOST_DIRECTORY_BYTES));
    if (!directory) return undefined;
    if ((directory.rights & NEEDED_RIGHTS) !== NEEDED_RIGHTS) setupFault(CLOSED);
    if (directory.length > MOST_DIRECTORY_BYTES) setupFault("it holds many files, so it may be somebody's volume");
    const entries = readDirectory(directory.data) ?? setupFault('its root directory is damaged; salvage it');
    return new Map([...entries].map(([name, entry]) => [name, [this.root[0], ...entry]]));
  }

  async #createAndRemove(files: Map<string, Fid>, serverTime: number): Promise<void> {
    const free: string[] = [];
    let strangers = 0;
    for (const name of BRIEF_NAMES) {
      const fid = files.get(name);
      const status = fid && (await this.#status(fid));
      if (!fid) free.push(name);
      else if (status && !isOwn(status)) strangers++;
      else if (status && Math.abs(serverTime - status.changedAt) > LEFT_AFTER) await this.#remove(name);
    }
    if (strangers === BRIEF_NAMES.length)
      setupFault(
        `it holds files called ${BRIEF_NAMES.join(', ')} that the exporter did not write; remove or rename them`,
      );
    if (this.operations.create?.error !== undefined) return;
    const name = free[randomInt(free.length || 1)] ?? overtaken();
    const fid = await this.#create(name);
    if (!fid) return;
    // The kept file already has its block, so only a write to a new file finds that the partition is full.
    await this.#call('write', storeData(fid, this.#data, OWN_MARK));
    await this.#remove(name);
  }

  #status(fid: Fid): Promise<FileStatus | undefined> {
    this.callbacks.push(fid);
    return this.#call('read', fetchStatus(fid));
  }

  async #create(name: string): Promise<Fid | undefined> {
    const fid = await this.#call('create', createFile(this.root, name, OWN_MARK));
    if (fid) this.callbacks.push(fid);
    return fid;
  }

  async #remove(name: string): Promise<void> {
    await this.#call('create', removeFile(this.root, name));
  }

  /** Makes a call as a part of an operation. Undefined if the call failed, which then fails the operation. */
  async #call<T>(operation: CanaryOperation, call: FileCall<T>): Promise<T | undefined> {
    const since = now();
    const reply = await this.send(call);
    if (!reply) throw new Interrupted({ kind: 'unanswered', operation, since });
    (this.operations[operation] ??= { seconds: 0 }).seconds += now() - since;
    const { code, body } = reply;
    if (code === 0) return readAnswer(call, body);
    const fault = SETUP_FAULTS.get(code);
    if (fault !== undefined) setupFault(fault);
    if (code === NAME_TAKEN || code === NO_SUCH_VNODE) overtaken();
    if (code === NO_SUCH_FILE && call.operation === 'RemoveFile') overtaken();
    // A negative code is about the server or the connection, and says nothing of the partition.
    if (code < 0 || VOLUME_AWAY.includes(code)) {
      const isPutOut = this.#isPutOut(operation, code);
      throw new Interrupted({ kind: 'away', reason: errorOf(code) ?? '', code, isPutOut });
    }
    this.#fail(operation, code, DISK_FAULTS.get(code) ?? `error ${code}`);
    return undefined;
  }

  #isPutOut(refused: CanaryOperation, code: number): boolean {
    const { write, create } = this.operations;
    if ((write?.error ?? create?.error) !== undefined) return OUT_OF_SERVICE.includes(code);
    return refused !== 'read' && SALVAGE.includes(code);
  }

  #fail(operation: CanaryOperation, code: number, error: string): void {
    this.operations[operation] = { seconds: 0, code, error, ...this.operations[operation] };
  }
}

function isOwn({ isFile, modifiedAt, length }: FileStatus): boolean {
  return isFile && modifiedAt === OWN_MARK && length <= DATA_BYTES;
}

function readAnswer<T>(call: FileCall<T>, body: Buffer): T {
  try {
    return call.read(body);
  } catch {
    throw new Interrupted({ kind: 'away', reason: `the server's answer to ${call.operation} was not understood` });
  }
}
