import { fullAt } from '../alerts/diagnosis/index.js';
import { serverName } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import { isWithin } from '../cell/draining.js';
import { entryName } from '../cell/vldb-table.js';
import { allowedSpots, rankSpots, releasableSpots, type Spot, spotsOf } from '../plans/spots.js';
import { formatBytes, formatPercent, printable, printableJson } from '../text/format.js';
import { InputError, quote } from '../text/input-error.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { readOnce, without } from './one-reading.js';
import { loadConfig } from './setup.js';

const LONGEST_NAME = 22;

/** Standard output has `server partition` alone, for scripts; the reasons go to standard error. */
export async function volspot(
  flags: Flags,
  volume: string,
  { size = 0, json }: { size?: number; json?: boolean },
): Promise<number> {
  if (!/^\S+$/.test(volume)) throw new InputError(`volspot: expected a volume's name, got ${quote(volume)}`);
  const config = loadConfig(flags);
  if (config.cells.length > 1) {
    throw new InputError(
      `volspot works in one cell: give --cell with one of ${config.cells.map(({ name }) => name).join(', ')}`,
    );
  }
  const warn = (text: string): boolean => process.stderr.write(`afs-exporter: ${printable(text)}\n`);
  if (!config.cells[0]?.policy)
    warn('no policy is loaded, so every site is allowed; give the --config.file that names one');
  if (entryName(volume).length > LONGEST_NAME) warn(`vos create takes names of at most ${LONGEST_NAME} characters`);
  const needed = without(config, 'availability', 'canary', 'status', 'bos', 'xstat', 'extended', 'volscan', 'volinfo');
  const [report] = (await readOnce(needed, { ...flags, shard: { number: 1, of: 1 } }, createLog(flags))).reports();
  const existing = report?.cell.vldb?.value.named(entryName(volume));
  if (report && existing) {
    const sites = existing.sites.map(
      ({ host, partition, kind }) => `${serverName(report.cell, host)} ${partition} (${kind})`,
    );
    warn(`${existing.name} exists already, at ${sites.join(', ') || 'no site'}`);
  }
  const exists = report?.cell.vldb && existing !== undefined;
  const up = report ? spotsOf(report.cell) : [];
  const [byPolicy = []] = report ? allowedSpots(report.cell, report.settings.policy, up, [volume]) : [];
  const allowed = byPolicy.filter((spot) => report && !isWithin(report.cell, report.settings.draining, spot));
  for (const { server } of report?.settings.draining ?? [])
    if (!report?.cell.aliases.has(server)) warn(`draining names ${server}, which is no server of the cell`);
  const { threshold } = fullAt(config.alerting.alerts);
  const releasable = report ? releasableSpots(report.cell, allowed, existing) : [];
  if (releasable.length < allowed.length)
    warn('sites on a server that has its replica on another partition are left out: no release would work');
  if (report && !currentVldb(report.cell))
    warn("no current VLDB was read: if the volume exists, keep it off the other partitions of its replicas' servers");
  const spots = rankSpots(releasable, size, threshold);

  if (json)
    process.stdout.write(
      `${printableJson(JSON.stringify({ volume, exists, sizeBytes: size, sites: spots }, null, 2))}\n`,
    );
  else for (const spot of spots) printSpot(spot);
  if (spots.length > 0) return 0;
  let why = `every allowed site would be ${formatPercent(threshold)} full or more`;
  if (releasable.length === 0) why = 'every allowed site is on a server that has its replica on another partition';
  if (allowed.length === 0) why = 'every allowed site is draining';
  if (byPolicy.length === 0) why = 'the policy allows none of the partitions that are up';
  if (up.length === 0) why = 'no file server gave its free space; run afs-exporter doctor';
  warn(`no site for ${volume}: ${why}`);
  return 1;
}

function printSpot({ server, partition, freeBytes, sizeBytes, committedBytes }: Spot): void {
  process.stdout.write(`${server} ${partition}\n`);
  const committed = committedBytes === undefined ? '' : `, ${formatPercent(committedBytes / sizeBytes)} committed`;
  if (process.stdout.isTTY)
    process.stderr.write(`    ${formatBytes(freeBytes)} free of ${formatBytes(sizeBytes)}${committed}\n`);
}
