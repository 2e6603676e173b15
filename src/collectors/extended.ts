import { listvolExtended, USAGE_COUNTS } from '../afs/parsers/extended.js';
import { dropBefore, keepOnly } from '../cell/cell.js';
import { packUsage } from '../cell/usage.js';
import { MINUTE, now } from '../clock.js';
import { failureOf, isFileServer, type ServerCollector } from './collector.js';

export const extended: ServerCollector<'extended'> = {
  name: 'extended',
  defaults: { interval: 15 * MINUTE, timeout: 20 * MINUTE, enabled: false },
  tool: 'vos',
  scope: 'server',
  services: ['volserver'],
  cost: 'listing',
  appliesTo: isFileServer,
  async collect({ poller, server, ask }) {
    const answer = await ask('volserver', (host) =>
      listvolExtended(host, (partition, volumes) => {
        server.usage.set(partition, { value: packUsage(volumes, USAGE_COUNTS.length), at: now() });
      }),
    );
    if (answer.ok) keepOnly(server.usage, answer.value);
    poller.context.onNews(poller.cell);
    return failureOf(answer);
  },
  forget: (server, cutoff) => dropBefore(server.usage, cutoff),
};
