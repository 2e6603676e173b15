import { counted, formatBytes, formatCount, formatPercent } from '../text/format.js';
import { VOLUME_COLUMNS } from '../web/downloads.js';
import {
  checkInventoryQuery,
  type InventoryHead,
  type InventoryVolume,
  wholeInventory,
} from '../web/facts/inventory.js';
import type { Flags } from './flags.js';
import { fetchList, type ListFormat, ListPrinter, type ListStyle, queryOf, statusOf } from './list-output.js';

type Filters = 'server' | 'partition' | 'match' | 'group' | 'kind' | 'idle' | 'sort' | 'since' | 'limit';
type Floors = 'minUsed' | 'minFill' | 'minAccesses' | 'minGrowth';

export type VolumesFlags = Partial<Record<Filters | Floors | 'url', string>> & { format: ListFormat };

const known = (value: number | undefined, format: (value: number) => string): string | undefined =>
  value === undefined ? undefined : format(value);

const STYLE: ListStyle<InventoryVolume> = {
  name: 'volumes',
  csv: VOLUME_COLUMNS,
  table: {
    NAME: ({ name }) => name,
    SERVER: ({ server }) => server,
    PARTITION: ({ partition }) => partition,
    GROUP: ({ group }) => group,
    'USED ': ({ usedBytes }) => known(usedBytes, formatBytes),
    'QUOTA ': ({ quotaBytes }) => (quotaBytes === 0 ? 'none' : known(quotaBytes, formatBytes)),
    'FILL ': ({ usedBytes = 0, quotaBytes }) => (quotaBytes ? formatPercent(usedBytes / quotaBytes) : undefined),
    'GROWTH ': ({ growthBytes }) => known(growthBytes, (bytes) => `${bytes > 0 ? '+' : ''}${formatBytes(bytes)}`),
    'ACCESSES ': ({ accessesToday }) => known(accessesToday, formatCount),
    'LAST ACCESS': ({ lastAccessAt }) => lastAccessAt?.slice(0, 10),
    NOTES: ({ state, stale, inVldb }) =>
      [state !== 'online' && state, stale && 'stale', inVldb === false && 'not in the VLDB'].filter(Boolean).join(', '),
  },
};

export async function volumes(flags: Flags, own: VolumesFlags): Promise<number> {
  const { server, partition, match, group, kind, idle, sort, since, limit, format, url } = own;
  const floors = {
    min_used: own.minUsed,
    min_fill: own.minFill,
    min_accesses: own.minAccesses,
    min_growth: own.minGrowth,
  };
  const query = queryOf({ server, partition, match, group, kind, idle, sort, since, limit, ...floors });
  checkInventoryQuery(query);
  let output: { head: InventoryHead; printer: ListPrinter<InventoryVolume> } | undefined;
  const begin = (head: InventoryHead): ((row: InventoryVolume) => Promise<void> | undefined) => {
    const printer = new ListPrinter(format, STYLE, head);
    output = { head, printer };
    return (row) => printer.add(row);
  };
  if (url === undefined) {
    const [{ loadConfig }, { readWithPast }] = await Promise.all([import('./setup.js'), import('./past-reading.js')]);
    const { reports } = await readWithPast(loadConfig(flags), flags);
    const found = await wholeInventory({ reports: () => reports }, query);
    const add = begin(found.head);
    for (const volume of found.volumes) await add(volume);
  } else {
    if (flags.cell !== undefined) query.set('cell', flags.cell);
    await fetchList(url, 'volumes', query, begin);
  }
  if (!output) return 1;
  await output.printer.end();
  // On standard error, so that the lines of the table can be counted and piped.
  if (format === 'table') process.stderr.write(`${totals(output.head)}\n`);
  return statusOf(output.head);
}

function totals({ total, usedBytes, growthSince, idleSince, madeUp }: InventoryHead): string {
  const minuteOf = (iso: string): string => `${iso.slice(0, 16).replace('T', ' ')} UTC`;
  const size = usedBytes > 0 ? `, with ${formatBytes(usedBytes)} in read/write volumes` : '';
  const sentences = [
    `${counted(total, 'volume matches', 'volumes match')}${size}.`,
    // Whoever took 6m for six months sees it here, before anything is removed.
    idleSince && `Idle means not used since ${minuteOf(idleSince)}.`,
    growthSince && `Growth counts from ${minuteOf(growthSince)}.`,
    madeUp && 'That past was made up for the demo.',
  ];
  return sentences.filter(Boolean).join(' ');
}
