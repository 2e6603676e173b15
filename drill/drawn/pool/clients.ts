// What one client does to itself. Its servers cannot tell it from a fault at first sight, so they may be warned of.
import type { Act } from '../act.js';
import { STRANGER, VANISHING } from '../clients.js';
import { FILES } from '../layout.js';
import { GRADED, type Piece } from '../piece.js';

const NUISANCE = { where: 'fileserver', harmless: 'nuisance' } as const;
const ignore = () => undefined;

/** A volume of the stranger's own, so that nobody else waits for its files. */
const ownVolume = (rights: string) => (act: Act) =>
  act.site.addVolume(
    { ...act, volume: volumeOf(act) },
    { rights, entries: { small: FILES.small.bytes, large: 1024 * 1024 } },
  );
const volumeOf = ({ piece }: Act) => `user.${piece.name.slice(0, 16)}`;
const fidOf = (act: Act, file: string) => `${act.site.volumes[volumeOf(act)].id}.${file}`;

const slowly = (call: string, ms: number) => [
  ...['strace', '-f', '-o', '/dev/null'],
  ...['-e', `trace=${call}`, '-e', `inject=${call}:delay_exit=${ms}ms`],
];

/** The stranger runs afsio again and again. */
const keepsOn =
  (pause: number, wordsOf: (act: Act) => string[], options = {}) =>
  (act: Act) =>
    act.repeat(pause, () =>
      act.clients.afsio(STRANGER, wordsOf(act), { ...options, signal: act.signal }).catch(ignore),
    );
const read = (file: string) => (act: Act) => ['fidread', '-fid', fidOf(act, file)];
const write = (act: Act) => ['fidwrite', '-vnode', fidOf(act, '2.2'), '-force'];

/** A writer whose link passes so little that it holds a thread of the server nearly all the time. */
const writeSlowly = keepsOn(0.1, write, { input: 256 * 1024, wrapper: slowly('sendmsg', 300) });

export const CLIENTS: Piece[] = [
  {
    // So many of them are no longer their own trouble.
    name: 'threads-held',
    where: 'fileserver',
    needsFewThreads: true,
    shapes: GRADED,
    prepare: ownVolume('rlidwk'),
    start(act) {
      for (let count = act.scaled(0, 23); count > 0; count--) writeSlowly(act);
    },
  },
  {
    name: 'refused-writes',
    ...NUISANCE,
    weight: 2,
    prepare: ownVolume('rl'),
    start: keepsOn(1.5, write, { input: 4096 }),
  },
  { name: 'refused-reads', ...NUISANCE, prepare: ownVolume('l'), start: keepsOn(1.5, read('2.2')) },
  { name: 'missing-files', ...NUISANCE, prepare: ownVolume('rl'), start: keepsOn(1.5, read('40.40')) },
  {
    name: 'slow-reader',
    ...NUISANCE,
    prepare: ownVolume('rl'),
    start: keepsOn(1, read('4.3'), { wrapper: slowly('recvmsg', 150) }),
  },
  {
    name: 'slow-writer',
    ...NUISANCE,
    prepare: ownVolume('rlidwk'),
    start: writeSlowly,
  },
  { name: 'busy-client', ...NUISANCE, prepare: ownVolume('rl'), start: keepsOn(1, read('4.3')) },
  {
    // It is killed while it holds a callback, and then the file changes.
    name: 'vanishing-client',
    ...NUISANCE,
    prepare: ownVolume('rlidwk'),
    start(act) {
      act.repeat(30, async () => {
        const reader = act.clients.startAfsio(VANISHING, read('4.3')(act));
        await act.sleep(2);
        const speakAgain = await act.drop(`ip daddr ${act.lab.address(VANISHING)}`);
        reader.kill('SIGKILL');
        await act.clients.afsio(STRANGER, ['fidappend', '-vnode', fidOf(act, '4.3')], { input: 10 }).catch(ignore);
        await speakAgain();
      });
    },
  },
];
