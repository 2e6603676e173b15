import type { Logger } from 'pino';
import { examine, isNotOnServer } from '../afs/parsers/examine.js';
import type { Failure } from '../afs/failure.js';
import type { VldbEntry } from '../afs/parsers/listvldb.js';
import { verdictOnVolume } from '../nagios/verdict.js';
import type { Collection } from '../app/collection.js';
import type { Config } from '../app/config.js';
import type { Cell } from '../cell/cell.js';
import { nextListing } from '../cell/listing.js';
import { entryName, VldbTable } from '../cell/vldb-table.js';
import { homeOf } from '../checks/disks.js';
import { now } from '../clock.js';
import { COLLECTORS } from '../collectors/index.js';
import { lookUp } from '../collectors/look-up.js';
import type { CollectorName } from '../collectors/settings.js';
import { atOnce } from '../sliced.js';
import { InputError, PassingError, quote } from '../text/input-error.js';
import { figuresOf } from '../web/facts/volume-figures.js';
import { judgeVolume, type VolumeVerdict } from '../web/facts/volume-verdict.js';
import { deadline } from './deadline.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { startReading, without } from './one-reading.js';
import { type CheckFlags, printVerdict } from './plugin-output.js';
import { loadConfig } from './setup.js';

const OF_ITS_SERVERS: CollectorName[] = ['discovery', 'probe', 'rxdebug', 'partinfo', 'status', 'udebug', 'logs'];

/** Looks one volume up, and then asks only its own servers and the database servers. No partition is listed. */
export async function checkVolume(flags: Flags, own: CheckFlags): Promise<number> {
  const { volume = '', timeout, verbose = 0 } = own;
  if (!/^\w[\w.-]{0,63}$/.test(volume))
    throw new InputError(`--volume: expected a volume's name or id, got ${quote(volume)}`);
  const config = loadConfig(flags);
  if (config.cells.length > 1) {
    const names = config.cells.map(({ name }) => name).join(', ');
    throw new InputError(`--volume works in one cell: give --cell with one of ${names}`);
  }
  const log = createLog({ ...flags, 'log.level': verbose > 1 ? 'debug' : 'error' });
  const whole = { ...flags, shard: { number: 1, of: 1 } };
  const verdict = await deadline(timeout)(judge(config, whole, log, entryName(volume)));
  if (!verdict) throw new PassingError(`${volume} could not be judged within ${timeout ?? 0}s; give -t more time`);
  return printVerdict(verdictOnVolume(verdict), own);
}

async function judge(config: Config, flags: Flags, log: Logger, asked: string): Promise<VolumeVerdict> {
  async function read(collectors: CollectorName[], hosts?: string[]): Promise<Collection> {
    const others = COLLECTORS.flatMap(({ name }) => (collectors.includes(name) ? [] : name));
    const collection = startReading(without(config, ...others), flags, log, hosts);
    await collection.swept();
    return collection;
  }
  const first = await read(['discovery']);
  const { entry, failure, databases } = await findEntry(first, asked);
  first.scheduler.stop();
  const second = await read(OF_ITS_SERVERS, [...(entry?.sites.map(({ host }) => host) ?? []), ...databases]);
  const [report] = second.reports();
  if (!report) throw new InputError('no cell is configured');
  if (!failure) setEntry(report.cell, entry);
  const unread = entry && (await examineHome(second, report.cell, entry));
  const verdict = judgeVolume(report, config.alerting.alerts, { name: entry?.name ?? asked, entry });
  const why = failure ?? unread;
  if (why) verdict.causes.findLast(({ state }) => state === 'unknown')?.facts.push(why.message);
  return { ...verdict, causes: [...verdict.causes, ...figuresOf(report, entry)] };
}

async function findEntry(
  { scheduler }: Collection,
  name: string,
): Promise<{ entry?: VldbEntry; failure?: Failure; databases: string[] }> {
  const cell = scheduler.pollers.all[0]?.cell;
  const databases = [...(cell?.servers.values() ?? [])].filter(({ holdsDatabases }) => holdsDatabases);
  const unknown: Failure = { reason: 'other', message: 'no database server is known; run afs-exporter doctor' };
  let found: { entry?: VldbEntry; failure?: Failure } = { failure: cell?.runs.get('discovery')?.failure ?? unknown };
  if (databases[0]) {
    await scheduler.runUnscheduled('discovery', databases[0], async (poll) => {
      const answer = await lookUp(poll, name);
      found = answer.ok ? { entry: answer.value } : { failure: answer.failure };
    });
  }
  return { ...found, databases: databases.map(({ host }) => host) };
}

/** The verdict reads the cell as a running exporter knows it, so it gets a VLDB of this one entry. */
function setEntry(cell: Cell, entry: VldbEntry | undefined): void {
  const table = new VldbTable();
  if (entry) table.add(entry);
  cell.vldb = { value: atOnce(table.seal()), startedAt: now(), at: now() };
}

/** Likewise, its partition gets a listing of this one volume. It says what went wrong, if anything. */
async function examineHome({ scheduler }: Collection, cell: Cell, entry: VldbEntry): Promise<Failure | undefined> {
  const { host = '', partition = '' } = homeOf(entry) ?? {};
  const [server, id] = [cell.aliases.get(host), entry.rwId];
  if (!server?.isWatched || id === undefined || server.up.get('fileserver') === false) return undefined;
  let failure: Failure | undefined;
  await scheduler.runUnscheduled('status', server, async ({ askDatabase }) => {
    if (server.up.get('volserver') === false) {
      failure = { reason: 'unreachable', message: `The volume server on ${server.name} does not answer.` };
      return;
    }
    const startedAt = now();
    const answer = await askDatabase(examine(id, partition));
    if (!answer.ok && !isNotOnServer(answer.failure)) {
      failure = answer.failure;
      return;
    }
    const listed = answer.ok ? answer.value : { partition, volumes: [], busy: [], unattachable: [] };
    server.listings.set(partition, atOnce(nextListing(listed, { startedAt, at: now() })));
  });
  return failure;
}
