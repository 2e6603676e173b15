import { detach } from '../../text/detach.js';
import type { Command, Parser } from '../command.js';
import type { Failure } from '../failure.js';
import { partitionName } from '../partition.js';
import { counterIn, integerAt, ownText, withoutPort } from './text.js';
import type { VolumeKind } from './volume.js';

/** vos prints an id only while the entry says that such a volume exists, though all three are always reserved. */
export interface VldbEntry {
  name: string;
  rwId?: number;
  roId?: number;
  backupId?: number;
  /** The clone of a release that is running or has failed. */
  cloneId?: number;
  sites: Site[];
  /** `move`, `release`, `backup`, `delete`, `dump` or `unknown`. `vos lock` shows as `delete`. */
  lock?: string;
}

export interface Site {
  host: string;
  partition: string;
  kind: VolumeKind;
  release?: 'not_released' | 'old_release' | 'new_release';
}

const SITE = /^server (\S+) partition (\S+) (RW|RO|BK) Site(?: +-- (Not released|Old release|New release))?/;
const KINDS: Record<string, VolumeKind> = { RW: 'rw', RO: 'ro', BK: 'bk' };
const RELEASES: Record<string, Site['release']> = {
  'Not released': 'not_released',
  'Old release': 'old_release',
  'New release': 'new_release',
};
const MAX_ENTRIES = 5_000_000;
const MAX_SITES = 255;
const MAX_KNOWN_SITES = 50_000;

/** Streams the whole database, unsorted, and gives its count. The entries are all of it only if the run succeeds. */
export function listvldb(onEntry: (entry: VldbEntry) => void): Command<number> {
  // To sort, vos would first hold every entry in memory.
  const args = ['listvldb', '-nosort'];
  return { tool: 'vos', args, optionalFlags: ['-noresolve'], maxBytes: 2 * 2 ** 30, parser: () => parser(onEntry) };
}

/** One entry, by its name. For a name that the VLDB lacks, the failure is one that `isNoSuchEntry` knows. */
export function vldbEntry(name: string): Command<VldbEntry> {
  return {
    tool: 'vos',
    args: ['listvldb', '-name', name],
    operands: [name],
    optionalFlags: ['-noresolve'],
    parser() {
      let value: VldbEntry | undefined;
      const entries = parser((entry) => (value = entry));
      return {
        line: (line) => entries.line(line),
        end(finished) {
          const parsed = entries.end(finished);
          if ('problem' in parsed) return { problem: parsed.problem };
          return value && parsed.value === 1 ? { value } : { problem: 'it does not give one entry' };
        },
      };
    },
  };
}

export function isNoSuchEntry({ message }: Failure): boolean {
  return message.includes('VLDB: no such entry');
}

function parser(onEntry: (entry: VldbEntry) => void): Parser<number> {
  const knownSites = new Map<string, Site | undefined>();
  let entry: VldbEntry | undefined;
  let siteCount = NaN;
  /** The last line at the margin. It proves to be a name when an entry's lines follow. */
  let name: string | undefined;
  let firstLine: string | undefined;
  let count = 0;
  let total: number | undefined;
  let problem: string | undefined;

  function finish(): void {
    if (!entry) return;
    const ids = (entry.rwId ?? 0) + (entry.roId ?? 0) + (entry.backupId ?? 0) + (entry.cloneId ?? 0);
    if (count >= MAX_ENTRIES) {
      problem ??= `it has over ${MAX_ENTRIES} entries`;
    } else if (entry.sites.length === siteCount && !Number.isNaN(ids)) {
      count++;
      onEntry(entry);
    } else {
      problem ??= `the entry of ${entry.name} is not whole`;
    }
    entry = undefined;
  }

  function start(): VldbEntry | undefined {
    if (name === undefined) return entry;
    finish();
    entry = {
      name: ownText(name.endsWith(' ') ? name.slice(0, -1) : name),
      rwId: undefined,
      roId: undefined,
      backupId: undefined,
      cloneId: undefined,
      sites: [],
      lock: undefined,
    };
    siteCount = NaN;
    name = undefined;
    return entry;
  }

  /** A cell has few distinct sites, so each is parsed once and shared. */
  function addSite(line: string, { sites }: VldbEntry): void {
    let site = knownSites.get(line);
    if (!site) {
      const key = detach(line);
      site = readSite(key);
      if (site && knownSites.size < MAX_KNOWN_SITES) knownSites.set(key, site);
    }
    if (site && sites.length <= MAX_SITES) sites.push(site);
  }

  function readIndented(line: string): void {
    if (line.startsWith('server ')) {
      if (entry) addSite(line, entry);
    } else if (line.startsWith('number of sites ->')) {
      if (start()) siteCount = integerAt(line, 18);
    } else if (/^(RWrite|ROnly|Backup|RClone): /.test(line)) {
      const started = start();
      if (started) readIds(line, started);
    } else if (entry && line.startsWith('Volume is ')) {
      const operation = /^Volume is locked for a (move|release|backup|delete|dump)\b/.exec(line)?.[1];
      if (operation !== undefined && (entry.lock ?? 'unknown') === 'unknown') entry.lock = operation;
      else if (/locked/i.test(line)) entry.lock ??= 'unknown';
    }
  }

  return {
    line(line) {
      firstLine ??= line;
      if (line === '') return;
      if (line.charCodeAt(0) <= 32) readIndented(line.trimStart());
      else if (line.startsWith('Total entries: ')) total = counterIn(line, /^Total entries: (\d+)\s*$/);
      else name = line;
    },
    records: () => count,
    end(finished) {
      // Without the totals, the last entry may have lost its lock.
      if (finished && (total !== undefined || firstLine === '')) finish();
      // One entry, or a quiet listing, begins with a blank line and has neither heading nor totals.
      if (firstLine === '' && count > 0 && name === undefined) total ??= count;
      if (total === undefined) problem ??= 'it is cut off before its totals';
      else if (total !== count) problem ??= `its totals say ${total} entries, but it has ${count}`;
      return problem === undefined ? { value: count } : { problem };
    },
  };
}

function readIds(line: string, entry: VldbEntry): void {
  entry.rwId = idAfter(line, 'RWrite:');
  entry.roId = idAfter(line, 'ROnly:');
  entry.backupId = idAfter(line, 'Backup:');
  entry.cloneId = idAfter(line, 'RClone:');
}

function idAfter(line: string, label: string): number | undefined {
  const at = line.indexOf(label);
  return at < 0 ? undefined : integerAt(line, at + label.length);
}

function readSite(line: string): Site | undefined {
  const [, host = '', name = '', type = '', flag = ''] = SITE.exec(line) ?? [];
  const partition = partitionName(name);
  const kind = KINDS[type];
  if (partition === undefined || kind === undefined) return undefined;
  return { host: withoutPort(host), partition, kind, release: RELEASES[flag] };
}
