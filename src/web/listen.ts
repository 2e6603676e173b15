import { once } from 'node:events';
import { createServer as createHttpServer, type RequestListener } from 'node:http';
import { type AddressInfo, createServer, isIPv4, type Server, type Socket } from 'node:net';
import type { Logger } from 'pino';
import { InputError, PassingError } from '../text/input-error.js';
import { DEFAULT_LIMITS, type Limits, trackConnections } from './connections.js';
import { parseListenAddress } from './listen-address.js';
import { refuse } from './refuse.js';

export interface ListenOptions {
  addresses: string[];
  webConfigFile?: string;
  handler: RequestListener;
  log: Logger;
  limits?: Partial<Limits>;
}

export interface Listener {
  /** One for each address. */
  urls: string[];
  /** Only this machine can reach it, or it asks for a password or a certificate. A new web configuration may change that. */
  isPrivate: () => boolean;
  /** Ends open connections too, at once. */
  close(): Promise<void>;
}

/** Serves `handler` behind the limits on clients and whatever the web configuration file asks for. */
export async function listen({ addresses, webConfigFile, handler, log, ...options }: ListenOptions): Promise<Listener> {
  const wanted = [...new Set(addresses)].map((address) => ({ address, ...parseListenAddress(address) }));
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const connections = trackConnections(limits);

  // This server never listens itself: it is handed sockets, so that TLS settings can change under one port.
  const http = createHttpServer({ keepAliveTimeout: limits.idleMs }, (request, response) => {
    connections.inTurn(request, response, async () => {
      try {
        if (guard && !(await guard.allows(request, response))) return;
        if (connections.makeRoomFor(request)) handler(request, response);
        else refuse(response, 503, 'Too many answers are under way; try again.');
      } catch (error) {
        log.error({ err: error }, 'A request failed');
        refuse(response, 500, 'The request failed; see the log.');
      }
    });
  });
  http.timeout = limits.stallMs;
  const speakHttp = (socket: Socket): void => void http.emit('connection', socket);

  const guard =
    webConfigFile === undefined
      ? undefined
      : (await import('./guard.js')).startGuard(webConfigFile, { log, speakHttp, onNewTrust: connections.retireAll });

  const servers: Server[] = [];
  const urls: string[] = [];
  let isAllLocal = true;
  async function close(): Promise<void> {
    const closed = servers.map((server) => new Promise((resolve) => server.close(resolve)));
    connections.endAll();
    await Promise.all([...closed, guard?.stop()]);
  }
  for (const { address, host, port } of wanted) {
    const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
      if (connections.add(socket)) (guard?.accept ?? speakHttp)(socket);
    });
    // [::] would otherwise take the port for IPv4 too.
    const ipv6Only = host === '::' && wanted.some((other) => other.port === port && isIPv4(other.host ?? ''));
    try {
      await once(server.listen({ host, port, ipv6Only }), 'listening');
    } catch (error) {
      await close();
      const fault = error as NodeJS.ErrnoException;
      throw new (fault.code === 'EACCES' ? InputError : PassingError)(`cannot listen on ${address}: ${explain(fault)}`);
    }
    servers.push(server.on('error', (error) => log.error({ err: error }, 'Could not accept a connection')));
    urls.push(`${guard?.usesTls ? 'https' : 'http'}://${authority(host, server)}`);
    const exposure = [
      !guard?.checksClients && 'open to anyone who can reach it',
      !guard?.usesTls && 'not encrypted',
    ].filter(Boolean);
    const isLocal = /^(127\.|::1$)/.test((server.address() as AddressInfo).address);
    isAllLocal &&= isLocal;
    if (exposure.length > 0)
      log[isLocal && !guard ? 'info' : 'warn'](
        `${address} is ${exposure.join(', and ')}; --web.config.file can give it TLS and passwords`,
      );
  }
  return { urls, close, isPrivate: () => isAllLocal || guard?.checksClients === true };
}

function authority(host: string | undefined, server: Server): string {
  const { port } = server.address() as AddressInfo;
  if (host === undefined || host === '0.0.0.0' || host === '::') return `localhost:${port}`;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

function explain({ code, message }: NodeJS.ErrnoException): string {
  switch (code) {
    case 'EADDRINUSE':
      return 'the port is in use; stop the program that holds it, or choose another with --web.listen-address';
    case 'EACCES':
      return 'permission denied; choose a port above 1023 with --web.listen-address';
    case 'EADDRNOTAVAIL':
    case 'EAFNOSUPPORT':
      return 'this machine has no such address; give one of its own to --web.listen-address, or :PORT for all of them';
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return 'the host name does not resolve; give an address to --web.listen-address, or :PORT for all of them';
    default:
      return `${message}; check --web.listen-address`;
  }
}
