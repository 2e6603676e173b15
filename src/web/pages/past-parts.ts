import { formatBytes } from '../../text/format.js';
import { caveatsOf, type Coverage } from '../facts/past-query.js';
import { address, type Content, type Html, html } from './html.js';
import { badge, empty } from './parts.js';

export const MADE_UP = badge('pending', 'made up for the demo');

export function caveats(coverage: Coverage): Content {
  return caveatsOf(coverage).map((words) => empty([badge('unknown', 'incomplete'), ' ', words]));
}

export function signedBytes(bytes: number): string {
  return `${bytes > 0 ? '+' : ''}${formatBytes(bytes)}`;
}

/** The page's own address, with some parameters changed, from its first page. */
export function changed(page: string, query: URLSearchParams, changes: Record<string, string | undefined>): string {
  const given = [...query].filter(([key, value]) => value !== '' && key !== 'after' && key !== 'page');
  return address(page, { ...Object.fromEntries(given), ...changes });
}

export function csvLink(page: string, query: URLSearchParams): Html {
  return html`<a href="${changed(page, query, { format: 'csv', limit: undefined })}">CSV</a>`;
}

export function textField(query: URLSearchParams, name: string, label: string, example: string): Html {
  return html`<label
    >${label}
    <input
      name="${name}"
      value="${query.get(name) ?? ''}"
      placeholder="${example}"
      autocapitalize="none"
      spellcheck="false"
  /></label>`;
}

/** `choices` are words by value. A value that only the address has is offered too. */
export function choiceField(
  query: URLSearchParams,
  name: string,
  label: string,
  choices: Record<string, string>,
): Html {
  const chosen = query.get(name) ?? '';
  const all = chosen === '' || Object.hasOwn(choices, chosen) ? choices : { ...choices, [chosen]: chosen };
  const options = Object.entries(all).map(
    ([value, words]) => html`<option value="${value}" ${value === chosen && html`selected`}>${words}</option>`,
  );
  return html`<label
    >${label}
    <select name="${name}">
      ${options}
    </select></label
  >`;
}

/** A refresh leaves it alone, so that nothing typed is lost. `kept` are parameters that it passes on unseen. */
export function filterForm(page: string, query: URLSearchParams, fields: Content, kept: string[] = []): Html {
  const hidden = ['cell', ...kept].map(
    (name) => Boolean(query.get(name)) && html`<input type="hidden" name="${name}" value="${query.get(name) ?? ''}" />`,
  );
  return html`<form id="filters" class="fields filters" action="${address(page)}" data-kept>
    ${hidden}${fields}<button>Show</button>
  </form>`;
}
