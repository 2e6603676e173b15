import { FileService } from '../afs/rx/file-service.js';
import type { Server } from '../cell/cell.js';
import { newClientCalls, nextTrial } from '../cell/probe-results.js';
import { now } from '../clock.js';
import type { ServerPoll } from './collector.js';

/** In intervals of the probe. */
export const NEW_CLIENT_EVERY = 3;

/** The connection of a call that has not been served. A second one would hold a second thread of the server. */
const unanswered = new WeakMap<Server, FileService>();

/**
 * Calls the file server as a client that it does not know. It then asks the ptserver about the host and calls it back,
 * and either can fail while every known client is served. The new identity replaces the last in its table of hosts.
 */
export async function callAsNewClient({ server, poller }: ServerPoll, address: string): Promise<void> {
  const { newcomer, config } = poller.context;
  const { interval, timeout } = config().collectors.probe;
  const last = newClientCalls.reading(server);
  if (last?.value.failures === 0 && now() - last.at < (NEW_CLIENT_EVERY - 0.5) * interval) return;
  if (unanswered.get(server)?.address !== address) forgetNewClient(server);
  const service = unanswered.get(server) ?? new FileService(newcomer, address);
  unanswered.set(server, service);
  const isServed = (await service.getTime(timeout)) === 0;
  newClientCalls.set(server, nextTrial(last?.value, isServed));
  if (isServed) forgetNewClient(server);
}

export function forgetNewClient(server: Server): void {
  unanswered.get(server)?.close();
  unanswered.delete(server);
}
