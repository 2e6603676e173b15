import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { basicAuth } from './basic-auth.js';
import { refuse } from './refuse.js';
import { tlsAcceptor } from './tls.js';
import { watchWebConfig } from './watch-web-config.js';
import { readWebConfig } from './web-config.js';

interface GuardOptions {
  log: Logger;
  speakHttp: (socket: Socket) => void;
  /** The rules for client certificates changed, so open connections were let in under the old ones. */
  onNewTrust: () => void;
}

export interface Guard {
  usesTls: boolean;
  /** By password or by certificate. */
  readonly checksClients: boolean;
  accept: (socket: Socket) => void;
  /** Adds the headers and checks the password. When false, it has answered. */
  allows: (request: IncomingMessage, response: ServerResponse) => Promise<boolean>;
  stop: () => Promise<void>;
}

/** Applies the web configuration file, and keeps up with changes to it. */
export function startGuard(path: string, { log, speakHttp, onNewTrust }: GuardOptions): Guard {
  let config = readWebConfig(path);
  let accept = config.tls ? tlsAcceptor(config.tls, speakHttp, log) : speakHttp;
  const passwords = basicAuth();
  if (!config.tls && config.users.size > 0) {
    log.warn(`${path} has passwords but no tls_server_config, so they cross the network in the clear`);
  }

  const stopWatching = watchWebConfig(path, config, log, (next) => {
    if (next.tls && !isDeepStrictEqual(next.tls, config.tls)) accept = tlsAcceptor(next.tls, speakHttp, log);
    if (!isDeepStrictEqual(next.tls?.clients, config.tls?.clients)) onNewTrust();
    config = next;
  });

  return {
    usesTls: config.tls !== undefined,
    get checksClients() {
      return config.users.size > 0 || Boolean(config.tls?.clients.required && config.tls.clients.verified);
    },
    accept: (socket) => accept(socket),
    async allows(request, response) {
      for (const [name, value] of config.headers) response.setHeader(name, value);
      if (config.users.size === 0) return true;
      const verdict = await passwords.check(config.users, request.headers.authorization, request.socket.remoteAddress);
      if (verdict === 'busy') refuse(response, 429, 'Too many passwords are waiting to be checked; try again.');
      if (verdict === 'wrong') {
        response.setHeader('WWW-Authenticate', 'Basic realm="afs-exporter", charset="UTF-8"');
        refuse(response, 401, 'A user name and password are needed.');
      }
      return verdict === 'right';
    },
    async stop() {
      stopWatching();
      await passwords.stop();
    },
  };
}
