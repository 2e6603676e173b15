import type { Command, Parsed } from '../command.js';
import { counterIn, ownText, unsigned, withoutPort } from './text.js';

/** An epoch and a counter: `.10` is newer than `.9`. */
export type DbVersion = [number, number];

export interface UbikStatus {
  /** All that it has, by its own account. Old servers give none. */
  addresses: string[];
  isSyncSite: boolean;
  isClone: boolean;
  /** For 75 s after it has started, a server answers and may be current, but votes for nobody. */
  hasYetToVote?: true;
  /** Only the sync site has one. */
  recoveryState?: number;
  /** It is the sync site, and has found and fetched the best database. Never so for a follower. */
  hasQuorum: boolean;
  /** The sync site as this server knows it, which may be itself. */
  syncHost?: string;
  version: DbVersion;
  syncVersion?: DbVersion;
  /** The server's clock minus ours. */
  clockSkewSeconds: number;
  /** The other servers. Only the sync site lists them, and the only server of a cell has none. */
  peers: UbikPeer[];
}

export interface UbikPeer {
  addresses: string[];
  up: boolean;
  current: boolean;
  /** It has a copy, and no vote. */
  isClone: boolean;
}

const QUORUM_BITS = 0x1 | 0x2 | 0x4;
/** Ubik itself disowns a sync site that has sent no beacon for this long, but udebug goes on printing it. */
const SYNC_HOST_SECONDS = 60;

export function udebug(host: string, port: number): Command<UbikStatus> {
  const operands = [host, String(port)];
  return {
    tool: 'udebug',
    args: operands,
    operands,
    parser() {
      let text = '';
      return { line: (line) => (text += `${line}\n`), end: () => readStatus(ownText(text)) };
    },
  };
}

function readStatus(text: string): Parsed<UbikStatus> {
  const [own = '', ...others] = text.split(/^Server ?\(/m);
  const role = /^I am (sync site|not sync site|a clone)/m.exec(own)?.[1];
  const differential = /\(time differential (-?\d{1,12}) secs\)/.exec(own)?.[1];
  const version = versionIn(own, /^Local db version is (-?\d{1,20})\.(-?\d{1,20})\s/m);
  const syncVersion = versionIn(own, /^Sync site's db version is (-?\d{1,20})\.(-?\d{1,20})\s/m);
  if (role === undefined || differential === undefined || !version || !syncVersion) {
    return { problem: 'it lacks the role, the time or a version' };
  }

  const isSyncSite = role === 'sync site';
  const state = /^Recovery state ([\da-f]{1,8})\s/m.exec(own)?.[1];
  const recoveryState = state === undefined ? undefined : parseInt(state, 16);
  const peers = others.map(readPeer).filter((peer) => peer !== undefined);
  // The count takes in the sync site itself, and leaves out clones.
  const servers = counterIn(own, /\((\d{1,4}) servers?\)/) ?? 1;
  if (peers.length < Math.max(others.length, servers - 1)) return { problem: 'its list of servers is cut off' };
  if (isSyncSite && recoveryState === undefined) return { problem: 'it lacks the recovery state' };

  const syncHost = (isSyncSite ? /^Host's (\S+) time is /m : /^Sync host (\S+) was set /m).exec(own)?.[1];
  const isLapsed = (counterIn(own, /^Sync host \S+ was set (\d{1,12}) secs ago/m) ?? 0) > SYNC_HOST_SECONDS;
  return {
    value: {
      addresses: /^Host's addresses are: (.*)/m.exec(own)?.[1]?.trim().split(/ +/).map(withoutPort) ?? [],
      isSyncSite,
      isClone: role === 'a clone',
      hasYetToVote: /^Last yes vote not cast yet/m.test(own) || undefined,
      recoveryState,
      hasQuorum: isSyncSite && ((recoveryState ?? 0) & QUORUM_BITS) === QUORUM_BITS,
      syncHost: syncHost === undefined || syncHost === '0.0.0.0' || isLapsed ? undefined : withoutPort(syncHost),
      version,
      syncVersion: syncVersion[0] === 0 ? undefined : syncVersion,
      // udebug prints ours minus the server's.
      clockSkewSeconds: 0 - Number(differential),
      peers,
    },
  };
}

function readPeer(text: string): UbikPeer | undefined {
  const addresses = /^([^)\n]+)\):/.exec(text)?.[1]?.trim().split(/ +/);
  const flags = /dbcurrent=(\d+), up=(\d+) /.exec(text);
  if (!addresses || !flags) return undefined;
  return {
    addresses: addresses.map(withoutPort),
    up: flags[2] !== '0',
    current: flags[1] !== '0',
    isClone: text.includes('is only a clone'),
  };
}

function versionIn(text: string, pattern: RegExp): DbVersion | undefined {
  const match = pattern.exec(text);
  return match ? [unsigned(Number(match[1])), unsigned(Number(match[2]))] : undefined;
}
