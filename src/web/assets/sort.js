/* Lets every table be sorted by a click on a heading. A second click reverses the order, and a third restores it. */
'use strict';

const UNITS = { ms: 0.001, s: 1, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30, TiB: 2 ** 40, PiB: 2 ** 50, EiB: 2 ** 60 };
const QUANTITY = /^([+-]?\d[\d,]*(?:\.\d+)?(?:e-\d+)?)(?: (ms|s|[KMGTPE]iB)\b|(?![\w.:-]))/;
const NO_VALUE = /^(-|unknown|none known)?$/;
const byWords = new Intl.Collator('en', { numeric: true }).compare;
/** The orders that the reader has chosen, by table, so that a refresh keeps them. */
const chosenOrders = new Map();

function nameOfTable(table) {
  const headings = [...table.tHead.rows[0].cells].map((heading) => heading.textContent);
  return JSON.stringify([table.closest('[id]').id, headings]);
}

/** A number if the cell has a `data` element or begins with a time or a quantity, and otherwise its text. */
function valueIn(cell) {
  const text = cell.textContent.trim();
  const [data, time] = [cell.querySelector('data'), cell.querySelector('time')];
  if (data) return Number(data.value);
  if (time && text.startsWith(time.textContent)) return Date.parse(time.dateTime);
  const [, figure, unit] = QUANTITY.exec(text) ?? [];
  if (figure) return Number(figure.replaceAll(',', '')) * (UNITS[unit] ?? 1);
  return NO_VALUE.test(text) ? undefined : text;
}

/** In either direction, numbers come before words, and what is unknown comes last. */
function compareValues(a, b, sign) {
  const rank = (value) => ['number', 'string', 'undefined'].indexOf(typeof value);
  if (rank(a) !== rank(b) || a === undefined) return rank(a) - rank(b);
  return sign * (typeof a === 'number' ? a - b : byWords(a, b));
}

function arrange(table) {
  const { column, isReversed } = chosenOrders.get(nameOfTable(table)) ?? {};
  const rows = [...table.tBodies[0].rows].map((row) => ({
    row,
    value: column === undefined ? undefined : valueIn(row.cells[column]),
  }));
  // Numbers begin with the largest and times with the latest, since those are what a reader looks for.
  const sign = rows.some(({ value }) => typeof value === 'number') === isReversed ? 1 : -1;
  rows.sort((a, b) => compareValues(a.value, b.value, sign) || a.row.dataset.place - b.row.dataset.place);
  table.tBodies[0].append(...rows.map(({ row }) => row));
  for (const heading of table.tHead.rows[0].cells) {
    if (heading.cellIndex === column) heading.setAttribute('aria-sort', sign > 0 ? 'ascending' : 'descending');
    else heading.removeAttribute('aria-sort');
  }
  table.deleteCaption();
  if (column !== undefined && table.closest('main').querySelector('#pager'))
    table.createCaption().textContent = 'Only the rows on this page are sorted.';
}

/** Takes a page as it came from the exporter. */
function makeSortable(root) {
  for (const table of root.querySelectorAll('table')) {
    if (!table.tHead || table.rows.length < 3) continue;
    table.classList.add('sortable');
    [...table.tBodies[0].rows].forEach((row, place) => (row.dataset.place = place));
    for (const heading of table.querySelectorAll('th:not(:empty)')) {
      const button = Object.assign(root.createElement('button'), { type: 'button', className: 'sort' });
      button.append(...heading.childNodes);
      heading.append(button);
    }
    arrange(table);
  }
}

document.addEventListener('click', ({ target }) => {
  if (!target.matches('button.sort')) return;
  const [table, column] = [target.closest('table'), target.parentElement.cellIndex];
  const name = nameOfTable(table);
  const before = chosenOrders.get(name);
  if (before?.column === column && before.isReversed) chosenOrders.delete(name);
  else chosenOrders.set(name, { column, isReversed: before?.column === column });
  arrange(table);
});
document.addEventListener('refreshed', ({ detail: fresh }) => makeSortable(fresh));
makeSortable(document);
