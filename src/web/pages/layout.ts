import { ICON, SCRIPT, STYLE } from './assets.js';
import { address, type Content, type Html, html } from './html.js';
import { DOT, icon, utc } from './parts.js';

const REFRESH_SECONDS = 10;
const MENU = {
  '': 'Status',
  servers: 'Servers',
  volumes: 'Volumes',
  usage: 'Usage',
  changes: 'Changes',
  activity: 'Activity',
  events: 'Events',
  plan: 'Plan',
  history: 'History',
  report: 'Report',
  silences: 'Silences',
  collectors: 'Collectors',
  runbook: 'Runbook',
};

export interface Page {
  title: string;
  body: Content;
  /** It shows no readings, so it need not refresh. */
  isStill?: boolean;
}

export interface Redirect {
  goTo: string;
}

export interface Frame {
  /** The page's own address, and that of its facts. */
  path: string;
  json: string;
  query: URLSearchParams;
  version: string;
}

export function layout({ title, body, isStill }: Page, { path, json, query, version }: Frame): Html {
  const menu = Object.entries(MENU).map(
    ([page, name]) => html`<a href="${address(page)}" aria-current="${page === path ? 'page' : 'false'}">${name}</a>`,
  );
  const time = new Date().toISOString();
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>${title} - afs-exporter</title>
        <link rel="icon" href="${ICON.address}" />
        <link rel="stylesheet" href="${STYLE.address}" />
        <script src="${SCRIPT.address}" defer></script>
        ${!isStill && html`<noscript><meta http-equiv="refresh" content="${6 * REFRESH_SECONDS}" /></noscript>`}
      </head>
      <body data-refresh="${isStill ? 0 : REFRESH_SECONDS}">
        <a class="skip" href="#main">Skip to the content</a>
        <header>
          <a class="brand" href="${address('')}">afs-exporter</a>
          <nav aria-label="Main">${menu}</nav>
          <form action="${address('volumes')}" role="search">
            <input
              type="search"
              name="q"
              value="${path === 'volumes' && (query.get('q') ?? '')}"
              placeholder="Volume or id"
              aria-label="Volume name or id"
              aria-keyshortcuts="/"
              autocapitalize="none"
              autocomplete="off"
              spellcheck="false"
            />
            <button>Find</button>
          </form>
        </header>
        <p id="lost" class="lost warning" role="alert" hidden>${icon('warning')} <span></span></p>
        <main id="main">${body}</main>
        <footer>
          As of <time datetime="${time}">${utc(time)}</time>${DOT}afs-exporter ${version}${DOT}<a href="${json}">JSON</a
          >${DOT}<a href="${address('metrics')}">Metrics</a>
        </footer>
      </body>
    </html>`;
}
