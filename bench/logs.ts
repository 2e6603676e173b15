import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ctime } from '../lab/simulator/ctime.js';
import { makeTempDir, removeDir } from '../lab/support/files.js';
import { type LogsService, startFollower } from '../lab/support/follower.js';
import { freePort } from '../lab/support/http.js';
import { type Digest, DIGEST_PATH } from '../src/logs/digest.js';
import { count, cpuSeconds, type Figure, mb, memoryOf } from './measure.js';

const DISTINCT = 1_000_000;
/** Every tenth line is of one of these callers, each a little busier than the next. */
const HEAVY = 20;
const LINES_A_BATCH = 100_000;

/** A million callers, each from a host and on a volume of its own, with a few busy ones among them. */
export async function logFigures(): Promise<Figure[]> {
  const dir = await makeTempDir('audit');
  const file = join(dir, 'audit');
  writeFileSync(file, '');
  const follower = await startFollower(`127.0.0.1:${await freePort()}`, dir, [
    '--log-dir',
    dir,
    '--audit-log',
    file,
    '--show-users',
  ]);
  try {
    const before = cpuSeconds(follower.pid);
    const callers = callersInOrder();
    for (let first = 0; first < callers.length; first += LINES_A_BATCH) {
      const stamp = ctime(Math.floor(Date.now() / 1000));
      appendFileSync(
        file,
        callers
          .slice(first, first + LINES_A_BATCH)
          .map((caller, at) => lineOf(stamp, caller, at))
          .join(''),
      );
      await sleep(100);
    }
    const { audit, skippedBytes } = await digestAfter(follower, callers.length);
    const speed = callers.length / (cpuSeconds(follower.pid) - before);
    const { peak } = memoryOf(follower.pid);
    const { hosts, volumes, users } = audit.top;
    const isRight = (at: number) =>
      hosts[at]?.address === hostOf(at) && volumes[at]?.id === volumeOf(at) && users[at]?.name === `user${at}`;
    const right = Array.from({ length: 10 }, (_, at) => at).filter(isRight).length;
    const scene = `${count(DISTINCT)} distinct hosts, volumes and users`;
    return [
      {
        what: `Audit lines for each second of the follower's CPU time; ${scene}`,
        result: `${count(Math.round(speed / 1000) * 1000)}; ${count(skippedBytes)} bytes skipped`,
        target: '200,000',
        holds: speed >= 200_000 && skippedBytes === 0,
      },
      { what: 'Its peak memory', result: mb(peak), target: 'under 150 MB', holds: peak < 150e6 },
      {
        what: 'Its top ten hosts, volumes and users',
        result: `${right} places right in all three`,
        target: 'all ten',
        holds: right === 10,
      },
    ];
  } finally {
    await follower.stop();
    await removeDir(dir);
  }
}

function callersInOrder() {
  const heavy = Array.from({ length: HEAVY }, (_, caller) => Array<number>(2 * HEAVY - caller).fill(caller)).flat();
  const callers: number[] = [];
  for (let light = 0; light < DISTINCT; light++) {
    if (light % 9 === 0) callers.push(heavy[((light / 9) * 7) % heavy.length]);
    callers.push(HEAVY + light);
  }
  return callers;
}

const hostOf = (caller: number) => `10.${caller >> 16}.${(caller >> 8) & 255}.${caller & 255}`;
const volumeOf = (caller: number) => 536_870_912 + 3 * caller;

/** One call in a hundred is refused, and one removes a file. */
function lineOf(stamp: string, caller: number, at: number) {
  const [event, code, name] = { 0: ['StData', 109, ''], 1: ['RmFile', 0, 'STR a.out '] }[at % 100] ?? [
    'FchStat',
    0,
    '',
  ];
  const who = `NAME user${caller} HOST ${hostOf(caller)} ID ${caller}`;
  return `${stamp} [17] EVENT AFS_SRX_${event} CODE ${code} ${who} FID ${volumeOf(caller)}:2:2 ${name}\n`;
}

async function digestAfter({ url }: LogsService, lines: number): Promise<Digest> {
  for (let tries = 0; tries < 300; tries++) {
    await sleep(1000);
    const digest = (await (await fetch(url + DIGEST_PATH)).json()) as Digest;
    const counted = digest.audit.calls.reduce((sum, one) => sum + one.count, 0);
    if (counted >= lines || digest.skippedBytes > 0) return digest;
  }
  throw new Error('The follower did not read all the lines in five minutes');
}
