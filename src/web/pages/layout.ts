import { ICON, SCRIPT, STYLE } from './assets.js';
import { address, type Content, type Html, html } from './html.js';
import { DOT, icon, utc } from './parts.js';

const REFRESH_SECONDS = 10;
/** The pages, by what people come to do. */
const MENU = {
  'What is wrong': { '': 'Status', problems: 'Problems', notes: 'Notes', activity: 'Activity' },
  'Look up': { servers: 'Servers', volumes: 'Volumes', collectors: 'Collectors' },
  'What happened': { history: 'History', events: 'Events', changes: 'Changes', report: 'Report' },
  'What to do next': { usage: 'Usage', plan: 'Plan' },
  'On call': { silences: 'Silences', runbook: 'Runbook' },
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
  /** The names of all the cells that are watched. */
  cells: string[];
}

export function layout({ title, body, isStill }: Page, { path, json, query, version, cells }: Frame): Html {
  // With one cell there is nothing to choose, and `cell=` would only hide the exporter's own alerts.
  const cell = cells.length > 1 ? cells.find((name) => name === query.get('cell')?.toLowerCase()) : undefined;
  const menu = Object.entries(MENU).map(([purpose, pages]) => {
    const links = Object.entries(pages).map(
      ([page, name]) =>
        html`<a href="${address(page, { cell })}" aria-current="${page === path ? 'page' : 'false'}">${name}</a>`,
    );
    return html`<div role="group" aria-label="${purpose}">${links}</div>`;
  });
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
          <a class="brand" href="${address('', { cell })}">afs-exporter</a>
          ${cell !== undefined && html`<p class="chosen">Only <b>${cell}</b>${DOT}<a href="${address('')}">All cells</a></p>`}
          <form action="${address('volumes')}" role="search">
            ${cell !== undefined && html`<input type="hidden" name="cell" value="${cell}" />`}
            <input
              type="search"
              name="q"
              value="${path === 'volumes' && (query.get('q') ?? '')}"
              placeholder="Volume, id or server"
              aria-label="Volume name or id, or server"
              aria-keyshortcuts="/"
              autocapitalize="none"
              autocomplete="off"
              spellcheck="false"
            />
            <button>Find</button>
          </form>
          <nav aria-label="Main">${menu}</nav>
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
