import { inSlices } from '../sliced.js';
import { asCsv, asJsonLines, CHANGE_COLUMNS, type Columns, USE_COLUMNS, VOLUME_COLUMNS } from './downloads.js';
import { changeList, factsOf, wholeChangeList } from './facts/changes.js';
import { inventory, isInventory, wholeInventory } from './facts/inventory.js';
import { oneOf } from './facts/problems.js';
import { reportView } from './facts/report.js';
import { usage } from './facts/space-use.js';
import { changesPage } from './pages/changes.js';
import { inventoryPage } from './pages/inventory.js';
import { reportPage } from './pages/report.js';
import { usagePage } from './pages/usage.js';
import type { Source } from './source.js';
import { storedView, type View, view } from './view.js';

type WholeList<T> = (source: Source, query: URLSearchParams) => Promise<[head: object, rows: Iterable<T>]>;

/** With `format=csv` or `format=jsonl`, the view gives its whole list as a file. */
function downloadable<T extends object>(base: View, columns: Columns<T>, list: WholeList<T>): View {
  return {
    ...base,
    download(source, query) {
      const format = oneOf(query, 'format', ['csv', 'jsonl', 'json']) ?? 'json';
      if (format === 'json') return undefined;
      return list(source, query).then(([head, rows]) => ({
        name: `${base.name}.${format}`,
        pieces: format === 'csv' ? asCsv(columns, rows) : asJsonLines(head, rows),
      }));
    },
  };
}

/** The search by name answers as it always has, unless the address asks for something that only the inventory has. */
export function withInventory(search: View): View {
  const filtered = storedView(search.name, inventory, inventoryPage);
  return downloadable(
    { ...search, read: (source, query) => (isInventory(query) ? filtered : search).read(source, query) },
    VOLUME_COLUMNS,
    (source, query) => wholeInventory(source, query).then(({ head, volumes }) => [head, volumes]),
  );
}

export const PAST_VIEWS: View[] = [
  downloadable(view('changes', changeList, changesPage), CHANGE_COLUMNS, async (source, query) => {
    const { head, found } = await inSlices(wholeChangeList(source, query));
    return [head, mapped(found, factsOf)];
  }),
  downloadable(storedView('usage', usage, usagePage), USE_COLUMNS, async (source, query) => {
    const { subjects, servers, partitions, groups, complete, missing, warnings } = await usage(source, query, Infinity);
    return [{ complete, missing, warnings }, [...subjects, ...servers, ...partitions, ...groups]];
  }),
  storedView('report', reportView, reportPage),
];

function* mapped<T, U>(items: T[], change: (item: T) => U): Generator<U, void> {
  for (const item of items) yield change(item);
}
