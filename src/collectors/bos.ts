import { bosStatus } from '../afs/bos.js';
import { unlessBefore } from '../cell/cell.js';
import { MINUTE, now } from '../clock.js';
import { failureOf, type ServerCollector } from './collector.js';

export const bos: ServerCollector<'bos'> = {
  name: 'bos',
  defaults: { interval: MINUTE, timeout: 10 },
  tool: 'bos',
  scope: 'server',
  services: ['bosserver'],
  fallbackProbe: bosStatus,
  appliesTo: ({ services }) => services.has('bosserver'),
  async collect({ server, ask }) {
    const answer = await ask('bosserver', bosStatus);
    if (answer.ok) server.instances = { value: answer.value, at: now() };
    return failureOf(answer);
  },
  forget(server, cutoff) {
    server.instances = unlessBefore(server.instances, cutoff);
  },
};
