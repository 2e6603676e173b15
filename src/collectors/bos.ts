import { bosStatus } from '../afs/parsers/bos.js';
import { unlessBefore } from '../cell/cell.js';
import { noteCrashes } from '../cell/crashes.js';
import { MINUTE, now } from '../clock.js';
import type { ServerCollector } from './collector.js';

export const bos: ServerCollector<'bos'> = {
  name: 'bos',
  defaults: { interval: MINUTE, timeout: 10 },
  tool: 'bos',
  scope: 'server',
  services: ['bosserver'],
  fallbackProbe: bosStatus,
  appliesTo: ({ services }) => services.has('bosserver'),
  async collect({ server, ask, poller }) {
    const answer = await ask('bosserver', bosStatus);
    if (!answer.ok) return answer.failure;
    server.instances = { value: answer.value, at: now() };
    noteCrashes(poller.cell, server, answer.value, poller.context);
    return undefined;
  },
  forget(server, cutoff) {
    server.instances = unlessBefore(server.instances, cutoff);
  },
};
