import { gzipSync } from 'node:zlib';
import { CANARY_QUOTA_KILOBYTES, CANARY_RIGHTS, canaryDump } from '../afs/rx/canary-dump.js';
import { comparePartitions } from '../afs/partition.js';
import { isAddress } from '../afs/parsers/text.js';
import { canaryNotes } from '../alerts/canary-notes.js';
import { commandLine } from '../alerts/diagnosis/case.js';
import { canariesOf, type CanaryReading, failedOperations, partitionsWithoutCanary } from '../cell/canary.js';
import { fileServers, type Server } from '../cell/cell.js';
import type { CellReport } from '../metrics/report.js';
import { counted } from '../text/format.js';
import type { Verdict } from './doctor-verdict.js';

const USUAL_PREFIX = 'canary.';
const USUAL_SETTING = "canary_volumes: ['canary\\.']";
const LONGEST_NAME = 22;
const MOST_NUMBERED = 1000;

export function* onCanaries(report: CellReport): Generator<Verdict> {
  const { cell, settings } = report;
  if (cell.disabledCollectors.includes('canary')) return;
  if (settings.canary_volumes.length === 0) {
    const advice = [`To try writes on each partition, give the cell "${USUAL_SETTING}" and run doctor again.`];
    yield { level: 'note', text: 'no canary volumes: a disk that fails is seen only when users meet it', advice };
    return;
  }
  for (const server of fileServers(cell)) for (const reading of canariesOf(server)) yield* onReading(server, reading);
  for (const { kind, summary } of canaryNotes(report))
    if (kind !== 'canary_missing') yield { level: 'note', text: summary };
  yield* onBarePartitions(report);
}

function* onReading(server: Server, reading: CanaryReading): Generator<Verdict> {
  const where = `canary ${reading.volume} on ${server.name} ${reading.partition}`;
  const failures = failedOperations(reading).map((one) => `${one} failed: ${reading.operations[one]?.error ?? ''}`);
  if (failures.length > 0) {
    const advice = ["Look at the partition's space and inodes, the server's FileLog and its kernel's log."];
    yield { level: 'FAIL', text: `${where}: ${failures.join('; ')}`, advice };
  } else if (reading.untried !== undefined) yield { level: 'note', text: `${where} was not tried: ${reading.untried}` };
  else if (reading.setupFault === undefined) yield { level: 'ok', text: `${where}: write, read and create work` };
}

function* onBarePartitions(report: CellReport): Generator<Verdict> {
  const { cell, settings } = report;
  const bare = fileServers(cell).flatMap((server) =>
    partitionsWithoutCanary(cell, server, settings.draining)
      .sort(comparePartitions)
      .map((partition) => ({ server: server.name, partition })),
  );
  if (bare.length === 0) return;
  const dump = gzipSync(canaryDump(Math.floor(Date.now() / 1000))).toString('base64');
  const taken = new Set<string>();
  const isFree = (name: string): boolean => !taken.has(name) && !cell.vldb?.value.named(name);
  const isSelected = (name: string): boolean => settings.canary_volumes.some(({ regexp }) => regexp.test(name));
  const prefixes = [...settings.canary_volumes.map(({ source = '' }) => literalStart(source)), USUAL_PREFIX];
  const commands = bare.map(({ server, partition }) => {
    const names = prefixes.flatMap((prefix) => canaryName(prefix, server, partition, isFree) ?? []);
    const name = names.find(isSelected) ?? names.at(-1) ?? '';
    taken.add(name);
    const site = ['-server', server, '-partition', partition, '-name', name];
    return `$ echo ${dump} | base64 -d | gunzip | ${commandLine(report, 'vos', 'restore', ...site, '-overwrite', 'abort')}`;
  });
  yield {
    level: 'note',
    text: `${counted(bare.length, 'partition has', 'partitions have')} no canary`,
    advice: [
      `Each of these lines makes one, and replaces no volume. Its long word is the dump of an empty volume of ${CANARY_QUOTA_KILOBYTES} K.`,
      `That volume gives system:anyuser the rights ${CANARY_RIGHTS}; docs/canaries.md says how to narrow them.`,
      [...taken].every(isSelected)
        ? undefined
        : "Add 'canary\\.' to canary_volumes too, since no pattern matches these names.",
      ...commands,
    ],
  };
}

/** The plain text with which a pattern begins, such as `probe.` for `^probe\.\w+`. */
function literalStart(pattern: string): string {
  return /^\^?(\w(?:[\w-]|\\?\.(?![*+?]))*)/.exec(pattern)?.[1]?.replaceAll('\\', '') ?? USUAL_PREFIX;
}

/** Such as `canary.fs1.a`. A server's name is cut to fit, and numbered if that makes it like another's. */
export function canaryName(
  prefix: string,
  server: string,
  partition: string,
  isFree: (name: string) => boolean,
): string | undefined {
  const labels = server.split('.');
  const host = isAddress(server) ? labels.slice(2).join('-') : (labels[0] ?? '');
  const start = /[._-]$/.test(prefix) ? prefix : `${prefix}.`;
  for (let number = 1; number < MOST_NUMBERED; number++) {
    const end = `${number > 1 ? `-${number}` : ''}.${partition.replace('/vicep', '')}`;
    const room = LONGEST_NAME - start.length - end.length;
    const name = `${start}${host.slice(0, room)}${end}`;
    if (room > 0 && isFree(name)) return name;
  }
  return undefined;
}
