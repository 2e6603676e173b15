import { words } from './packet.js';

/** A string goes as its length, and then its bytes up to a whole word. */
export function xdrString(text: string): Buffer {
  const bytes = Buffer.from(text, 'latin1');
  return Buffer.concat([words(bytes.length), bytes, Buffer.alloc((4 - (bytes.length % 4)) % 4)]);
}

/** The string that an answer begins with, if it is whole. */
export function stringIn(body: Buffer): string | undefined {
  const end = body.length < 4 ? Infinity : 4 + body.readUInt32BE(0);
  return end <= body.length ? body.toString('utf8', 4, end) : undefined;
}
