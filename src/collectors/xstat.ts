import { xstat as xstatOf } from '../afs/parsers/xstat.js';
import { unlessBefore } from '../cell/cell.js';
import { PERFORMANCE_KEPT } from '../cell/server-health.js';
import { followTransferred } from '../cell/transferred.js';
import { MINUTE, now } from '../clock.js';
import { isFileServer, type ServerCollector } from './collector.js';
import { noteUsersCalls } from './users-calls.js';

export const xstat: ServerCollector<'xstat'> = {
  name: 'xstat',
  defaults: { interval: MINUTE, timeout: 10 },
  tool: 'xstat_fs_test',
  scope: 'server',
  services: ['fileserver'],
  fallbackProbe: xstatOf,
  appliesTo: isFileServer,
  async collect(poll) {
    const { server, ask } = poll;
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
    if (value) noteUsersCalls(poll, value);
    return undefined;
  },
  forget(server, cutoff) {
    server.callbacks = unlessBefore(server.callbacks, cutoff);
    if (!server.callbacks) server.performance = [];
  },
};
