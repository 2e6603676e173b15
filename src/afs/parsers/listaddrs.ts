import type { Command, Parser } from '../command.js';
import { withoutPort } from './text.js';

export interface RegisteredServer {
  uuid?: string;
  /** Empty for a server whose addresses have all been taken over by others. */
  addresses: string[];
}

const HOST = /^[\w[:][\w.:[\]-]{0,260}$/;

/** The file servers that the VLDB knows, retired ones included. */
export function listaddrs(): Command<RegisteredServer[]> {
  return { tool: 'vos', args: ['listaddrs', '-printuuid', '-noresolve'], parser };
}

function parser(): Parser<RegisteredServer[]> {
  const servers: { uuid?: string; addresses: Set<string> }[] = [];
  const byUuid = new Map<string, Set<string>>();
  /** The addresses under the last UUID line, until a blank line ends them. */
  let open: Set<string> | undefined;
  let hasUuids = false;
  let unknownLines = 0;

  function addServer(uuid?: string): Set<string> {
    const addresses = new Set<string>();
    servers.push({ uuid, addresses });
    if (uuid !== undefined) byUuid.set(uuid, addresses);
    return addresses;
  }

  return {
    line(line) {
      const uuid = /^UUID: ([\da-f-]+)\s*$/i.exec(line)?.[1];
      const words = line.trim().split(/\s+/);
      if (uuid !== undefined) {
        // Where servers have UUID lines, a name outside of them is a wrapper's chatter.
        if (!hasUuids) servers.length = 0;
        hasUuids = true;
        // Servers that never registered a UUID all show zeros, and are not one server.
        open = /^[0-]+$/.test(uuid) ? addServer() : (byUuid.get(uuid) ?? addServer(uuid));
      } else if (words[0] === '') {
        open = undefined;
      } else if ((open || !hasUuids) && words.every((word) => HOST.test(word) && /[.:]\w/.test(word))) {
        const addresses = open ?? addServer();
        for (const word of words) addresses.add(withoutPort(word));
      } else {
        unknownLines++;
      }
    },
    end() {
      if (open) return { problem: 'its last server is cut off' };
      if (servers.length === 0 && unknownLines > 0) return { problem: 'it names no server' };
      const value = servers
        .map(({ uuid, addresses }) => ({ uuid, addresses: [...addresses].filter((address) => address !== '0.0.0.0') }))
        .filter(({ uuid, addresses }) => uuid !== undefined || addresses.length > 0);
      return { value };
    },
  };
}
