// The users whose lot the judge reads.
import { chmod, open, stat, unlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cacheClientOf, type Client, type Clients, newClientOf } from './clients.js';
import type { Draw } from './draw.js';
import { FILES, HOMES } from './layout.js';
import type { User } from './record.js';
import type { Site } from './site.js';

const CHUNK = 8192;
/** Seconds between tries. A new client is a process, and costs ten times as much as a call of the cache manager. */
const PAUSE = { cache: { read: 5, write: 10 }, new: { read: 12, write: 18 }, busiest: { cache: 2.2, new: 6 } };
/** Where nothing is done, users come so many times less often. That halves what a scene costs. */
const ELSEWHERE = 4;
const MOST_TRIES = 2000;

/** Their times are those of `now`. A try that has not ended has no `ended`. */
export function startUsers(
  { lab, volumes }: Site,
  clients: Clients,
  { busiest, parts }: Draw,
  now: () => number,
): User[] {
  const users: User[] = [];

  async function work(who: Omit<User, 'tries'>, pause: number, attempt: (turn: number) => Promise<unknown>) {
    const tries: User['tries'] = [];
    users.push({ ...who, tries });
    await sleep(Math.random() * pause * 1000);
    for (let turn = 0; turn < MOST_TRIES; turn++) {
      const one: User['tries'][number] = { began: now(), ended: undefined };
      tries.push(one);
      await attempt(turn).catch((error) => (one.error = error.code ?? error.message));
      one.ended = now();
      await sleep(Math.max(0.5, pause * (0.8 + 0.4 * Math.random()) - (one.ended - one.began)) * 1000);
    }
  }

  async function readWhole(client: Client, ...words: string[]) {
    if ((await clients.afsio(client, words)) !== FILES.small.bytes) throw new Error('a short read');
  }

  for (const spot of HOMES) {
    const { server, partition, volume } = spot;
    const at = { volume, server: `fs${server}`, partition: `/vicep${partition}` };
    const home = join(clients.cellRootOf(cacheClientOf(spot)), volume);
    const isBusiest = volume === busiest.volume;
    const isWatched = parts.some((part, at) => part.server === server && (at === 0 || !part.piece.harmless));
    const seldom = isWatched ? 1 : ELSEWHERE;
    const readPause = isBusiest ? PAUSE.busiest.cache : PAUSE.cache.read * seldom;
    void work({ ...at, client: 'cache', operation: 'read' }, readPause, (turn) => readChunk(home, turn));
    void work({ ...at, client: 'cache', operation: 'write' }, PAUSE.cache.write * seldom, (turn) =>
      saveFile(home, turn),
    );
    if (!volume.endsWith('1') && !isBusiest) continue;
    const fid = (file: keyof typeof FILES) => `${volumes[volume].id}.${FILES[file].fid}`;
    void work(
      { ...at, client: 'new', operation: 'read' },
      (isBusiest ? PAUSE.busiest.new : PAUSE.new.read) * seldom,
      () => readWhole(newClientOf(spot), 'fidread', '-fid', fid('small')),
    );
    void work({ ...at, client: 'new', operation: 'write' }, PAUSE.new.write * seldom, () =>
      clients.afsio(newClientOf(spot), ['fidappend', '-vnode', fid('log')], { input: CHUNK }),
    );
  }
  // The others know their volumes already. This one comes in through the root volumes.
  const rootPause = PAUSE.new.read * (parts[0].piece.where === 'root' ? 1 : ELSEWHERE);
  void work({ volume: 'root.cell', client: 'new', operation: 'read' }, rootPause, () =>
    readWhole(newClientOf(HOMES[0]), 'read', '-file', `/afs/${lab.name}/welcome`),
  );
  return users;
}

/** Each turn reads a chunk that is not in the cache. It goes backwards, since the cache manager fetches ahead. */
async function readChunk(home: string, turn: number) {
  const file = await open(join(home, 'large'));
  try {
    const { bytesRead } = await file.read(
      Buffer.alloc(CHUNK),
      0,
      CHUNK,
      FILES.large.bytes - CHUNK - ((turn * CHUNK) % FILES.large.bytes),
    );
    if (bytesRead !== CHUNK) throw new Error('a short read');
  } finally {
    await file.close();
  }
}

/** afsd.fuse stores a file after its close has returned, and has no fsync. So the user looks at what was stored. */
async function saveFile(home: string, turn: number) {
  const path = join(home, `draft${turn}`);
  await writeFile(path, Buffer.alloc(CHUNK));
  await sleep(200);
  // This waits for the store, and brings the server's own view of the file.
  await chmod(path, 0o600);
  const { size } = await stat(path);
  await unlink(path);
  if (size !== CHUNK) throw new Error('the data was lost');
}
