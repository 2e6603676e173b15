import { isUtf8 } from 'node:buffer';
import type { Command } from '../command.js';
import { comparePartitions } from '../partition.js';
import { volscanTable, type Row, type Scan } from './volscan-table.js';

export interface FoundPath {
  volume: string;
  /** From the volume's root. Printable: a backslash is doubled, and an odd byte is `\xNN`. */
  path: string;
}

export interface Found {
  count: number;
  /** The first hundred. */
  paths: FoundPath[];
}

/** The mount points of one partition that have the same target. */
export interface Mounts {
  /** A volume's name or id, as the mount point spells it. */
  target: string;
  cell?: string;
  count: number;
  /** The first three. */
  paths: FoundPath[];
}

export interface ModeScan {
  partition: string;
  setuid: Found;
  setgid: Found;
}

export interface AccessScan {
  partition: string;
  /** Directories in which system:anyuser may insert, delete, write or administer. */
  anyuserWritable: Found;
  mounts: Mounts[];
  /** Mount points left out of `mounts`, to bound its memory. */
  mountsOmitted: number;
}

export type ScanResult = ModeScan & AccessScan;

const MAX_PATHS = 100;
const MAX_PATHS_PER_TARGET = 3;
/** What one run may keep of mount points: some 400,000 targets with short paths. */
const MOUNT_BUDGET_BYTES = 128 * 2 ** 20;
const MOUNT_OVERHEAD_BYTES = 280;
const ANYUSER = '-101';

/** Set-uid and set-gid files. It is a run of its own, since -mask would hide directories and mount points too. */
export function volscanModes(partition?: string): Command<ModeScan[]> {
  return volscanTable(partition, () => ({
    find: ['file', '-mask', '06000'],
    columns: ['mode'],
    openPartition: noModes,
    addRow(scan, row) {
      const mode = parseInt(row.cells[0] ?? '', 8);
      if (mode & 0o4000) record(scan.setuid, row);
      if (mode & 0o2000) record(scan.setgid, row);
    },
  }));
}

/** Directories open to anyone, and mount points. It lists every partition that has a read/write volume. */
export function volscanAccess(partition?: string): Command<AccessScan[]> {
  return volscanTable(partition, accessScan);
}

/** Joins the two runs. Both must have succeeded: a partition that one of them lacks counts as having no finding. */
export function mergeScans(modes: ModeScan[], access: AccessScan[]): ScanResult[] {
  const partitions = new Set([...modes, ...access].map(({ partition }) => partition));
  return [...partitions].sort(comparePartitions).map((partition) => ({
    ...(modes.find((scan) => scan.partition === partition) ?? noModes(partition)),
    ...(access.find((scan) => scan.partition === partition) ?? noAccess(partition)),
  }));
}

function accessScan(): Scan<AccessScan> {
  const targets = new Map<string, Mounts>();
  let budget = MOUNT_BUDGET_BYTES;
  /** The last directory that was counted. Its negative entries follow its positive ones, and may undo that. */
  let counted: { fid: string; rights: string[] } | undefined;

  function addEntry(found: Found, row: Row, [sign, ...rights]: string): void {
    if (sign === '+' && counted?.fid !== row.fid) {
      const writing = rights.filter((right) => 'idwa'.includes(right));
      if (writing.length === 0) return;
      counted = { fid: row.fid, rights: writing };
      record(found, row);
    } else if (sign === '-' && counted?.fid === row.fid && counted.rights.every((right) => rights.includes(right))) {
      if (found.paths.length === found.count) found.paths.pop();
      found.count--;
      counted = undefined;
    }
  }

  function addMount(scan: AccessScan, row: Row, mount: string): void {
    // Between the type, # or %, and the closing dot.
    const spelling = printable(mount.slice(1, -1));
    const key = `${scan.partition} ${spelling}`;
    let mounts = targets.get(key);
    if (!mounts && budget > 0) {
      const colon = spelling.indexOf(':');
      const cell = colon > 0 ? spelling.slice(0, colon) : undefined;
      mounts = { target: spelling.slice(colon + 1), cell, count: 0, paths: [] };
      targets.set(key, mounts);
      scan.mounts.push(mounts);
      budget -= 2 * spelling.length;
    }
    if (!mounts) scan.mountsOmitted++;
    else if (mounts.count++ < MAX_PATHS_PER_TARGET && (budget > 0 || mounts.count === 1)) {
      const found = foundPath(row);
      mounts.paths.push(found);
      budget -= MOUNT_OVERHEAD_BYTES + found.path.length;
    }
  }

  return {
    find: ['acl', 'mount'],
    columns: ['desc', 'mode', 'aid', 'arights', 'mount'],
    openPartition: noAccess,
    addRow(scan, row) {
      const [kind, mode = '', id, rights = '', mount = ''] = row.cells;
      if (kind === 'acl' && id === ANYUSER) addEntry(scan.anyuserWritable, row, rights);
      // volscan goes by a link's text alone. Clients take one with an execute bit for a plain symbolic link.
      else if (kind === 'mount' && (parseInt(mode, 8) & 0o111) === 0) addMount(scan, row, mount);
    },
  };
}

function noModes(partition: string): ModeScan {
  return { partition, setuid: { count: 0, paths: [] }, setgid: { count: 0, paths: [] } };
}

function noAccess(partition: string): AccessScan {
  return { partition, anyuserWritable: { count: 0, paths: [] }, mounts: [], mountsOmitted: 0 };
}

function record(found: Found, row: Row): void {
  found.count++;
  if (found.paths.length < MAX_PATHS) found.paths.push(foundPath(row));
}

function foundPath({ volume, path, fid }: Row): FoundPath {
  return { volume: printable(volume), path: printable(path === '-' ? `(unnamed, fid ${fid})` : path) };
}

/** Keeps valid UTF-8, but for characters that a terminal would act on or not show. */
function printable(bytes: string): string {
  const buffer = Buffer.from(bytes, 'latin1');
  const encoding = isUtf8(buffer) ? 'utf8' : 'latin1';
  const odd = encoding === 'utf8' ? /[\\\p{C}\p{Zl}\p{Zp}]/gu : /\\|[^ -~]/g;
  return buffer.toString(encoding).replace(odd, (character) => {
    if (character === '\\') return '\\\\';
    return Buffer.from(character, encoding).toString('hex').replace(/../g, '\\x$&');
  });
}
