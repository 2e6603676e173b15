import { areaText } from '../../cell/draining.js';
import type { Drain } from '../../plans/drain.js';
import { counted, formatBytes } from '../../text/format.js';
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
  const { state, server, partition, volumes = 0, bytes, partitions } = drain;
  const link = (action: string, place: string, words: string): Content =>
    html` <a href="${address('plan', { cell, action, place })}">${words}</a>`;
  if (state === 'empty')
    return [
      badge('ok', 'empty'),
      ['is empty, in the VLDB and on disk.', !partition && link('stop', server, 'Is it safe to stop?')],
    ];
  if (state === 'draining') {
    const size = bytes === undefined ? '' : `, with ${formatBytes(bytes)}`;
    const left = `has ${counted(volumes, 'volume')} left${size}.`;
    return [badge('info', 'draining'), [left, link('evacuate', areaText(drain), 'Plan the moves')]];
  }
  if (state === 'no_server')
    return [badge('unknown'), 'is no server of the cell. If it has been retired, take it out of the setting.'];
  const isOutOfVldb = partitions.length > 0 && partitions.every(({ inVldb }) => inVldb === 0);
  return [badge('unknown'), isOutOfVldb ? 'has nothing in the VLDB, but could not be listed.' : 'has not been read.'];
}
