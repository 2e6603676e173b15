import type { Act } from '../act.js';
import { STRANGER } from '../clients.js';
import { GRADED, type Piece, SWITCHED, type Where } from '../piece.js';

/** The process may have ended by itself. */
function signal(pid: number, name: NodeJS.Signals) {
  try {
    if (pid > 0) process.kill(pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

const instanceOf = ({ program }: Act) => (program.startsWith('da') ? 'dafs' : program);
const kill = async (act: Act) => signal(await act.lab.pid(act.server, act.program).catch(() => 0), 'SIGKILL');

async function hang(act: Act) {
  const pid = await act.pid();
  signal(pid, 'SIGSTOP');
  act.undo(() => signal(pid, 'SIGCONT'));
}

async function stop(act: Act) {
  await act.lab.bos('shutdown', act.host, instanceOf(act), '-wait');
  act.undo(() => act.lab.bos('startup', act.host, instanceOf(act)));
}

/** It gets the processor for a few milliseconds at a time. */
async function starve(act: Act) {
  const pid = await act.pid();
  act.repeat(0.004, async () => {
    signal(pid, 'SIGSTOP');
    await act.sleep(act.scaled(0, 4000) / 1000);
    signal(pid, 'SIGCONT');
  });
}

/** Nobody starts it again, since the bosserver hangs too. */
async function killForGood(act: Act) {
  await act.lab.freeze(act.server, 'bosserver');
  await kill(act);
  act.undo(() => act.lab.thaw(act.server, 'bosserver'));
}

/** A dead machine does not even refuse packets. */
async function cutPower({ lab, drop }: Act, server: number) {
  const speakAgain = await drop(`ip daddr ${lab.address(server)}`);
  await lab.cutPower(server);
  return () => speakAgain().then(() => lab.boot(server));
}

async function cutPowerOfAll(act: Act) {
  const boots = await Promise.all([1, 2, 3].map((server) => cutPower(act, server)));
  // A file server is back first, and can do nothing without the databases.
  const order = act.server === 3 ? [3, 1, 2] : [2, 1, 3];
  const pauses = [110, 90, 60];
  for (const [turn, server] of order.entries()) {
    await act.sleep(pauses[turn]);
    await boots[server - 1]();
    act.mark(`fs${server} is back`);
    act.changed(order.slice(turn + 1).map((one) => ({ server: `fs${one}` })));
  }
}

function waysToFail(where: Where, more: Partial<Piece>): Piece[] {
  return [
    { name: `${where}-hung`, where, shapes: SWITCHED, start: hang, ...more },
    { name: `${where}-starved`, where, shapes: GRADED, start: starve, ...more, threatens: undefined, unfelt: true },
    // A database server that has just started answers at once, so its users may notice little.
    { name: `${where}-crash-loop`, where, start: (act) => act.repeat(12, () => kill(act)), ...more, unfelt: true },
  ];
}

const NEEDED = { threatens: true, weight: 0.5 } as const;
const UNSEEN = { unfelt: true, weight: 0.3 } as const;

export const PROCESSES: Piece[] = [
  ...waysToFail('fileserver', { ...NEEDED, weight: 1 }),
  ...waysToFail('vlserver', NEEDED),
  ...waysToFail('ptserver', NEEDED),
  ...waysToFail('volserver', UNSEEN),
  { name: 'bosserver-hung', where: 'bosserver', shapes: SWITCHED, start: hang, ...UNSEEN },
  ...(['fileserver', 'vlserver', 'ptserver'] as const).map((where): Piece => ({
    name: `${where}-stopped`,
    where,
    shapes: SWITCHED,
    start: stop,
    ...NEEDED,
    // The scene's users have no tokens, and do without a ptserver that refuses at once.
    ...(where === 'ptserver' && { unfelt: true }),
  })),
  { name: 'fileserver-killed', where: 'fileserver', shapes: [], start: killForGood, ...NEEDED },
  { name: 'fileserver-crashes-once', where: 'fileserver', harmless: 'nuisance', alone: true, start: kill },
  {
    name: 'ptserver-hung-with-queues',
    needsFewThreads: true,
    where: 'ptserver',
    ...NEEDED,
    async start(act) {
      await hang(act);
      for (const server of [1, 2, 3]) {
        const fid = `${act.site.volumes[`home.${server}a1`].id}.2.2`;
        for (let count = 0; count < 20; count++) act.clients.startAfsio(STRANGER, ['fidread', '-fid', fid]);
      }
    },
  },
  {
    name: 'machine-hung',
    where: 'machine',
    shapes: SWITCHED,
    threatens: true,
    async start({ lab, server, undo }) {
      await lab.freeze(server);
      undo(() => lab.thaw(server));
    },
  },
  {
    name: 'machine-dead',
    where: 'machine',
    shapes: [],
    threatens: true,
    start: async (act) => act.undo(await cutPower(act, act.server)),
  },
  { name: 'power-cut', where: 'cell', threatens: true, weight: 1.5, start: cutPowerOfAll },
];
