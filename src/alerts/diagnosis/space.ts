import type { Server } from '../../cell/cell.js';
import { currentVldb } from '../../cell/databases.js';
import type { KnownVolume } from '../../cell/volume-table.js';
import { recentGrowth, steadyGrowth } from '../../checks/growth.js';
import { formatBytes, formatDuration, formatPercent } from '../../text/format.js';
import type { Diagnoser } from './case.js';
import { drainingFacts, hasBackup, lacksRoomToClone, moveLines, plansOf, worthMoving } from './plans.js';
import { topVolumesOf } from '../../checks/top-volumes.js';

const SHOWN = 5;
const NO_MOVE =
  'No move is offered. Its large volumes are locked or busy, have a read-only clone beside them, or fit on no other disk that is up and that the policy allows.';
const NO_VLDB = 'No move is offered without a current VLDB, which tells where replicas and backups are.';

export const diagnosePartition: Diagnoser = ({ labels: { partition = '' }, report, server, full }) => {
  const space = server?.space.get(partition)?.value;
  if (!server || !space) return { facts: ['The partition cannot be read now, so this is its last known state.'] };
  const used = space.sizeBytes - space.freeBytes;
  const facts = [
    `${formatBytes(space.freeBytes)} free of ${formatBytes(space.sizeBytes)}. ${outlook(server, partition, space.freeBytes)}`,
  ];
  const listing = server.listings.get(partition);
  if (!listing) return { facts: [...facts, 'Its volumes have not been listed.'] };

  const { largest, growing, usedBytes: inVolumes } = topVolumesOf(listing);
  const name = (heading: string, volumes: KnownVolume[], figure: (volume: KnownVolume) => string): void => {
    const named = volumes.slice(0, SHOWN).map((volume) => `${volume.name} (${figure(volume)})`);
    if (named.length > 0) facts.push(`${heading}: ${named.join(', ')}.`);
  };
  name('Largest volumes', largest, ({ usedBytes }) => formatBytes(usedBytes));
  name('Growing fastest', growing, ({ growthRate = 0 }) => `${formatBytes(growthRate * 3600)} an hour`);
  if (inVolumes < used / 2) {
    facts.push(
      `As last listed, its volumes hold only ${formatBytes(inVolumes)}. The rest is newer data, other files, or blocks that old clones keep.`,
    );
  }

  const excess = used - space.sizeBytes * full.clearsAt + 1;
  if (excess <= 0 || worthMoving(server, partition).length === 0) return { facts };
  if (!currentVldb(report.cell)) return { facts: [...facts, NO_VLDB] };
  const moves = plansOf(report, full).forSpace(server, partition);
  if (!moves) return { facts: [...facts, 'Too many partitions are full to plan moves for this one.'] };
  if (moves.length === 0) return { facts: [...facts, NO_MOVE, ...drainingFacts(report)] };
  const left = used - moves.reduce((sum, { volume }) => sum + volume.usedBytes, 0);
  const outcome = `${moves.length === 1 ? 'The move below brings' : 'The moves below bring'} it to ${formatPercent(left / space.sizeBytes)}`;
  facts.push(
    used - left >= excess ? `${outcome}.` : `${outcome}, which is not enough: it needs more space, or more moves.`,
  );
  if (moves.some(({ entry }) => hasBackup(entry)))
    facts.push('A move deletes the backup volume, so vos backup makes a new one.');
  if (moves.some(({ volume }) => lacksRoomToClone(server, partition, volume))) {
    facts.push(
      'The partition has no room for the temporary clone that a move makes, so the command has -live. The volume is then busy until it has moved.',
    );
  }
  return { facts, commands: moves.flatMap((move) => moveLines(report, server, partition, move)) };
};

function outlook({ usedHistory }: Server, partition: string, freeBytes: number): string {
  if (freeBytes === 0) return 'It is full now.';
  const history = usedHistory.get(partition);
  const [steady = 0, recent] = [steadyGrowth(history), recentGrowth(history)];
  if (!recent) return 'Its growth is not known yet.';
  const [rate, basis] =
    steady > 0 ? [steady, 'its trend'] : [recent.rate, `the rate of the last ${formatDuration(recent.seconds)}`];
  if (rate <= 0) return `It has not grown in the last ${formatDuration(recent.seconds)}.`;
  const [before, last] = history?.slice(-2) ?? [];
  if (steady <= 0 && before && last && last.value <= before.value) {
    return `It grew by ${formatBytes(recent.rate * recent.seconds)} in the last ${formatDuration(recent.seconds)}, and has stopped.`;
  }
  return `Full in ${formatDuration(freeBytes / rate)} at ${basis}, ${formatBytes(rate * 3600)} an hour.`;
}
