/** The file server's calls that a canary needs. Each request fits in one packet. */
import { words } from './packet.js';

export const FILE_SERVICE = 1;

export type Fid = [volume: number, vnode: number, uniquifier: number];

export interface FileCall<T> {
  /** As xstat names it. */
  operation: string;
  request: Buffer;
  /** How many accesses the volume counts for it: one for each file or directory that it looks up. */
  accesses: number;
  /** It throws a RangeError if the answer is too short. */
  read(answer: Buffer): T;
}

export interface VolumeStatus {
  name: string;
  isWritable: boolean;
  usedKilobytes: number;
}

export interface FileStatus {
  isFile: boolean;
  length: number;
  /** It rises with each write. */
  version: number;
  /** The caller's rights, as bits of RIGHTS. */
  rights: number;
  /** The time that the last writer gave the file. */
  modifiedAt: number;
  /** The server's own time at the last change. */
  changedAt: number;
}

export const RIGHTS = { r: 1, w: 2, i: 4, l: 8, d: 16, k: 32, a: 64 } as const;

const ROOT_VNODE = 1;
/** The server looks up a file, then its directory for the ACL, and then the file again. */
const FILE_ACCESSES = 3;
const SET_TIME_AND_MODE = 1 | 8;
const FILE_MODE = 0o644;

const nothing = (): undefined => undefined;

export function rootOf(volume: number): Fid {
  return [volume, ROOT_VNODE, 1];
}

export const GET_TIME: FileCall<undefined> = { operation: 'GetTime', request: words(153), accesses: 0, read: nothing };

export function getVolumeStatus(id: number): FileCall<VolumeStatus> {
  return {
    operation: 'GetVolumeStatus',
    request: words(149, id),
    accesses: 1,
    read: (answer) => ({
      isWritable: wordOf(answer, 6) === 1,
      usedKilobytes: wordOf(answer, 9),
      name: answer.toString('latin1', 4 * 13, 4 * 13 + wordOf(answer, 12)),
    }),
  };
}

/** It takes a callback. */
export function fetchStatus(fid: Fid): FileCall<FileStatus> {
  return { operation: 'FetchStatus', request: words(132, ...fid), accesses: FILE_ACCESSES, read: readStatus };
}

/** Reads the first bytes of a file or of the root directory. It takes a callback. */
export function fetchData(fid: Fid, mostBytes: number): FileCall<FileStatus & { data: Buffer }> {
  return {
    operation: 'FetchData',
    request: words(65_537, ...fid, 0, 0, 0, mostBytes),
    accesses: fid[1] === ROOT_VNODE ? 1 : FILE_ACCESSES,
    read(answer) {
      const end = 8 + wordOf(answer, 1);
      return { ...readStatus(answer.subarray(end)), data: answer.subarray(8, end) };
    },
  };
}

/** Replaces the file's content. */
export function storeData(fid: Fid, data: Buffer, modifiedAt: number): FileCall<FileStatus> {
  const [position, length] = [words(0, 0), words(0, data.length)];
  return {
    operation: 'StoreData',
    request: Buffer.concat([words(65_538, ...fid), attributes(modifiedAt), position, length, length, data]),
    accesses: FILE_ACCESSES,
    read: readStatus,
  };
}

/** It fails if the name is taken, and takes a callback on the new file. */
export function createFile(directory: Fid, name: string, modifiedAt: number): FileCall<Fid> {
  return {
    operation: 'CreateFile',
    request: Buffer.concat([words(137, ...directory), xdrString(name), attributes(modifiedAt)]),
    accesses: 1,
    read: (answer) => [directory[0], wordOf(answer, 1), wordOf(answer, 2)],
  };
}

export function removeFile(directory: Fid, name: string): FileCall<undefined> {
  const request = Buffer.concat([words(136, ...directory), xdrString(name)]);
  return { operation: 'RemoveFile', request, accesses: 2, read: nothing };
}

export function giveUpCallbacks(fids: Fid[]): FileCall<undefined> {
  const request = words(147, fids.length, ...fids.flat(), 0);
  return { operation: 'GiveUpCallbacks', request, accesses: 0, read: nothing };
}

function readStatus(answer: Buffer): FileStatus {
  return {
    isFile: wordOf(answer, 1) === 1,
    length: wordOf(answer, 3),
    version: wordOf(answer, 4),
    rights: wordOf(answer, 7),
    modifiedAt: wordOf(answer, 13),
    changedAt: wordOf(answer, 14),
  };
}

function attributes(modifiedAt: number): Buffer {
  return words(SET_TIME_AND_MODE, modifiedAt, 0, 0, FILE_MODE, 0);
}

function xdrString(text: string): Buffer {
  return Buffer.concat([words(text.length), Buffer.from(text, 'latin1'), Buffer.alloc(-text.length & 3)]);
}

function wordOf(answer: Buffer, index: number): number {
  return answer.readUInt32BE(4 * index);
}
