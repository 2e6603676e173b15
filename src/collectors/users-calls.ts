import { callsMadeTo } from '../afs/rx/call-counts.js';
import { type FileServerStats, xstat } from '../afs/parsers/xstat.js';
import { fullPackets, nextTrial } from '../cell/probe-results.js';
import { CALLS_WINDOW, noteCallCounts, usersCounts } from '../cell/users-calls.js';
import { now } from '../clock.js';
import type { ServerPoll } from './collector.js';
import { PORTS } from '../afs/ports.js';
import { fullPing } from '../afs/rx/ping.js';

/**
 * Reads the file server's counters where that starts no tool; elsewhere the xstat collector's readings must do. Their
 * answer fills whole packets, so with one full packet the other way it also shows whether such packets get through.
 */
export async function readUsersCalls(poll: ServerPoll, address: string): Promise<void> {
  const { server, poller, ask } = poll;
  const { probe, xstat: settings } = poller.context.config().collectors;
  const [arrives, answer] = await Promise.all([
    fullPing(poller.context.rx, { address, port: PORTS.fileserver }, probe.timeout),
    settings.enabled && poller.isCheap(server, 'fileserver', xstat) ? ask('fileserver', xstat) : undefined,
  ]);
  if (answer?.ok && answer.value.performance) noteUsersCalls(poll, answer.value.performance);
  const returns = !answer || answer.ok || answer.failure.reason !== 'timeout';
  fullPackets.set(server, nextTrial(fullPackets.get(server), arrives && returns));
}

export function noteUsersCalls({ server, poller }: ServerPoll, stats: FileServerStats): void {
  const window = CALLS_WINDOW * poller.context.config().collectors.probe.interval;
  noteCallCounts(server, { value: usersCounts(stats, callsMadeTo(server.addresses)), at: now() }, window);
}
