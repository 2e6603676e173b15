import { CHANGE_KINDS } from '../past/change.js';
import { atOnce } from '../sliced.js';
import { CHANGE_COLUMNS } from '../web/downloads.js';
import { type ChangeFacts, type ChangesHead, factsOf, wholeChangeList } from '../web/facts/changes.js';
import { momentOf } from '../web/facts/past-query.js';
import { oneOf } from '../web/facts/problems.js';
import type { Flags } from './flags.js';
import { fetchList, type ListFormat, ListPrinter, type ListStyle, queryOf, statusOf } from './list-output.js';

export type ChangesFlags = Partial<Record<'since' | 'kind' | 'volume' | 'server' | 'url', string>> & {
  format: ListFormat;
};

const minuteOf = (iso: string): string => iso.slice(0, 16).replace('T', ' ');

const STYLE: ListStyle<ChangeFacts> = {
  name: 'changes',
  csv: CHANGE_COLUMNS,
  table: {
    'FOUND (UTC)': ({ at }) => minuteOf(at),
    KIND: ({ kind }) => kind,
    'WHAT HAPPENED': ({ summary, by, madeUp }) =>
      `${summary}${by === undefined ? '' : `, by ${by}`}${madeUp ? ' (made up)' : ''}`,
  },
};

export async function changes(
  flags: Flags,
  { since, kind, volume, server, format, url }: ChangesFlags,
): Promise<number> {
  const query = queryOf({ since, kind, volume, server });
  momentOf(query, 'since');
  oneOf(query, 'kind', CHANGE_KINDS);
  let head: ChangesHead | undefined;
  let rows: ChangeFacts[] = [];
  if (url === undefined) {
    const [{ loadConfig }, { readWithPast }] = await Promise.all([import('./setup.js'), import('./past-reading.js')]);
    const { reports } = await readWithPast(loadConfig(flags), flags);
    const list = atOnce(wholeChangeList({ reports: () => reports }, query));
    [head, rows] = [list.head, list.found.map(factsOf)];
  } else {
    if (flags.cell !== undefined) query.set('cell', flags.cell);
    await fetchList<ChangesHead, ChangeFacts>(url, 'changes', query, (given) => {
      head = given;
      return (row) => void rows.push(row);
    });
  }
  if (!head) return 1;
  const printer = new ListPrinter(format, STYLE, head);
  // On a terminal, the last lines are those that stay in sight.
  for (const row of format === 'table' ? rows.reverse() : rows) await printer.add(row);
  await printer.end();
  const { watchedSince = '', since: from = '' } = head;
  if (format === 'table' && rows.length === 0) process.stderr.write('No change was found.\n');
  if (format === 'table' && watchedSince > from)
    process.stderr.write(`The record begins at ${minuteOf(watchedSince)} UTC.\n`);
  return statusOf(head);
}
