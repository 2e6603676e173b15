import { test } from 'vitest';
import { missesOf, perform } from '../../drill/perform.js';
import { describeReal } from '../support/guards.js';

/** Five times as quick as the defaults. Nothing is judged on its time here: that is the drill's business. */
const PACE = 0.2;

describeReal('the short forms of the drill', () => {
  test.concurrent.for([
    'one-of-two',
    'blocked',
    'volserver-full',
    'hung-50-15',
    'down-then-wrong-key',
    'slow-disk-3',
    'bosserver-then-machine',
    'root-cell-offline',
    'root-afs-one-site',
    'not-mounted',
    'lossy-server-20',
    'cut-off',
    'tools-only',
    'no-dns',
    'renumbered',
    'identity-taken',
    'remaddrs',
    'writes-fail',
    'writes-fail-canary',
    'writes-refused',
    'busy-volume-offline',
    'callbacks-dropped',
    'vldb-empty',
    'ptserver-hung',
    'drained',
  ])('%s', { timeout: 480_000 }, async (name, { expect }) => {
    const result = await perform(name, PACE).result;
    expect(missesOf(result), result.log).toEqual([]);
  });
});
