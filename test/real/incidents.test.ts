import { test } from 'vitest';
import { missesOf, perform } from '../../drill/perform.js';
import { describeReal } from '../support/guards.js';

/** Five times as quick as the defaults. Nothing is judged on its time here: that is the drill's business. */
const PACE = 0.2;

describeReal('the short forms of the drill', () => {
  // One of each way to be found out. The drill has all the listed incidents.
  test.concurrent.for([
    'blocked',
    'hung-50-15',
    'not-mounted',
    'lossy-server-20',
    'cut-off',
    'writes-fail-canary',
    'busy-volume-offline',
    'callbacks-dropped',
    'vldb-empty',
    'ptserver-hung',
  ])('%s', { timeout: 480_000 }, async (name, { expect }) => {
    const result = await perform(name, PACE).result;
    expect(missesOf(result), result.log).toEqual([]);
  });
});
