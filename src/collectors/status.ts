import { losesTimeZone } from '../afs/runner/invocation.js';
import { status as statusOf } from '../afs/parsers/status.js';
import { unlessBefore } from '../cell/cell.js';
import { followTransactions } from '../cell/transactions.js';
import { now } from '../clock.js';
import { isFileServer, type ServerCollector } from './collector.js';
import { volserverStatus } from './in-flight.js';

export const status: ServerCollector<'status'> = {
  name: 'status',
  defaults: { interval: 30, timeout: 15 },
  tool: 'vos',
  scope: 'server',
  services: ['volserver'],
  fallbackProbe: statusOf,
  appliesTo: isFileServer,
  async collect({ poller, server, ask }) {
    const answer = await volserverStatus.offer(server, ask('volserver', statusOf));
    if (!answer.ok) return answer.failure;
    const at = now();
    const before = server.transactions;
    const from = before?.at ?? (losesTimeZone(poller.context.config().commands.vos) ? at : -Infinity);
    server.transactions = { value: followTransactions(answer.value, before?.value ?? [], { from, at }), at };
    return undefined;
  },
  forget(server, cutoff) {
    server.transactions = unlessBefore(server.transactions, cutoff);
  },
};
