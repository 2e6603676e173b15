import { join } from 'node:path';
import type { Note } from '../alerts/notes.js';
import type { Silence } from '../alerts/silence.js';
import { type Config, stateFile } from '../app/config.js';
import { SERVICE_STATE_DIR, userStateDir } from '../app/schema.js';
import type { Shard } from '../cell/shard.js';
import { SILENCES_FILE } from '../notify/silences.js';
import { readStateFile } from '../state/state-file.js';

/** The silences of the exporter on this machine, and a note for each file of them that cannot be read. */
export function storedSilences(config: Config, shard: Shard): { silences: Silence[]; notes: Note[] } {
  // systemd tells the service where its state is, so the configuration that it shares with `check` does not say.
  const folders = config.state_dir === userStateDir() ? [config.state_dir, SERVICE_STATE_DIR] : [config.state_dir];
  const silences: Silence[] = [];
  const notes: Note[] = [];
  for (const state_dir of folders) {
    const place = stateFile({ state_dir }, 'silences', shard);
    const found = readStateFile({ ...place, ...SILENCES_FILE });
    if (found.kind === 'good') silences.push(...found.data);
    else if (found.kind !== 'absent') {
      const summary = `Any silences in ${join(place.dir, place.name)} were not applied, because ${found.reason}; to apply them, ask the exporter with --url`;
      notes.push({ kind: 'silences_unread', cell: config.cells[0]?.name ?? '', summary });
    }
  }
  return { silences, notes };
}
