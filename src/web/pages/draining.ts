import { areaText } from '../../cell/draining.js';
import { type Drain, drainText } from '../../plans/drain.js';
import { address, type Content, html } from './html.js';
import { badge, idOf, section } from './parts.js';

/** One line for each place. A cell with none shows nothing. */
export function drainSection(cells: { name: string; draining: Drain[] }[]): Content {
  const lines = cells.flatMap(({ name, draining }) =>
    draining
      .filter(({ state }) => state !== 'not_watched')
      .map((drain, at) => {
        const [mark, words] = describe(name, drain);
        return html`<p id="${idOf('drain', name, at)}" class="line">
          ${mark}<span><b>${areaText(drain)}</b> ${words}</span>
        </p>`;
      }),
  );
  return lines.length > 0 && section('draining', 'Draining', html`<div class="card group">${lines}</div>`);
}

function describe(cell: string, drain: Drain): [Content, Content] {
  const { state, server, partition } = drain;
  const text = drainText(drain);
  const link = (action: string, place: string, words: string): Content =>
    html` <a href="${address('plan', { cell, action, place })}">${words}</a>`;
  if (state === 'empty')
    return [badge('ok', 'empty'), [text, !partition && link('stop', server, 'Is it safe to stop?')]];
  if (state === 'draining')
    return [badge('info', 'draining'), [text, link('evacuate', areaText(drain), 'Plan the moves')]];
  return [badge('unknown'), text];
}
