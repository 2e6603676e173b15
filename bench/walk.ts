import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodePacket, words } from '../src/afs/rx/packet.js';
import type { Lab } from '../lab/support/lab.js';
import { count, type Figure, median } from './measure.js';

const SERVER = 3;
const CONNECTIONS = 5000;
const ROUNDS = 5;
/** The exporter's bound: a walk is ended after two seconds, and the next is 25 seconds later at the earliest. */
const [WALK_SECONDS, WALK_EVERY] = [2, 25];
const FILE_KILOBYTES = 20_000;

/** How fast one client reads while rxdebug walks a server's connections without a pause, and with no walk. */
export async function costOfWalks(lab: Lab): Promise<Figure[]> {
  const id = await lab.createVolume('proj.read', SERVER, 'b', { quotaK: 0, dataK: FILE_KILOBYTES });
  await openConnections(lab.address(SERVER));
  const read = async () => {
    const start = performance.now();
    await lab.run('sh', '-c', 'afsio fidread -fid "$0" -cell lab.test >/dev/null', `${id}.2.1`);
    return FILE_KILOBYTES / (performance.now() - start);
  };
  const [alone, walked] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    alone.push(await read());
    const walks = lab.spawn(
      'timeout',
      120,
      'sh',
      '-c',
      'for _ in $(seq 10000); do rxdebug "$0" 7000 -allconnections; done >/dev/null',
      lab.address(SERVER),
    );
    walked.push(await read());
    walks.kill();
    await walks;
  }
  await lab.vos('remove', '-id', 'proj.read');
  // A restart drops the connections, which the other parts must not pay for.
  await lab.stopServer(SERVER);
  await lab.startServer(SERVER);
  const lost = Math.max(0, 1 - median(walked) / median(alone));
  const percent = (share: number) => `${(100 * share).toFixed(1)}%`;
  return [
    {
      what: `A reader during a walk of ${count(CONNECTIONS)} connections; real cell`,
      baseline: `no walk: ${median(alone).toFixed(0)} MB/s`,
      result: `${median(walked).toFixed(0)} MB/s, ${percent(lost)} less; ${percent((lost * WALK_SECONDS) / WALK_EVERY)} at ${WALK_SECONDS} s in ${WALK_EVERY}`,
    },
  ];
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
