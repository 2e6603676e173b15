import { ctime } from './ctime.js';
import type { Partition, Volume } from './model.js';

/** Named after the flags that ask for them. */
export type Grammar = 'format' | 'long' | 'extended' | 'extended-format';

export function* printListvol(grammar: Grammar, address: string, partition: Partition, old: boolean) {
  const volumes = partition.volumes.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  const place = `serv\t\t${address}\t${address}\npart\t\t${partition.name}\n`;
  const inState = (...states: Volume['state'][]) => volumes.filter(({ state }) => states.includes(state));
  const [busy, unattachable] = [inState('busy'), inState('unattachable')];

  yield `Total number of volumes on server ${address} partition ${partition.name}: ${volumes.length} \n`;
  if (grammar === 'format') {
    for (const volume of volumes) yield formatEntry(volume, place);
  } else if (grammar === 'extended-format') {
    for (const volume of volumes)
      yield `BEGIN_OF_ENTRY\n${isAttached(volume) ? extended(volume, place) : ''}END_OF_ENTRY\n`;
    for (const { id } of busy) yield `BUSY_VOL\t${id}\n`;
    for (const { id } of unattachable) yield `COULD_NOT_ATTACH\t${id}\n`;
    // vos counts only the volumes that it could not read.
    yield `\nVOLUMES_ONLINE\t0\nVOLUMES_OFFLINE\t${unattachable.length}\nVOLUMES_BUSY\t${busy.length}\n`;
  } else {
    for (const volume of volumes)
      yield isAttached(volume) ? longEntry(volume, `${address} ${partition.name}`, old, grammar === 'extended') : '\n';
    for (const { id } of busy) yield `**** Volume ${id} is busy ****\n`;
    for (const { id } of unattachable) yield `**** Could not attach volume ${id} ****\n`;
    const offline = inState('offline', 'needs_salvage', 'unattachable').length;
    const online = inState('online').length;
    yield grammar === 'extended'
      ? `\nTotal volumes: ${online} on-line, ${offline} off-line, ${busy.length}  busyd\n\n`
      : `\nTotal volumes onLine ${online} ; Total volumes offLine ${offline} ; Total busy ${busy.length}\n\n`;
  }
}

const isAttached = ({ state }: Volume) => state !== 'busy' && state !== 'unattachable';
const right = (value: number, width = 10) => String(value).padStart(width);
const date = (key: string, seconds: number) => `${key}\t${String(seconds).padEnd(9)}\t${ctime(seconds)}\n`;

function formatEntry(v: Volume, place: string) {
  if (!isAttached(v))
    return `BEGIN_OF_ENTRY\nid\t\t${v.id}\n${place}status\t\t${v.state.toUpperCase()}\nEND_OF_ENTRY\n\n`;
  return (
    `BEGIN_OF_ENTRY\n${identity(v, place)}needsSalvaged\t${v.state === 'needs_salvage' ? 'Y' : 'N'}\ndestroyMe\tN\n` +
    `${kindAndDates(v)}flags\t\t0\t(Optional)\ndiskused\t${v.used}\nmaxquota\t${v.quota}\nminquota\t0\t(Optional)\n` +
    `filecount\t${v.files}\ndayUse\t\t${v.accesses}\n` +
    'weekUse\t\t0\t(Optional)\nspare2\t\t0\t(Optional)\nspare3\t\t0\t(Optional)\nEND_OF_ENTRY\n\n'
  );
}

function identity(v: Volume, place: string) {
  return (
    `name\t\t${v.name}\nid\t\t${v.id}\n${place}status\t\tOK\nbackupID\t${v.backupId}\nparentID\t${v.parentId}\n` +
    `cloneID\t\t${v.cloneId}\ninUse\t\t${v.state === 'online' ? 'Y' : 'N'}\n`
  );
}

function kindAndDates(v: Volume) {
  return (
    `type\t\t${v.kind.toUpperCase()}\n${date('creationDate', v.created)}${date('accessDate', 0)}` +
    `${date('updateDate', v.updated)}${date('backupDate', v.backedUp)}${date('copyDate', v.created)}`
  );
}

const AUTHORSHIP = [1, 2, 3, 4, 5]
  .flatMap((age) => ['file_same', 'file_diff', 'dir_same', 'dir_dif'].map((key) => `${key}_author_idx_${age}`))
  .map((key) => `${key}\t${right(0, 8)}\n`)
  .join('');

/** A tenth of the accesses are writes, a quarter come from another network, and all are authenticated. */
function usage({ kind, accesses }: Volume) {
  const writes = kind === 'rw' ? Math.floor(accesses / 10) : 0;
  const byNetwork = (total: number, far = Math.floor(total / 4)) => [total - far, total - far, far, far];
  return { reads: byNetwork(accesses - writes), writes: byNetwork(writes) };
}

function extended(v: Volume, place: string) {
  const columns = ['same_net', 'same_net_auth', 'diff_net', 'diff_net_auth'];
  const counts = Object.entries(usage(v)).flatMap(([key, row]) =>
    row.map((count, column) => `${key}_${columns[column]}\t${right(count, 8)}\n`),
  );
  return (
    `${identity(v, place)}${kindAndDates(v)}diskused\t${v.used}\nmaxquota\t${v.quota}\nfilecount\t${v.files}\n` +
    `dayUse\t\t${v.accesses}\n${counts.join('')}${AUTHORSHIP}`
  );
}

function usageTables(v: Volume) {
  const { reads, writes } = usage(v);
  const row = (label: string, counts: number[]) =>
    `${label.padEnd(10)}| ${counts.map((n) => right(n, 8)).join(' | ')} |`;
  const ages = ['0-60 sec', '1-10 min', '10min-1hr', '1hr-1day', '1day-1wk', '> 1wk'];
  return `
                      Raw Read/Write Stats
          |-------------------------------------------|
          |    Same Network     |    Diff Network     |
          |----------|----------|----------|----------|
          |  Total   |   Auth   |   Total  |   Auth   |
          |----------|----------|----------|----------|
${row('Reads', reads)}
${row('Writes', writes)}
          |-------------------------------------------|

                   Writes Affecting Authorship
          |-------------------------------------------|
          |   File Authorship   | Directory Authorship|
          |----------|----------|----------|----------|
          |   Same   |   Diff   |    Same  |   Diff   |
          |----------|----------|----------|----------|
${ages.map((age) => row(age, [0, 0, 0, 0])).join('\n')}
          |-------------------------------------------|
`;
}

// `| 0` wraps a number as vos's %d does.
function longEntry(v: Volume, place: string, old: boolean, withUsage: boolean) {
  const orNever = (seconds: number) => (seconds ? ctime(seconds) : 'Never');
  const state =
    (v.state === 'online' ? 'On-line' : 'Off-line') +
    (v.state === 'needs_salvage' && !withUsage ? '**needs salvage**' : '');
  const size = `${right(v.used | 0)} K ${withUsage ? `used ${v.files} files` : ''}`;
  return (
    `${v.name.padEnd(32)} ${right(v.id)} ${v.kind.toUpperCase()} ${size} ${state}\n    ${place} \n` +
    `    RWrite ${right(v.parentId)} ROnly ${right(v.cloneId)} Backup ${right(v.backupId)} \n` +
    `    MaxQuota ${right(v.quota | 0)} K \n    Creation    ${ctime(v.created)}\n` +
    (old ? '' : `    Copy        ${ctime(v.created)}\n    Backup      ${orNever(v.backedUp)}\n`) +
    `    Last Update ${orNever(v.updated)}\n    ${v.accesses | 0} accesses in the past day (i.e., vnode references)\n` +
    `${withUsage ? usageTables(v) : ''}\n`
  );
}
