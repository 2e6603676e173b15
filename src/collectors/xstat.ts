import { xstat as xstatOf } from '../afs/xstat.js';
import { unlessBefore } from '../cell/cell.js';
import { PERFORMANCE_KEPT } from '../cell/server-health.js';
import { followTransferred } from '../cell/transferred.js';
import { now } from '../clock.js';
import { isFileServer, type ServerCollector } from './collector.js';

export const xstat: ServerCollector = {
  name: 'xstat',
  scope: 'server',
  services: ['fileserver'],
  appliesTo: isFileServer,
  async collect({ server, ask }) {
    // The walk of connections is surer than the heading that the scheduler goes by.
    if (server.rx.get('fileserver')?.value.blocked) {
      return { reason: 'timeout', message: 'not asked, because calls are waiting for a thread of this file server' };
    }
    const answer = await ask('fileserver', xstatOf);
    if (!answer.ok) return answer.failure;
    const { callbacks, performance: value } = answer.value;
    server.callbacks = { value: callbacks, at: now() };
    server.performance = value ? [...server.performance, { value, at: now() }].slice(-PERFORMANCE_KEPT) : [];
    if (value) server.transferred = followTransferred(server.transferred, value);
    return undefined;
  },
  forget(server, cutoff) {
    server.callbacks = unlessBefore(server.callbacks, cutoff);
    if (!server.callbacks) server.performance = [];
  },
};
