import { partinfo as partinfoOf } from '../afs/parsers/partinfo.js';
import { dropBefore, keepOnly } from '../cell/cell.js';
import { record } from '../cell/history.js';
import { now } from '../clock.js';
import { failureOf, isFileServer, partsOf, type ServerCollector } from './collector.js';

export const partinfo: ServerCollector<'partinfo'> = {
  name: 'partinfo',
  defaults: { interval: 30, timeout: 15 },
  tool: 'vos',
  scope: 'server',
  services: ['volserver'],
  appliesTo: isFileServer,
  async collect({ server, ask }) {
    const answer = await ask('volserver', partinfoOf);
    const at = now();
    for (const space of partsOf(answer)) {
      const history = server.usedHistory.get(space.partition) ?? [];
      record(history, { at, value: space.sizeBytes - space.freeBytes }, (_, newer) => newer);
      server.usedHistory.set(space.partition, history);
      server.space.set(space.partition, { value: space, at });
    }
    if (answer.ok) {
      const partitions = answer.value.map(({ partition }) => partition);
      keepOnly(server.space, partitions);
      keepOnly(server.usedHistory, partitions);
    }
    return failureOf(answer);
  },
  forget: (server, cutoff) => dropBefore(server.space, cutoff),
};
