import type { Note } from '../../alerts/notes.js';
import type { Problem, ProblemGroup } from '../../alerts/problems.js';
import { runbookUrl } from '../../alerts/wording.js';
import { counted, formatCount } from '../../text/format.js';
import type { NoteList, ProblemList } from '../facts/problems.js';
import { address, type Content, type Html, html, joined } from './html.js';
import type { Page } from './layout.js';
import {
  age,
  badge,
  command,
  DOT,
  empty,
  idOf,
  pager,
  pageTitle,
  prose,
  serverLink,
  type Tone,
  until,
  utc,
  volumeLink,
} from './parts.js';

/** More would push the servers out of sight. */
const MOST_OPEN = 3;
const COMMANDS_SHOWN = 2;

/** The worst problem of each of the worst kinds is open, unless `isFolded`. `server` narrows the link to the rest of a group. */
export function problemGroups(
  groups: ProblemGroup[],
  { server, isFolded }: { server?: string; isFolded?: boolean } = {},
): Content {
  const toneOf = ({ severity, problems }: ProblemGroup): Tone =>
    problems[0]?.inMaintenance ? 'maintenance' : severity;
  const [worst] = groups.map(toneOf).filter((tone) => tone === 'critical' || tone === 'warning');
  const opened = groups
    .filter((group) => toneOf(group) === worst)
    .slice(0, isFolded ? 0 : MOST_OPEN)
    .map(({ problems }) => problems[0]);
  return groups.map((group) => {
    const { alert, severity, cell, count, problems } = group;
    const more = count - problems.length;
    const rest = address('problems', { alert, severity, cell, server });
    return html`<div id="${idOf(alert, severity, cell, toneOf(group))}" class="card group ${toneOf(group)}">
      ${problems.map((problem) => problemRow(group, problem, opened.includes(problem)))}
      ${more > 0 && html`<p class="more"><a href="${rest}">${formatCount(more)} more of ${alert}</a></p>`}
    </div>`;
  });
}

function problemRow({ alert, severity, isAmongCells }: ProblemGroup, problem: Problem, isOpen: boolean): Html {
  const {
    labels,
    summary,
    description,
    since,
    inMaintenance,
    silence,
    diagnosis: { facts = [], commands = [] } = {},
  } = problem;
  const { cell, server, partition, volume, id } = labels;
  const ownRunbook = runbookUrl(address('runbook', { cell: isAmongCells && cell }), alert);
  const runbook = /^https?:/i.test(problem.runbookUrl) ? problem.runbookUrl : ownRunbook;
  const links = [
    server ? serverLink(cell, server) : undefined,
    volume ? volumeLink(cell, id || volume, volume) : undefined,
    html`<a href="${runbook}">Runbook: ${alert}</a>`,
  ];
  return html`<details id="${idOf(labels)}" class="problem" ${isOpen && html`open`}>
    <summary>
      ${inMaintenance ? badge('maintenance', silence ? 'silenced' : 'maintenance') : badge(severity)}
      <span class="what"
        >${isAmongCells && cell && html`<b>${cell}:</b> `}${summary}${silence && html` <span class="quiet comment">${silence.comment} (ends ${until(silence.endsAt)})</span>`}</span
      >
      <time class="quiet" datetime="${since}" title="Firing since ${utc(since)}">for ${age(since)}</time>
      ${!inMaintenance && html`<a class="button silence" role="button" href="${address('silences', { alert, cell, server, partition, volume })}">Silence</a>`}
    </summary>
    <div class="body">
      ${
        facts.length > 0
          ? html`<ul>
              ${facts.map((fact) => html`<li>${fact}</li>`)}
            </ul>`
          : html`<p>${prose(description)}</p>`
      }
      ${commandList(commands)}
      <p class="links">${joined(links, DOT)}</p>
    </div>
  </details>`;
}

/** A plan of ten moves would push the next problem off the first screen. */
export function commandList(commands: string[]): Content {
  const rest = commands.slice(COMMANDS_SHOWN);
  if (rest.length <= 1) return commands.map(command);
  return html`${commands.slice(0, COMMANDS_SHOWN).map(command)}
    <details class="rest">
      <summary>${rest.length} more commands</summary>
      ${rest.map(command)}
    </details>`;
}

export function problemsPage(list: ProblemList, query: URLSearchParams): Page {
  const filters = ['alert', 'severity', 'cell', 'server'].flatMap((key) => query.get(key) || []);
  return {
    title: 'Problems',
    body: [
      pageTitle('Problems', joined([`${formatCount(list.total)} firing`, ...filters], DOT)),
      list.total > 0 ? problemGroups(list.groups) : empty('None is firing.'),
      pager('problems', query, list),
    ],
  };
}

export function noteRows(notes: Note[]): Html {
  const row = ({ kind, cell, server, partition, summary, paths }: Note): Html =>
    paths
      ? html`<details id="${idOf(kind, cell, server, partition)}">
          <summary><span class="what">${summary}</span></summary>
          <ul class="body paths">
            ${paths.map((path) => html`<li><code>${path}</code></li>`)}
          </ul>
        </details>`
      : html`<p class="line">${summary}</p>`;
  return html`<div class="card group">${notes.map(row)}</div>`;
}

export function notesPage(list: NoteList, query: URLSearchParams): Page {
  return {
    title: 'Notes',
    body: [
      pageTitle('Notes', `${counted(list.total, 'thing')} worth knowing that no alert covers`),
      list.total > 0 ? noteRows(list.notes) : empty('There is none.'),
      pager('notes', query, list),
    ],
  };
}
