import express, { type ErrorRequestHandler, type RequestHandler, Router } from 'express';
import { readSilenceRequest } from '../alerts/silence-request.js';
import { NotSaved } from '../notify/silences.js';
import { InputError, quote } from '../text/input-error.js';
import { whyCrossSite } from './cross-site.js';
import { factsOf } from './facts/silences.js';
import type { Source } from './source.js';

const PATH = '/api/v1/silences';
const LARGEST_BODY = '16kb';

/** The only routes that store anything. */
export function silenceRoutes(source: Source): Router {
  const mayWrite: RequestHandler = (request, response, next) => {
    const error = source.adminApi
      ? whyCrossSite(request, source)
      : 'silences cannot be changed here: start the exporter with --web.enable-admin-api';
    if (error !== undefined) response.status(403).json({ error });
    // No form can send this type, and no other site's script may without asking first.
    else if (request.method === 'POST' && request.is('application/json') === false)
      response.status(415).json({ error: 'send JSON, with Content-Type: application/json' });
    else next();
  };
  const onError: ErrorRequestHandler = (error: Error & { status?: number }, _, response, next) => {
    if (error instanceof InputError) response.status(400).json({ error: error.message });
    else if (error instanceof NotSaved) response.status(503).json({ error: error.message });
    else if (error.status === 413)
      response.status(413).json({ error: `the request is over the limit of ${LARGEST_BODY}` });
    else if (error.status && error.status < 500)
      response.status(error.status).json({ error: 'the request is not valid JSON in UTF-8' });
    else next(error);
  };
  return Router()
    .post(PATH, mayWrite, express.json({ limit: LARGEST_BODY }), async ({ body }, response) => {
      const cells = source.reports().map(({ cell }) => cell);
      response.status(201).json(factsOf(await source.silences.add(readSilenceRequest(body, cells, source.firing()))));
    })
    .delete(`${PATH}/:id`, mayWrite, async ({ params }, response) => {
      const id = String(params.id);
      const silence = await source.silences.expire(id);
      if (silence) response.json(factsOf(silence));
      else
        response
          .status(404)
          .json({ error: `no silence has the id ${quote(id)}; \`afs-exporter silence list\` gives them` });
    })
    .use(onError);
}
