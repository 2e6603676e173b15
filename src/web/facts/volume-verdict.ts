/** Answers "why can't I write?" from all that one volume depends on. It goes by readings, so it waits for no `for`. */
import type { VldbEntry } from '../../afs/parsers/listvldb.js';
import { PARTITION_FULL, VOLUME_QUOTA_FULL } from '../../alerts/catalogue/space.js';
import { commandLine } from '../../alerts/diagnosis/case.js';
import { transactionsOn, unlock } from '../../alerts/diagnosis/locks.js';
import { raiseQuota } from '../../alerts/diagnosis/quota.js';
import { entryWord } from '../../alerts/diagnosis/releases.js';
import type { Cause } from '../../nagios/verdict.js';
import { type Server, serverName } from '../../cell/cell.js';
import { DATABASES, hasQuorum } from '../../cell/databases.js';
import type { Listing } from '../../cell/listing.js';
import { volumeProbes } from '../../cell/probe-results.js';
import { isInUse } from '../../cell/vldb-table.js';
import { homeOf } from '../../checks/disks.js';
import { MINUTE, now } from '../../clock.js';
import type { CellReport } from '../../metrics/report.js';
import type { Finding } from '../../places/tree.js';
import { counted, formatBytes, formatDuration, formatPercent, listed } from '../../text/format.js';
import { volumeEvents } from './events.js';
import { levelOf, type Thresholds, usedShare } from './health.js';
import { faultAt } from './volume-reach.js';

/** From this share, a quota or a partition is critical for the volume's users. */
const FULL = 0.99;
/** In bytes. The last hundredth of a large disk or quota still takes an ordinary write. */
const ROOM_FOR_A_WRITE = 10 * 2 ** 20;
/** In seconds. The age of an older listing is told. */
const FRESH = 10;
const ORDER: Cause['state'][] = ['critical', 'warning', 'unknown', 'ok'];

const VOLUME_FAULTS = {
  busy: 'is busy',
  unattachable: 'cannot be attached',
  offline: 'is off-line',
  needs_salvage: 'needs a salvage',
};

const REFUSALS = {
  denied: {
    because: 'the ACL does not allow them',
    advice: "Check that user's token with `tokens`, and the ACL of the directory with `fs listacl`.",
  },
  quota: {
    because: 'they would pass its quota',
    advice: 'A write that is larger than what is left of the quota fails, however little the volume holds.',
  },
  full: {
    because: 'its partition had no room for them',
    advice: 'A write that is larger than the free space fails, whatever the quota.',
  },
};
const REFUSALS_COUNT_FOR = 15 * MINUTE;
const REFUSALS_NAMED = 3;

export interface VolumeVerdict {
  state: Cause['state'];
  summary: string;
  /** Worst first. The summary is that of the first, unless all are `ok`, which only remarks are. */
  causes: Cause[];
}

interface Subject {
  report: CellReport;
  thresholds: Thresholds;
  name: string;
  entry: VldbEntry;
}

/** The read/write volume's site. */
interface Home extends Subject {
  server: Server;
  partition: string;
}

export function judgeVolume(
  report: CellReport,
  thresholds: Thresholds,
  { name, entry }: { name: string; entry?: VldbEntry },
): VolumeVerdict {
  const own = entry ? causesOf({ report, thresholds, name, entry }) : [withoutEntry(report, name)];
  const causes = [...ofCell(report), ...own].sort((a, b) => ORDER.indexOf(a.state) - ORDER.indexOf(b.state));
  const [worst] = causes;
  if (worst && worst.state !== 'ok') return { state: worst.state, summary: worst.summary, causes };
  const advice = "If a user still cannot write, check that user's token with `tokens`, and the ACL with `fs listacl`.";
  const summary = `Nothing on the servers stops the users of ${name}`;
  const site = entry && homeOf(entry);
  const age = now() - (report.cell.aliases.get(site?.host ?? '')?.listings.get(site?.partition ?? '')?.at ?? now());
  const facts =
    age < FRESH
      ? []
      : [
          `Its use of its quota was read ${formatDuration(age)} ago, and may have grown since. \`afs-exporter check --volume\` without --url reads it anew.`,
        ];
  return { state: 'ok', summary, causes: [cause('ok', advice, { facts }), ...causes] };
}

function cause(state: Cause['state'], summary: string, more: Partial<Cause> = {}): Cause {
  return { state, summary, facts: [], commands: [], ...more };
}

function withoutEntry({ cell }: CellReport, name: string): Cause {
  return cell.vldb
    ? cause('critical', `The VLDB has no entry for ${name}, so clients cannot find it`)
    : cause('unknown', `The VLDB has not been read, so it is not known where ${name} is`);
}

function ofCell({ cell, places }: CellReport): Cause[] {
  const failing = places.atFault().filter(({ server }) => server === undefined);
  const has = (kind: Finding['kind']): boolean => failing.some((one) => one.kind === kind);
  if (has('link')) return [cause('critical', `No server of ${cell.name} answers the exporter`)];
  const roots = failing.flatMap(({ kind, volume }) => (kind === 'critical_volume' && volume) || []);
  const lacking = DATABASES.filter((service) => hasQuorum(cell, service) === false);
  return [
    has('databases') &&
      cause('critical', `The databases of ${cell.name} do not serve, so clients cannot look up volumes or users`),
    roots.length > 0 && cause('critical', `No site serves ${listed(roots)}, through which clients reach other volumes`),
    lacking.length > 0 &&
      !has('databases') &&
      cause('warning', `The ${lacking.join(' and the ')} of ${cell.name} cannot be changed, for want of a quorum`),
  ].filter((one) => one !== false);
}

function causesOf(subject: Subject): Cause[] {
  const { report, name, entry } = subject;
  const site = homeOf(entry);
  const server = site && report.cell.aliases.get(site.host);
  const rest = [...ofReplicas(subject), ...ofRefusals(subject), ...ofWork(subject)];
  if (!site) return [cause('critical', `${name} has no read/write site, so nobody can write in it`), ...rest];
  if (!server?.isWatched) {
    const host = serverName(report.cell, site.host);
    return [cause('unknown', `${name} is on ${host}, which this exporter does not watch`), ...rest];
  }
  const home = { ...subject, server, partition: site.partition };
  const above = [...ofServer(home), ...ofPartition(home)];
  // If the server is down, its last listing says nothing of how the volume is now.
  const isOut = faultAt(report, site) !== undefined;
  return [...above.filter(({ state }) => !isOut || state === 'critical'), ...(isOut ? [] : ofVolume(home)), ...rest];
}

function ofServer({ report, name, server, partition }: Home): Cause[] {
  const fault = faultAt(report, { host: server.name, partition });
  if (fault !== undefined) {
    const commands = [commandLine(report, 'bos', 'status', '-server', server.name, '-long')];
    return [cause('critical', `${name} is out of reach, because ${fault}`, { commands })];
  }
  const place = report.places.of(server.name).find(({ kind }) => kind === 'fileserver');
  const blocked = server.rx.get('fileserver')?.value.blocked ?? 0;
  if (!server.up.has('fileserver')) return [cause('unknown', `${server.name} has not been asked yet`)];
  if (blocked > 0)
    return [
      cause('warning', `${name} is slow, because ${counted(blocked, 'call waits', 'calls wait')} on ${server.name}`),
    ];
  return place?.cause === 'unconfirmed'
    ? [cause('warning', `Many of users' calls to ${server.name} fail, and no cause is established`)]
    : [];
}

function writesFail(name: string, bytesLeft: number): string {
  return `Writes to ${name} ${bytesLeft < ROOM_FOR_A_WRITE ? 'fail' : 'will soon fail'}`;
}

function ofPartition({ report, thresholds, name, server, partition }: Home): Cause[] {
  const where = `${server.name} ${partition}`;
  const space = server.space.get(partition)?.value;
  if (!space) return [cause('unknown', `The free space on ${where} is not known`)];
  const share = usedShare(space);
  const more = {
    facts: [`It has ${formatBytes(space.freeBytes)} free. A higher quota would not help: move volumes away from it.`],
    commands: [commandLine(report, 'vos', 'partinfo', '-server', server.name)],
  };
  const fill = `its partition, ${where}, is ${formatPercent(share)} full`;
  if (share >= FULL) return [cause('critical', `${writesFail(name, space.freeBytes)}, because ${fill}`, more)];
  return levelOf(PARTITION_FULL, share, thresholds)
    ? [cause('warning', `Large writes to ${name} may fail, because ${fill}`, more)]
    : [];
}

function faultIn({ volumes, unlisted }: Listing, id: number): keyof typeof VOLUME_FAULTS | undefined {
  const volume = volumes.find(id);
  return (
    unlisted.get(id)?.state ??
    (volume?.needsSalvage ? 'needs_salvage' : volume?.online === false ? 'offline' : undefined)
  );
}

function ofVolume({ report, thresholds, name, entry, server, partition }: Home): Cause[] {
  const id = entry.rwId ?? 0;
  const commands = [commandLine(report, 'vos', 'examine', '-id', entryWord(entry))];
  const refused = volumeProbes.get(server)?.refused.find((one) => one.id === id);
  if (refused) return [cause('critical', `${server.name} refuses ${name}: ${refused.error}`, { commands })];
  const listing = server.listings.get(partition);
  const failure = server.runs.get('listvol')?.failure;
  if (!listing) {
    const facts = failure ? [failure.message] : [];
    return [cause('unknown', `The state and the quota of ${name} have not been read`, { facts, commands })];
  }
  const age = now() - listing.at;
  const asOf = age < FRESH ? [] : [`That was read ${formatDuration(age)} ago.`];
  const volume = listing.volumes.find(id);
  const fault = faultIn(listing, id);
  // Any listing makes a volume busy for a moment.
  if (fault)
    return [
      cause(fault === 'busy' ? 'warning' : 'critical', `${name} ${VOLUME_FAULTS[fault]}`, { facts: asOf, commands }),
    ];
  if (!volume) {
    // It may have been created or moved since the listing.
    const isSure =
      listing.startedAt >= (report.cell.vldb?.at ?? Infinity) ||
      report.findings.audit?.problems.some((one) => one.id === id);
    const summary = `${name} was not on ${server.name} ${partition} when that was last listed, though the VLDB says that it is`;
    return [cause(isSure ? 'critical' : 'unknown', summary, { facts: asOf, commands })];
  }
  const stale = failure ? [cause('unknown', `The last listing of ${server.name} failed`, { facts: asOf })] : [];
  const share = volume.quotaBytes > 0 ? volume.usedBytes / volume.quotaBytes : 0;
  if (share < FULL && !levelOf(VOLUME_QUOTA_FULL, share, thresholds)) return stale;
  const cure = raiseQuota(report, server, partition, { ...volume, name });
  const fill = `it has used ${formatPercent(share)} of its quota`;
  const more = { ...cure, facts: [...cure.facts, ...asOf] };
  return [
    share >= FULL
      ? cause('critical', `${writesFail(name, volume.quotaBytes - volume.usedBytes)}, because ${fill}`, more)
      : cause('warning', `Large writes to ${name} may fail, because ${fill}`, more),
    ...stale,
  ];
}

function ofReplicas({ report, name, entry }: Subject): Cause[] {
  const replicas = entry.sites.filter((site) => site.kind === 'ro' && isInUse(site));
  if (replicas.length === 0) return [];
  const faults = replicas.flatMap((site) => {
    const server = report.cell.aliases.get(site.host);
    const refused = server && volumeProbes.get(server)?.refused.find(({ id }) => id === entry.roId);
    const listing = server?.listings.get(site.partition);
    const listedFault = listing && faultIn(listing, entry.roId ?? 0);
    const host = serverName(report.cell, site.host);
    const isMissing = report.findings.audit?.problems.some(
      (one) => one.reason === 'missing' && one.id === entry.roId && one.server === host,
    );
    const fault = refused
      ? 'is refused'
      : isMissing
        ? 'is missing'
        : listedFault && listedFault !== 'busy' && VOLUME_FAULTS[listedFault];
    return faultAt(report, site) ?? (fault ? `The replica on ${host} ${fault}` : []);
  });
  const remark = cause(
    'ok',
    `${name} has replicas, so the usual path to it is read-only. To write, use the path under /afs/.${report.cell.name}, and then release it.`,
  );
  if (faults.length === 0) return [remark];
  const facts = faults.map((fault) => `${fault}.`);
  return faults.length === replicas.length
    ? [cause('critical', `No replica of ${name} can be read`, { facts }), remark]
    : [
        cause(
          'warning',
          `Only ${replicas.length - faults.length} of the ${replicas.length} replicas of ${name} can be read`,
          { facts },
        ),
        remark,
      ];
}

/** Any user can forge a line of the audit log, so a refusal is never more than a warning. */
function ofRefusals({ report, name }: Subject): Cause[] {
  const { refusals = [] } = volumeEvents(report, name);
  const recent = refusals.filter(({ at }) => Date.now() - Date.parse(at) < 1000 * REFUSALS_COUNT_FOR);
  return [...new Set(recent.map(({ reason }) => reason))].map((reason) => {
    const facts = recent
      .filter((one) => one.reason === reason)
      .slice(0, REFUSALS_NAMED)
      .map(({ user, address, count, operation }) => {
        const who = user === undefined ? address : `${user} from ${address}`;
        return `It has refused ${counted(count, 'call')} of ${who}, and the last was ${operation}.`;
      });
    const { because, advice } = REFUSALS[reason];
    const summary = `The audit log shows that the server has refused calls on ${name}, because ${because}`;
    return cause('warning', summary, { facts: [...facts, advice] });
  });
}

function ofWork({ report, name, entry }: Subject): Cause[] {
  const holding = transactionsOn(report.cell, entry).find(({ volumeId }) => volumeId === entry.rwId);
  const causes: Cause[] = [];
  if (holding) {
    const { procedure, server, startedAt } = holding;
    const summary = `Users of ${name} may have to wait, because a transaction is open on it`;
    const fact = `${procedure || 'It'} began on ${server.name} ${formatDuration(now() - startedAt)} ago.`;
    const commands = [commandLine(report, 'vos', 'status', '-server', server.name)];
    causes.push(cause('warning', summary, { facts: [fact], commands }));
  }
  if (entry.lock !== undefined) {
    const summary = `${name} is locked, so it cannot be backed up, moved or released. A lock does not stop writes`;
    causes.push(cause('warning', summary, unlock(report, entry)));
  }
  return causes;
}
