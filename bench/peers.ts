import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Lab, startLab } from '../lab/support/lab.js';
import { rxPeers } from '../src/afs/peers.js';
import { runOverRx } from '../src/afs/run-over-rx.js';
import { RxConnection } from '../src/afs/rx/connection.js';
import { encodePacket, words } from '../src/afs/rx/packet.js';
import { RxSocket } from '../src/afs/rx/socket.js';
import { readConfig } from '../src/app/config.js';
import { restAfter } from '../src/collectors/peers.js';
import { count, cpuSeconds, type Figure, median, progress, secondsOf } from './measure.js';

const PEERS = 2000;
const ROUNDS = 9;
const FILE_KILOBYTES = 20_000;

/** What a reader loses to the walk of a file server's peers, with the default settings. */
export async function costOfPeerWalks(): Promise<Figure[]> {
  const [lab, socket] = [await startLab({ servers: 1, inMemory: true }), new RxSocket(() => false)];
  try {
    const id = await lab.createVolume('proj.read', 1, 'a', { quotaK: 0, dataK: FILE_KILOBYTES });
    const peer = { address: lab.address(1), port: 7000 };
    await introducePeers(peer.address);
    const { timeout } = readConfig(undefined).collectors.peers;
    async function walk() {
      const connection = () => new RxConnection(socket, peer, 1);
      const answer = await runOverRx(rxPeers(peer.address, peer.port), { socket, peer, connection, timeout });
      if (!answer?.ok || answer.value.length < PEERS) {
        throw new Error(`The walk reached ${(answer?.ok ? answer.value : answer?.partial)?.length ?? 0} peers`);
      }
    }

    const server = await lab.pid(1, 'dafileserver');
    const before = cpuSeconds(server);
    const quiet = await secondsOf(walk);
    const serverCpu = cpuSeconds(server) - before;

    const alone = [await speedDuring(lab, id, sleep(quiet * 1000))];
    const [kept, lengths]: number[][] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      const walking = secondsOf(walk);
      const speed = await speedDuring(lab, id, walking);
      lengths.push(await walking);
      alone.push(await speedDuring(lab, id, sleep(quiet * 1000)));
      kept.push((2 * speed) / (alone[round] + alone[round + 1]));
      progress(`in a walk of ${lengths[round].toFixed(1)} s the reader kept ${kept[round].toFixed(3)} of its speed`);
    }
    const [during, seconds, rest] = [1 - median(kept), median(lengths), restAfter(PEERS, 1)];
    const overall = (during * seconds) / rest;
    const change = (loss: number) => `${(100 * Math.abs(loss)).toFixed(2)}% ${loss > 0 ? 'less' : 'more'}`;
    return [
      {
        what: `A reader, while ${count(PEERS)} peers are walked every ${rest} s; real cell`,
        baseline: `no walk: ${median(alone).toFixed(0)} MB/s`,
        result: `${change(overall)}; ${change(during)} in the ${seconds.toFixed(0)} s of a walk`,
        target: 'under 2% less',
        holds: overall < 0.02,
      },
      { what: "The file server's CPU time for one such walk", result: `${serverCpu.toFixed(2)} s` },
    ];
  } finally {
    socket.close();
    await lab.stop();
  }
}

/** In MB/s, over all the reads that begin before the work ends. */
async function speedDuring(lab: Lab, volume: number, work: Promise<unknown>) {
  let [reads, isOver] = [0, false];
  const ended = work.finally(() => (isOver = true));
  const seconds = await secondsOf(async () => {
    for (; !isOver; reads++)
      await lab.run('sh', '-c', 'afsio fidread -fid "$0" -cell lab.test >/dev/null', `${volume}.2.1`);
  });
  await ended;
  return (reads * FILE_KILOBYTES) / 1000 / seconds;
}

/** Each is one call of an operation that does not exist, from an address of its own on loopback. */
async function introducePeers(server: string) {
  const call = { epoch: 1, callNumber: 1, seq: 1, serial: 1, type: 1, flags: 5, securityIndex: 0, serviceId: 1 };
  for (let number = 1; number <= PEERS; number++) {
    const socket = createSocket('udp4');
    await once(socket.bind(7001, `127.0.${1 + (number >> 7)}.${1 + (number & 127)}`), 'listening');
    const sending = setInterval(
      () => socket.send(encodePacket({ ...call, cid: 4 * number, body: words(1) }), 7000, server),
      2,
    );
    await once(socket, 'message', { signal: AbortSignal.timeout(10_000) }).finally(
      () => (clearInterval(sending), socket.close()),
    );
  }
}
