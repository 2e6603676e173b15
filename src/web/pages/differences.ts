import { counted } from '../../text/format.js';
import type { Differences, SettingFacts } from '../facts/differences.js';
import { type Content, html, joined } from './html.js';
import type { Page } from './layout.js';
import { badge, empty, idOf, pageTitle, section, serverLink, table } from './parts.js';

/** More servers than this that agree are only counted. */
const MOST_NAMED = 12;

export function differencesPage({ cells }: Differences): Page {
  const sections = cells.map(({ name, settings }) => {
    const of = cells.length > 1 ? ` in ${name}` : '';
    const [differing, alike] = [true, false].map((differs) =>
      settings.filter(({ values }) => values.length > 1 === differs),
    );
    if (settings.length === 0) return empty(`No server${of} has told how it is set up yet.`);
    return [
      section(
        idOf('differing', name),
        `What differs${of}`,
        rows(name, differing) ?? empty('The servers are set up alike.'),
      ),
      section(
        idOf('alike', name),
        `What is the same${of}`,
        rows(name, alike) ?? empty('No setting is the same on all.'),
      ),
    ];
  });
  return { title: 'Differences', body: [pageTitle('How the servers differ', 'by what each tells'), sections] };
}

function rows(cell: string, settings: SettingFacts[] = []): Content {
  const all = settings.flatMap(({ name, values }) =>
    values.map(({ value, servers, hurtsUsers }, at) => ({
      id: idOf(cell, name, value),
      cells: [
        at === 0 ? html`<b>${name}</b>` : html`<span class="quiet">${name}</span>`,
        [html`<code class="logged">${value}</code>`, hurtsUsers && [' ', badge('warning', 'hurts users')]],
        at === 0 && servers.length > MOST_NAMED
          ? counted(servers.length, 'server')
          : joined(servers.map((server) => serverLink(cell, server))),
      ],
    })),
  );
  return all.length > 0 ? table(['Setting', 'Value', 'Servers'], all) : undefined;
}
