import { type LocatedPattern, matcherOf, refuseSlowPattern } from '../text/bounded-match.js';
import { located } from '../text/input-error.js';
import { escapeCharacter } from '../text/scanner.js';
import { posixPattern } from './posix-pattern.js';

export interface NameSelection {
  prefix: readonly string[];
  xprefix: readonly string[];
  exclude: boolean;
}

/** A site of a VLDB entry. `onServer` says whether it is on the server that the filter names. */
export interface BackupSite {
  kind: 'rw' | 'ro' | 'bk';
  onServer: boolean;
  partition: string;
}

export interface SiteFilter {
  /** Whether a server is named. */
  server: boolean;
  partition?: string;
}

/**
 * Selects names as `vos backupsys` does: those that match a prefix (or all, with none) and no xprefix.
 * `exclude` reverses the whole result, so by itself it selects nothing.
 * Both steps throw an InputError: this one for a bad pattern, the returned one for a pattern that takes too long.
 */
export function compileSelection({ prefix, xprefix, exclude }: NameSelection): (names: readonly string[]) => boolean[] {
  const match = matcherOf([
    ...prefix.map((source) => compilePrefix(source, 'prefix')),
    ...xprefix.map((source) => compilePrefix(source, 'xprefix')),
  ]);
  return (names) =>
    match(names).map((matches) => {
      const included = prefix.length === 0 || matches.length > 0;
      return (included && matches.every((index) => index < prefix.length)) !== exclude;
    });
}

function compilePrefix(source: string, where: string): LocatedPattern {
  if (!source.startsWith('^')) {
    return { regexp: new RegExp(`^${Array.from(source, escapeCharacter).join('')}`, 'u'), where, source };
  }
  const pattern = { regexp: located(where, () => posixPattern(source)), where, source };
  refuseSlowPattern(pattern);
  return pattern;
}

/** Whether `vos backupsys -server -partition` backs up an entry that has these sites, in the VLDB's order. */
export function backupSiteMatches(sites: readonly BackupSite[], filter: SiteFilter): boolean {
  const readWrite = sites.find(({ kind }) => kind === 'rw');
  if (!readWrite || !dryRunLists(sites, filter) || (filter.server && !readWrite.onServer)) return false;
  // vos takes partition number 0 for "none given" here, so any site on /vicepa will do.
  return filter.partition === undefined || filter.partition === '/vicepa' || filter.partition === readWrite.partition;
}

/**
 * Whether the vlserver offers the entry to vos. `-dryrun` prints all of these, which is more than a real run backs up.
 * A site of any kind counts, but of a named server's sites only the first.
 */
export function dryRunLists(sites: readonly BackupSite[], { server, partition }: SiteFilter): boolean {
  if (!server) return partition === undefined || sites.some((site) => site.partition === partition);
  const first = sites.find(({ onServer }) => onServer);
  return first !== undefined && (partition === undefined || first.partition === partition);
}
