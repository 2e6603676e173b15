import { canariesOf, storeCanaries } from '../cell/canary.js';
import { isFileServer, type ServerCollector } from './collector.js';

/** Uses each canary volume of a file server as a user would. */
export const canary: ServerCollector<'canary'> = {
  name: 'canary',
  defaults: { interval: 20, timeout: 5 },
  scope: 'server',
  services: ['fileserver'],
  runsLast: true,
  appliesTo: (server, { settings }) => isFileServer(server) && settings.canary_volumes.length > 0,
  collect: () => Promise.resolve({ reason: 'other', message: 'this build cannot use canary volumes' }),
  forget(server, cutoff) {
    storeCanaries(
      server,
      canariesOf(server).filter(({ at }) => at >= cutoff),
    );
  },
};
