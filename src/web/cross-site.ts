import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { Source } from './source.js';

/** Why a request that changes something may come from another site's page, if it may. Programs send no Origin. */
export function whyCrossSite({ headers }: IncomingMessage, source: Source): string | undefined {
  const { origin, host = '', 'sec-fetch-site': site } = headers;
  const foreign = 'this request came from the page of another site';
  if (site !== undefined && site !== 'same-origin' && site !== 'none') return foreign;
  if (origin === undefined) return undefined;
  if (!URL.canParse(origin)) return foreign;
  const page = new URL(origin);
  const { external_url } = source.config.alerting;
  if (external_url !== undefined && new URL(external_url).origin === page.origin) return undefined;
  // Any site can point a name of its own at this address, and its page then counts as ours.
  const name = page.hostname.replace(/^\[|\]$/g, '');
  const isOurs =
    isIP(name) ||
    !name.includes('.') ||
    name === hostname().toLowerCase() ||
    source.reports().some(({ cell }) => name.endsWith(`.${cell.name}`));
  const isSameOrigin = site === 'same-origin' || page.host === host.toLowerCase();
  return isOurs && isSameOrigin
    ? undefined
    : `${foreign}; if that page is this exporter's, give its address as alerting.external_url`;
}
