import type { Cell, Server } from '../../cell/cell.js';
import { clientRates } from '../../cell/clients.js';
import { busiestClients, busiestFlows, type ClientActivity } from '../../checks/activity.js';
import { now } from '../../clock.js';
import { formatDuration } from '../../text/format.js';
import { formatByteRate, formatRate } from '../../text/rates.js';

const SHOWN = { clients: 5, flows: 3 };

/** The server's busiest clients, and what they work on. It names no user, since a page goes to mail and chat. */
export function onClients(cell: Cell, server: Server, volumeId?: number): string[] {
  const reading = clientRates.reading(server);
  const clients = busiestClients(server)?.slice(0, SHOWN.clients) ?? [];
  const when = reading
    ? `, in ${formatDuration(reading.value.seconds)} up to ${formatDuration(now() - reading.at)} ago`
    : '';
  const caveat =
    reading?.value.isWhole === false
      ? ' Its peers could not all be read at once, so a client may be missing, or its figures some minutes old.'
      : '';
  const flows = new Map<string, number>();
  for (const { address, id, volume, callsPerSecond } of busiestFlows(cell, server) ?? []) {
    const words = `${address} on ${volume}`;
    if (id === (volumeId ?? id)) flows.set(words, (flows.get(words) ?? 0) + callsPerSecond);
  }
  const pairs = [...flows]
    .sort(([, a], [, b]) => b - a)
    .slice(0, SHOWN.flows)
    .map(([words, calls]) => `${words} (${formatRate(calls)} calls a second)`);
  return [
    ...(clients.length > 0
      ? [`The server's busiest clients${when}: ${clients.map(described).join(', ')}.${caveat}`]
      : []),
    ...(pairs.length > 0 ? [`By the audit log: ${pairs.join(', ')}.`] : []),
  ];
}

function described(client: ClientActivity): string {
  const { address, packetsPerSecond, sentBytesPerSecond = 0, receivedBytesPerSecond = 0, callsPerSecond = 0 } = client;
  if (packetsPerSecond === undefined)
    return `${address} (${formatRate(callsPerSecond)} calls a second by the audit log)`;
  const bytes = `${formatByteRate(sentBytesPerSecond)} to it, ${formatByteRate(receivedBytesPerSecond)} from it`;
  return `${address} (${formatRate(packetsPerSecond)} packets a second, ${bytes})`;
}
