import { bosStatus } from '../afs/bos.js';
import type { Command } from '../afs/command.js';
import { PORTS, type Service } from '../afs/ports.js';
import { status } from '../afs/status.js';
import { udebug } from '../afs/udebug.js';
import { xstat } from '../afs/xstat.js';
import type { CollectorName } from '../collectors/settings.js';

export type Question = (host: string) => Command<unknown>;

/**
 * For each service, a cheap question that needs no rxdebug, and the collector whose question it is. A firewall that
 * drops debug packets, or lets only a wrapper's machine through, must not make a server look dead.
 */
export const FALLBACK_PROBES: Record<Service, { collector: CollectorName; question: Question }> = {
  fileserver: { collector: 'xstat', question: xstat },
  volserver: { collector: 'status', question: status },
  bosserver: { collector: 'bos', question: bosStatus },
  vlserver: { collector: 'udebug', question: (host) => udebug(host, PORTS.vlserver) },
  ptserver: { collector: 'udebug', question: (host) => udebug(host, PORTS.ptserver) },
};
