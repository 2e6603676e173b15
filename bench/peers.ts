import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Lab, startLab } from '../lab/support/lab.js';
import { rxPeers } from '../src/afs/parsers/peers.js';
import { runOverRx } from '../src/afs/rx/run-over-rx.js';
import { RxConnection } from '../src/afs/rx/connection.js';
import { encodePacket, words } from '../src/afs/rx/packet.js';
import { RxSocket } from '../src/afs/rx/socket.js';
import { readConfig } from '../src/app/config.js';
import { restAfter } from '../src/collectors/peers.js';
import { count, type Figure, median, progress, secondsOf } from './measure.js';

const PEERS = 2000;
/** In seconds. */
const SLICE = 2;
const FILE_KILOBYTES = 20_000;

/** What a reader loses to the walk of a file server's peers, with the default settings. */
export async function costOfPeerWalks(): Promise<Figure[]> {
  const [lab, socket] = [await startLab({ servers: 1, inMemory: true }), new RxSocket(() => false)];
  try {
    const id = await lab.createVolume('proj.read', 1, 'a', { quotaK: 0, dataK: FILE_KILOBYTES });
    const peer = { address: lab.address(1), port: 7000 };
    await introducePeers(peer.address);
    const { timeout } = readConfig(undefined).collectors.peers;
    const walker = startWalker(socket, peer);
    const speeds: Record<'alone' | 'walked', number[]> = { alone: [], walked: [] };
    // The machine's speed drifts, so one walk's time is cut into slices, with as long a rest after each.
    for (let slice = 0; slice < timeout / SLICE; slice++) {
      for (const phase of ['walked', 'alone'] as const) {
        walker.isOn = phase === 'walked';
        speeds[phase].push(await speedDuring(lab, id, sleep(SLICE * 1000)));
      }
      progress(`${walker.peers} peers; ${speeds.walked[slice].toFixed(0)} and ${speeds.alone[slice].toFixed(0)} MB/s`);
    }
    await walker.stop();
    const during = 1 - median(speeds.walked.map((speed, slice) => speed / speeds.alone[slice]));
    const perWalk = Math.min(PEERS, Math.round((walker.peers * timeout) / walker.seconds));
    const [length, every] = [(perWalk * walker.seconds) / walker.peers, restAfter(perWalk, 1)];
    const share = Math.min(1, length / every);
    const percent = (part: number) => `${(100 * Math.abs(part)).toFixed(1)}%`;
    const change = (loss: number) => `${percent(loss)} ${loss > 0 ? 'less' : 'more'}`;
    return [
      {
        what: `A reader, while a table of ${count(PEERS)} peers is walked with the default settings; real cell`,
        baseline: `no walk: ${median(speeds.alone).toFixed(0)} MB/s`,
        result: `${change(during * share)}; ${change(during)} while a walk runs`,
        target: 'under 2% less',
        holds: during * share < 0.02,
      },
      {
        what: 'One such walk',
        result: `${count(perWalk)} peers in ${length.toFixed(0)} s, of which it waited ${percent(walker.waited / walker.seconds)} for the server`,
      },
    ];
  } finally {
    socket.close();
    await lab.stop();
  }
}

/** Walks the table again and again with the exporter's own pace, but its time stands still unless it `isOn`. */
function startWalker(socket: RxSocket, peer: { address: string; port: number }) {
  const walker = { isOn: false, peers: 0, seconds: 0, waited: 0, stop: () => ((isOver = true), walking) };
  let isOver = false;
  async function pause(seconds: number) {
    for (let left = seconds; !isOver && (left > 0 || !walker.isOn);) {
      const slept = await secondsOf(() => sleep(1000 * (walker.isOn ? Math.min(left, 0.02) : 0.02)));
      if (walker.isOn) [left, walker.seconds] = [left - slept, walker.seconds + slept];
    }
  }
  const command = rxPeers(peer.address, peer.port);
  const overRx: typeof command.overRx = (line) => {
    const debug = line.debug.bind(line);
    line.pause = pause;
    line.debug = async (what, index) => {
      await pause(0);
      if (isOver) return undefined;
      const answer = await debug(what, index);
      walker.peers++;
      walker.seconds += line.roundTrip;
      walker.waited += line.roundTrip;
      return answer;
    };
    return command.overRx(line);
  };
  const connection = () => new RxConnection(socket, peer, 1);
  const walking = (async () => {
    while (!isOver) await runOverRx({ ...command, overRx }, { socket, peer, connection, timeout: 600 });
  })();
  return walker;
}

/** In MB/s, over all the reads that begin before the work ends. */
async function speedDuring(lab: Lab, volume: number, work: Promise<unknown>) {
  let [reads, isOver] = [0, false];
  const ended = work.finally(() => (isOver = true));
  const seconds = await secondsOf(async () => {
    for (; !isOver; reads++)
      await lab.run('sh', '-c', 'timeout 30 afsio fidread -fid "$0" -cell lab.test >/dev/null', `${volume}.2.1`);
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
