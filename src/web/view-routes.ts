import { setImmediate } from 'node:timers/promises';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { type Request, type RequestHandler, type Response, Router } from 'express';
import pLimit from 'p-limit';
import { inSlices, nextTurn } from '../sliced.js';
import { InputError } from '../text/input-error.js';
import { NotFound } from './facts/selection.js';
import { ICON, SCRIPT, STYLE } from './pages/assets.js';
import { address } from './pages/html.js';
import { layout, type Page, type Redirect } from './pages/layout.js';
import { empty, pageTitle } from './pages/parts.js';
import { queryOf } from './query.js';
import type { Source } from './source.js';
import type { Download, View } from './view.js';
import { API_ONLY, VIEWS } from './views.js';

const MOST_WAITING = 32;
/** A download keeps its order in memory for as long as the client takes. */
const DOWNLOADS = { most: 3, idleMs: 60_000 };
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'";

interface Answer {
  status: number;
  facts: object;
  draw: () => Page | Redirect;
  download?: Download;
}

/** The status page, the pages that it leads to, and their facts as JSON. */
export function viewRoutes(source: Source): Router {
  // Strict, because under /runbook/ every relative link would be wrong.
  const router = Router({ strict: true });
  for (const { path, type, text } of [STYLE, SCRIPT, ICON]) {
    router.get(path, (_, response) => {
      response.set('Cache-Control', 'private, max-age=31536000, immutable').type(type).send(text);
    });
  }
  for (const view of [...VIEWS, ...API_ONLY]) {
    const answer = answerer(source, view);
    router.get(`/api/v1/${view.name}`, async (request, response) => {
      const { status, facts, download } = await answer(request, response);
      if (download) return sendFile(response, download);
      await send(request, response.status(status).type('json'), `${JSON.stringify(facts)}\n`);
    });
    if (API_ONLY.includes(view)) continue;
    router.get(`/${view.path}`, pageRoute(source, view, answer));
    if (view.path !== '') router.get(`/${view.path}/`, toPage(view.path));
  }
  router.get('/api/v1{/*rest}', (_, response) => {
    const names = [...VIEWS, ...API_ONLY].map(({ name }) => name).join(', ');
    response.status(404).json({ error: `Under /api/v1/ there are: ${names}.` });
  });
  return router;
}

type Answerer = (request: Request, response: Response) => Promise<Answer>;

/** Each view has a queue of its own, so that searches never hold up the status page. */
function answerer(source: Source, view: View): Answerer {
  const inTurn = pLimit(1);
  let downloads = 0;
  return async (request, response) => {
    if (inTurn.pendingCount >= MOST_WAITING) {
      response.set('Retry-After', '1');
      return refusal(503, 'Too busy', `${MOST_WAITING} requests for this page are already waiting; try again.`);
    }
    try {
      return await inTurn(async () => {
        // Without this, a queue of quick requests would all be answered in one turn of the event loop.
        await setImmediate();
        if (request.socket.destroyed) return refusal(503, 'Given up', 'The client has gone.');
        const query = queryOf(request);
        const download = await view.download?.(source, query);
        if (!download) {
          const read = view.read(source, query);
          return { status: 200, ...(await (read instanceof Promise ? read : inSlices(read))) };
        }
        if (downloads >= DOWNLOADS.most || response.closed)
          return refusal(503, 'Too busy', `${DOWNLOADS.most} downloads of this list are under way; try again.`);
        downloads++;
        response.once('close', () => downloads--);
        return { status: 200, facts: {}, draw: () => ({ goTo: './' }), download };
      });
    } catch (error) {
      if (error instanceof NotFound) return refusal(404, 'Not found', error.message);
      if (error instanceof InputError) return refusal(400, 'The address is wrong', error.message);
      throw error;
    }
  };
}

function refusal(status: number, title: string, error: string): Answer {
  // A server or volume that is not found may be by the next refresh.
  const page = { title, body: [pageTitle(title), empty(error)], isStill: status === 400 };
  return { status, facts: { error }, draw: () => page };
}

function pageRoute(source: Source, { name, path }: View, answer: Answerer): RequestHandler {
  return async (request, response) => {
    const { status, draw, download } = await answer(request, response);
    if (download) return sendFile(response, download);
    const page = draw();
    if ('goTo' in page) {
      response.redirect(page.goTo);
      return;
    }
    const query = queryOf(request);
    const json = address(`api/v1/${name}`, Object.fromEntries(query));
    const cells = source.reports().map(({ cell }) => cell.name);
    const text = layout(page, { path, json, query, cells, version: source.status().version }).toString();
    // Appended, so that a policy from the web configuration file holds as well.
    response
      .status(status)
      .type('html')
      .append('Content-Security-Policy', source.adminApi ? `${POLICY}; frame-ancestors 'self'` : POLICY)
      .set('Referrer-Policy', 'same-origin');
    await send(request, response, text);
  };
}

function toPage(path: string): RequestHandler {
  return (request, response) => response.redirect(`.${address(path, Object.fromEntries(queryOf(request)))}`);
}

async function sendFile(response: Response, { name, pieces }: Download): Promise<void> {
  response.attachment(name).set('Cache-Control', 'no-store');
  if (name.endsWith('.jsonl')) response.type('application/x-ndjson');
  response.setTimeout(DOWNLOADS.idleMs, () => response.destroy());
  await pipeline(async function* () {
    for (const piece of pieces) {
      yield piece;
      await nextTurn();
    }
  }, response);
}

async function send(request: Request, response: Response, text: string): Promise<void> {
  response.set('Cache-Control', 'no-store').vary('Accept-Encoding');
  if (request.headers['accept-encoding'] === undefined || request.acceptsEncodings('gzip', 'identity') !== 'gzip') {
    response.send(text);
  } else {
    response.set('Content-Encoding', 'gzip').send(await promisify(gzip)(text));
  }
}
