import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import * as z from 'zod';
import { Journal, readJournal } from '../../state/journal.js';
import { type Place, readStateFile, tidy } from '../../state/state-file.js';
import { type Change, changeSchema, entrySchema } from './entry.js';
import { HistoryRecord } from './record.js';

export interface HistoryFiles {
  /** Format 2: a journal of changes. */
  place: Place;
  /** Format 1: one list of entries. */
  oldPlace: Place;
  log: Logger;
}

/** What the file holds, if there is one. It changes nothing, so it is safe beside a running agent. */
export function readHistoryFile(place: Place, log: Logger): HistoryRecord | undefined {
  const found = readJournal({ ...place, format: 2, schema: changeSchema }, log);
  if (found.kind !== 'good') return undefined;
  const record = new HistoryRecord();
  for (const change of found.data) record.apply(change);
  return record;
}

/** Fills the record from the disk. A file of format 1 is taken in, and removed once its entries are in the journal. */
export function openHistoryFile({ place, oldPlace, log }: HistoryFiles, record: HistoryRecord): Journal<Change> {
  const journal = new Journal(
    { ...place, format: 2, schema: changeSchema, log },
    (change) => record.apply(change),
    () => record.whole(),
  );
  const old = readStateFile({ ...oldPlace, format: 1, schema: z.array(entrySchema) });
  tidy(oldPlace, old, log);
  if (old.kind === 'good') {
    for (const entry of old.data) {
      // Format 1 says that an alert was muted, but not whether it still is.
      const mutes = entry.muted === undefined ? undefined : [{ reason: entry.muted }];
      record.apply({ type: 'entry', entry: { ...entry, mutes } });
    }
    // If either step fails, the next start takes the file in again.
    void journal
      .save()
      .then((isSaved) => (isSaved ? rm(join(oldPlace.dir, oldPlace.name)) : undefined))
      .catch(() => undefined);
  }
  return journal;
}
