import { hostname } from 'node:os';
import { resolve } from 'node:path';
import type { Origin } from '../alerts/origin.js';
import { parseListenAddress } from '../web/listen-address.js';
import { readWebConfig } from '../web/web-config.js';
import type { Flags } from './flags.js';

const EVERY_ADDRESS = [undefined, '0.0.0.0', '::'];
const CONTAINER_ID = /^[\da-f]{12}$/;

export function originOf({ 'config.file': file, cell }: Flags): Origin {
  return { configFile: file === undefined ? undefined : resolve(file), cell };
}

/** The exporter's address as others would write it, if it has one. */
export function servingAt({ 'web.listenAddress': addresses, 'web.config.file': file }: Flags): string | undefined {
  const all = addresses.map(parseListenAddress);
  const { host: bound, port } = all.find(({ host = '' }) => !/^(127\.|::1$|localhost$)/.test(host)) ??
    all[0] ?? { port: 0 };
  const host = EVERY_ADDRESS.includes(bound) ? machineName() : bound;
  if (host === undefined || port === 0) return undefined;
  const usesTls = file !== undefined && readWebConfig(file).tls !== undefined;
  const url = `${usesTls ? 'https' : 'http'}://${host.includes(':') ? `[${host}]` : host}:${port}`;
  return URL.canParse(url) ? url : undefined;
}

/** The name of a container or a pod means nothing outside it. */
function machineName(): string | undefined {
  const name = hostname();
  return CONTAINER_ID.test(name) || process.env.KUBERNETES_SERVICE_HOST ? undefined : name;
}
