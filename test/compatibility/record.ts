// `tsx test/compatibility/record.ts ROOT FOLDER` writes what the built release at ROOT offers and stores into FOLDER.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { oddCell, settled } from '../metrics/odd-cell.js';
import { deleteVolume, startSimulator } from '../../lab/simulator/simulator.js';
import { startExporter } from '../../lab/support/exporter.js';
import { removeDir, writeFiles } from '../../lab/support/files.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';
import { addSilence, ADMIN_API, DELETED, RECEIVERS, setAccesses, stateConfig } from './stored-state.js';
import { SURFACES } from './surface.js';

const [root, folder] = process.argv.slice(2);
for (const [name, read] of Object.entries(SURFACES)) {
  await writeFiles(folder, { [`${name}.txt`]: `${[...new Set(await read(root))].sort().join('\n')}\n` });
}

cpSync(join(root, 'alerts/afs.rules.yml'), join(folder, 'afs.rules.yml'));

const simulator = startSimulator(oddCell(2), { logCalls: false });
const told = await startWebhook(RECEIVERS.told);
const exporter = await startExporter({ root, args: ADMIN_API, config: stateConfig(simulator) });
await settled(exporter);
await addSilence(exporter);
simulator.update((cell) => deleteVolume(cell, DELETED.before));
// The server's midnight, which only the stored counter knows of afterwards.
setAccesses(simulator, 7);
await waitFor(() => exporter.metrics(), {
  until: ({ value }) =>
    value('afs_volume_accesses_total', { volume: 'user.elm1' }) === 200_007 &&
    value('afs_volume_changes_total', { kind: 'deleted' }) === 1 &&
    value('afs_exporter_notifications_sent_total', { receiver: 'told' }) > 0,
});
exporter.signal('SIGTERM');
await exporter.exited;
cpSync(exporter.stateDir, join(folder, 'state'), { recursive: true, filter: (path) => !path.endsWith('.lock') });
await writeFiles(folder, { 'state-written-at': `${new Date().toISOString()}\n` });
await Promise.all([told.stop(), removeDir(exporter.dir)]);
simulator.stop();
