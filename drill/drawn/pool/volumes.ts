import type { Act } from '../act.js';
import { type Piece, SWITCHED } from '../piece.js';
import { ROOT_SITES } from '../layout.js';

async function takeOffline({ lab, undo }: Act, server: number, partition: string, id: number) {
  await lab.vos('offline', lab.host(server), partition, id);
  undo(() => lab.vos('online', lab.host(server), partition, id));
}

const offline = (act: Act) => takeOffline(act, act.server, act.partition, act.id);

/** The volume is busy for as long as vos sleeps. */
function busy({ lab, host, partition, id, repeat }: Act) {
  repeat(0, () => lab.vos('offline', host, partition, id, '-busy', '-sleep', 400));
}

export const VOLUMES: Piece[] = [
  { name: 'busiest-offline', where: 'busiest', shapes: SWITCHED, weight: 1.5, start: offline },
  { name: 'busiest-busy', where: 'busiest', weight: 0.5, start: busy },
  { name: 'volume-offline', where: 'volume', shapes: SWITCHED, start: offline },
  { name: 'volume-busy', where: 'volume', weight: 0.5, start: busy },
  {
    name: 'volume-locked',
    where: 'volume',
    unfelt: true,
    weight: 0.3,
    start: ({ lab, volume }) => lab.vos('lock', volume),
  },
  {
    name: 'volume-zapped',
    where: 'volume',
    weight: 0.5,
    start: ({ lab, host, partition, id }) => lab.vos('zap', host, partition, id),
  },
  {
    name: 'partition-offline',
    where: 'partition',
    shapes: SWITCHED,
    async start(act) {
      const ids = (await act.lab.vos('listvol', act.host, act.partition, '-fast', '-quiet')).match(/\d{9}/g);
      for (const id of ids) await takeOffline(act, act.server, act.partition, Number(id));
    },
  },
  {
    name: 'root-offline',
    where: 'root',
    shapes: SWITCHED,
    threatens: true,
    unfelt: true,
    async start(act) {
      for (const server of ROOT_SITES) await takeOffline(act, server, 'a', act.id + 1);
    },
  },
  {
    name: 'root-entry-deleted',
    where: 'root',
    threatens: true,
    unfelt: true,
    weight: 0.5,
    start: ({ lab, volume }) => lab.vos('delentry', volume),
  },
  {
    name: 'root-site-offline',
    where: 'root-site',
    shapes: SWITCHED,
    unfelt: true,
    weight: 0.5,
    start: (act) => takeOffline(act, act.server, 'a', act.id + 1),
  },
];
