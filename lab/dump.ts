const END = Buffer.concat([Buffer.from([4]), word('', 0x3a214b6e)]);

/**
 * Turns the `vos dump` of a new, empty volume into one that holds a file of that size, for `vos restore`.
 * It is how a volume gets data with no AFS client. The root directory is opened to system:anyuser.
 * The file is vnode 2 and has no name, so a salvage would call it an orphan.
 */
export function withFile(emptyDump: Buffer, kilobytes: number): Buffer {
  if (!emptyDump.subarray(-END.length).equals(END)) throw new Error('not a whole dump');
  const body = Buffer.from(emptyDump.subarray(0, -END.length));
  overwrite(body, word('d', 2), word('d', 2 + kilobytes)); // the header's size in K
  overwrite(body, allRightsFor(-204), allRightsFor(-101)); // system:administrators becomes system:anyuser
  return Buffer.concat([body, fileVnode(kilobytes * 1024), END]);
}

function fileVnode(bytes: number): Buffer {
  return Buffer.concat([
    word('\x03', 2), // vnode number
    word('', 1), // uniquifier
    Buffer.from('t\x01l\x00\x01b\x01\xa4', 'latin1'), // a file, one link, mode 644
    word('v', 1), // data version
    word('p', 1), // parent
    word('f', bytes),
    Buffer.alloc(bytes),
  ]);
}

function allRightsFor(group: number): Buffer {
  return Buffer.concat([word('', group), word('', 127)]);
}

function word(tag: string, value: number): Buffer {
  const bytes = Buffer.alloc(tag.length + 4, tag);
  bytes.writeInt32BE(value, tag.length);
  return bytes;
}

function overwrite(dump: Buffer, old: Buffer, replacement: Buffer): void {
  const at = dump.indexOf(old);
  if (at < 0) throw new Error('not the dump of a new, empty volume');
  replacement.copy(dump, at);
}
