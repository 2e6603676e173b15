import type { RequestHandler } from 'express';
import { watchedServers } from '../cell/cell.js';
import { CELL_WIDE } from '../metrics/exposition.js';
import { knowsServers } from '../metrics/report.js';
import type { Source } from './source.js';

/** One target for each server, and one for all that is cell-wide and the exporter's own. */
export function serviceDiscoveryRoute(source: Source): RequestHandler {
  return (request, response) => {
    const reports = source.reports();
    // Prometheus keeps its last list on an error, and would drop every target for a short one.
    const isWhole = source.isReady ? reports.some(knowsServers) : reports.every(knowsServers);
    if (!isWhole) return void response.status(503).type('text/plain').send('The servers are not known yet.\n');

    const address = request.headers.host ?? `${request.socket.localAddress ?? ''}:${request.socket.localPort ?? ''}`;
    // The targets share an address, so each needs an instance of its own to have an `up` of its own.
    const target = (instance: string, labels: Record<string, string>): object => ({
      targets: [address],
      labels: { instance, ...labels },
    });
    response.json([
      target(address, { __param_server: CELL_WIDE }),
      ...reports.flatMap(({ cell }) =>
        watchedServers(cell).map(({ name }) =>
          target(`${address}/${cell.name}/${name}`, { __param_cell: cell.name, __param_server: name }),
        ),
      ),
    ]);
  };
}
