import { skimEntries } from './listvol-skim.js';
import { integerAt, ownText } from './text.js';
import { blankVolume, finishVolume, type Grammar, type PartitionListing, type Volume } from './volume.js';

/** `vos listvol -format`: a key, tabs and a value on each line, between BEGIN_OF_ENTRY and END_OF_ENTRY. */
export function formatGrammar(listing: PartitionListing): Grammar {
  let volume: Volume | undefined;
  let status: string | undefined;
  let type: string | undefined;
  let inUse: string | undefined;
  let problem: string | undefined;

  function finish(done: Volume): void {
    done.online = inUse === 'Y';
    if (!(done.id >= 0) || status === undefined) problem ??= 'a volume has no id or status';
    else if (status === 'BUSY') listing.busy.push(done.id);
    else if (status !== 'OK') listing.unattachable.push(done.id);
    else if (finishVolume(done, type) && inUse !== undefined) listing.volumes.push(done);
    else problem ??= `volume ${done.id} lacks a figure`;
    volume = status = type = inUse = undefined;
  }

  return {
    skim: (text, from) => (volume ? from : skimEntries(text, from, listing.volumes)),
    line(line) {
      if (volume === undefined) {
        if (line === 'BEGIN_OF_ENTRY') volume = blankVolume();
        return;
      }
      switch (line[0]) {
        case 'B':
          if (line === 'BEGIN_OF_ENTRY') problem ??= 'a volume is cut off';
          break;
        case 'E':
          if (line === 'END_OF_ENTRY') finish(volume);
          break;
        case 'a':
          // A date that only the inventory reads must not cost the partition its listing.
          if (hasKey(line, 'accessDate')) volume.accessed = integerAt(line, 10) || 0;
          break;
        case 'b':
          if (hasKey(line, 'backupDate')) volume.backedUp = integerAt(line, 10);
          break;
        case 'c':
          if (hasKey(line, 'creationDate')) volume.created = integerAt(line, 12);
          else if (hasKey(line, 'copyDate')) volume.copied = integerAt(line, 8);
          break;
        case 'd':
          if (hasKey(line, 'diskused')) volume.usedBytes = integerAt(line, 8) * 1024;
          else if (hasKey(line, 'dayUse')) volume.accessesToday = integerAt(line, 6);
          break;
        case 'f':
          if (hasKey(line, 'filecount')) volume.files = integerAt(line, 9);
          break;
        case 'i':
          if (hasKey(line, 'id')) volume.id = integerAt(line, 2);
          else if (hasKey(line, 'inUse')) inUse = line.slice(5).trim();
          break;
        case 'm':
          if (hasKey(line, 'maxquota')) volume.quotaBytes = integerAt(line, 8) * 1024;
          break;
        case 'n':
          if (hasKey(line, 'name')) volume.name = ownText(line.slice(4).trimStart());
          else if (hasKey(line, 'needsSalvaged')) volume.needsSalvage = line.includes('Y', 13);
          break;
        case 'p':
          if (hasKey(line, 'parentID')) volume.parentId = integerAt(line, 8);
          break;
        case 's':
          if (hasKey(line, 'status')) status = line.slice(6).trim();
          break;
        case 't':
          if (hasKey(line, 'type')) type = line.slice(4).trim();
          break;
        case 'u':
          if (hasKey(line, 'updateDate')) volume.updated = integerAt(line, 10);
          break;
      }
    },
    problem: () => problem ?? (volume ? 'a volume is cut off' : undefined),
  };
}

/** On sliced strings, this is quicker than startsWith. */
function hasKey(line: string, key: string): boolean {
  return line.length > key.length && line.charCodeAt(key.length) <= 32 && line.slice(0, key.length) === key;
}
