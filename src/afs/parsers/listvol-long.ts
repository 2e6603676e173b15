import { dateIn, integerAt, ownText, unsigned } from './text.js';
import { blankVolume, finishVolume, type Grammar, type PartitionListing, type Volume } from './volume.js';

const FIRST_LINE = / (\d{1,20}) (?:(RW|RO|BK) )? {0,20}(-?\d{1,20}) K +(On|Off)-line(\*\*needs salvage\*\*)?\s*$/;
const NOT_ATTACHED = /^\*{4} (?:Volume (\d{1,20}) is busy|Could not attach volume (\d{1,20})) \*{4}/;
const FOOTER = /^Total volumes onLine (\d+) ; Total volumes offLine (\d+) ; Total busy (\d+)/;

/** `vos listvol -long`: a line for each volume with indented ones below, then those not attached, then totals. */
export function longGrammar(listing: PartitionListing): Grammar {
  let volume: Volume | undefined;
  let type: string | undefined;
  let total: number | undefined;
  let problem: string | undefined;

  function finish(): void {
    if (!volume) return;
    if (finishVolume(volume, type)) listing.volumes.push(volume);
    else problem ??= `volume ${volume.id} lacks a figure`;
    volume = undefined;
  }

  function start(line: string, match: RegExpExecArray): void {
    finish();
    volume = blankVolume();
    volume.name = ownText(line.slice(0, match.index)).trimEnd();
    volume.id = Number(match[1]);
    type = match[2];
    volume.usedBytes = unsigned(Number(match[3])) * 1024;
    volume.online = match[4] === 'On';
    volume.needsSalvage = match[5] !== undefined;
  }

  function readSummary(line: string): void {
    const [, busy, unattachable] = NOT_ATTACHED.exec(line) ?? [];
    const footer = FOOTER.exec(line);
    if (busy !== undefined) listing.busy.push(Number(busy));
    if (unattachable !== undefined) listing.unattachable.push(Number(unattachable));
    if (!footer) return;
    finish();
    total = Number(footer[1]) + Number(footer[2]) + Number(footer[3]);
  }

  return {
    line(line) {
      if (line === '') return;
      const match = line.includes('-line') ? FIRST_LINE.exec(line) : null;
      if (match) start(line, match);
      else if (line.charCodeAt(0) > 32) readSummary(line);
      else if (volume) readDetail(line.trimStart(), volume);
    },
    problem() {
      if (total === undefined) return problem ?? 'its listing is cut off before the totals';
      const count = listing.volumes.length + listing.busy.length + listing.unattachable.length;
      return problem ?? (total === count && !volume ? undefined : `its totals of ${total} disagree with its volumes`);
    },
  };
}

function readDetail(line: string, volume: Volume): void {
  if (line.startsWith('RWrite ')) volume.parentId = integerAt(line, 6);
  else if (line.startsWith('MaxQuota ')) volume.quotaBytes = integerAt(line, 8) * 1024;
  else if (line.startsWith('Creation ')) volume.created = timeIn(line);
  else if (line.startsWith('Copy ')) volume.copied = timeIn(line);
  else if (line.startsWith('Backup ')) volume.backedUp = timeIn(line);
  else if (line.startsWith('Last Access ')) volume.accessed = timeIn(line) || 0;
  else if (line.startsWith('Last Update ')) volume.updated = timeIn(line);
  else if (line.includes(' accesses in the past day')) volume.accessesToday = integerAt(line, 0);
}

function timeIn(line: string): number {
  return dateIn(line) ?? (line.includes('Never') ? 0 : NaN);
}
