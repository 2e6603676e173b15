import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { rxConnections } from '../src/afs/parsers/connections.js';
import { RxConnection } from '../src/afs/rx/connection.js';
import { encodePacket, words } from '../src/afs/rx/packet.js';
import { DEBUG } from '../src/afs/rx/line.js';
import { RxSocket } from '../src/afs/rx/socket.js';
import { runOverRx } from '../src/afs/rx/run-over-rx.js';
import { WALK_FOR } from '../src/collectors/walk.js';
import type { Lab } from '../lab/support/lab.js';
import { count, type Figure, median, progress } from './measure.js';

const SERVER = 3;
const CONNECTIONS = 5000;
const ROUNDS = 11;
const FILE_KILOBYTES = 20_000;

/** How fast one client reads with no walk, while the exporter walks a server's connections, and while rxdebug does. */
export async function costOfWalks(lab: Lab): Promise<Figure[]> {
  const id = await lab.createVolume('proj.read', SERVER, 'b', { quotaK: 0, dataK: FILE_KILOBYTES });
  const address = lab.address(SERVER);
  await openConnections(address);
  /** In MB/s, over all the reads that begin before the work ends. */
  async function readDuring(work: Promise<unknown>) {
    const start = performance.now();
    let [reads, isOver] = [0, false];
    void work.finally(() => (isOver = true));
    for (; !isOver; reads++)
      await lab.run('sh', '-c', 'timeout 30 afsio fidread -fid "$0" -cell lab.test >/dev/null', `${id}.2.1`);
    return (reads * FILE_KILOBYTES) / (performance.now() - start);
  }

  const socket = new RxSocket(() => false);
  const alone = [await readDuring(sleep(WALK_FOR * 1000))];
  const [paced, kept, walked]: number[][] = [[], [], []];
  for (let round = 0; round < ROUNDS; round++) {
    const walk = pacedWalk(socket, address);
    paced.push(await readDuring(walk));
    walked.push(await walk);
    alone.push(await readDuring(sleep(WALK_FOR * 1000)));
    // The machine's speed drifts, so each walk is compared with the reads just before and after it.
    kept.push((2 * paced[round]) / (alone[round] + alone[round + 1]));
    progress(`${walked[round]} connections; the reader kept ${kept[round].toFixed(3)} of its speed`);
  }
  socket.close();

  const loop = 'for _ in $(seq 10000); do rxdebug "$0" 7000 -allconnections; done >/dev/null 2>&1';
  const unpaced = await readDuring(lab.spawn('timeout', '-s', 'KILL', 10, 'sh', '-c', loop, address));

  await lab.vos('remove', '-id', 'proj.read');
  // A restart drops the connections, which the other parts must not pay for.
  await lab.stopServer(SERVER);
  await lab.startServer(SERVER);
  const baseline = `no walk: ${median(alone).toFixed(0)} MB/s`;
  const result = (speed: number, share: number) =>
    `${speed.toFixed(0)} MB/s, ${(100 * Math.abs(1 - share)).toFixed(1)}% ${share < 1 ? 'less' : 'more'}`;
  return [
    {
      what: `A reader during a walk of a table of ${count(CONNECTIONS)} connections; real cell`,
      baseline,
      result: `${result(median(paced), median(kept))}; a walk read ${count(median(walked))} of them`,
      target: 'under 5% less',
      holds: median(kept) > 0.95 && median(walked) > 0,
    },
    { what: 'The same while rxdebug walks', baseline, result: result(unpaced, unpaced / median(alone)) },
  ];
}

/**
 * The exporter's walk at its longest, as if every connection had a call. It gives the number of connections that it
 * read in its time.
 */
async function pacedWalk(socket: RxSocket, address: string) {
  const peer = { address, port: 7000 };
  const command = rxConnections(address, peer.port);
  let read = 0;
  const overRx: typeof command.overRx = (line) => {
    const debug = line.debug.bind(line);
    line.debug = (what, index = 0) => debug(what === DEBUG.busyConnection ? DEBUG.anyConnection : what, (read = index));
    return command.overRx(line);
  };
  const connection = () => new RxConnection(socket, peer, 1);
  await runOverRx({ ...command, overRx }, { socket, peer, connection, timeout: WALK_FOR });
  return read;
}

/** Each is one call of an operation that does not exist, which the server keeps a connection for. */
async function openConnections(address: string) {
  const socket = createSocket('udp4');
  const call = { epoch: 1, callNumber: 1, seq: 1, serial: 1, type: 1, flags: 5, securityIndex: 0, serviceId: 1 };
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  for (let number = 1; number <= CONNECTIONS; number++) {
    socket.send(encodePacket({ ...call, cid: 4 * number, body: words(1) }), 7000, address);
    if (number % 20 === 0) await sleep(10);
  }
  socket.close();
}
