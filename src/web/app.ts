import express, { type ErrorRequestHandler, type Express, type Response } from 'express';
import type { Logger } from 'pino';
import { InputError } from '../text/input-error.js';
import { metricsRoute } from './metrics-route.js';
import { serviceDiscoveryRoute } from './service-discovery.js';
import { whyCrossSite } from './cross-site.js';
import { silenceRoutes } from './silence-routes.js';
import type { Source } from './source.js';
import { viewRoutes } from './view-routes.js';

export function createApp(source: Source, { lifecycle, log }: { lifecycle: boolean; log: Logger }): Express {
  const app = express().disable('x-powered-by').disable('etag').set('query parser', false);
  app.use((_, response, next) => {
    if (!response.hasHeader('X-Content-Type-Options')) response.setHeader('X-Content-Type-Options', 'nosniff');
    next();
  });

  app.get('/metrics', metricsRoute(source));
  app.get('/sd', serviceDiscoveryRoute(source));
  app.get('/-/healthy', (_, response) => plain(response, 200, 'afs-exporter is healthy.'));
  app.get('/-/ready', (_, response) =>
    source.isReady
      ? plain(response, 200, 'afs-exporter is ready.')
      : plain(response, 503, 'The collectors have yet to run once.'),
  );
  app.all('/-/reload', (request, response) => {
    const { method } = request;
    if (!lifecycle) {
      plain(response, 403, 'Start with --web.enable-lifecycle to reload from here, or send SIGHUP.');
      return;
    }
    if (method !== 'POST' && method !== 'PUT') {
      plain(response.set('Allow', 'POST, PUT'), 405, 'Use POST.');
      return;
    }
    if (whyCrossSite(request, source) !== undefined) {
      plain(response, 403, 'This request came from the page of another site.');
      return;
    }
    const fault = source.reload();
    plain(response, fault === undefined ? 200 : 500, fault ?? 'Reloaded.');
  });

  app.use(silenceRoutes(source), viewRoutes(source));
  app.use((_, response) => plain(response, 404, 'Not found. The status page is at / and the metrics at /metrics.'));
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- express knows an error handler by its four parameters
  const onError: ErrorRequestHandler = (error: unknown, { path }, response, _next) => {
    if (response.headersSent) return void response.destroy();
    if (error instanceof InputError || error instanceof URIError) {
      plain(response, 400, error.message);
      return;
    }
    log.error({ err: error, path }, 'a request failed');
    plain(response, 500, 'The request failed. The log says why.');
  };
  return app.use(onError);
}

function plain(response: Response, status: number, text: string): void {
  response.status(status).type('text/plain').send(`${text}\n`);
}
