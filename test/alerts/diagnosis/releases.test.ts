import { expect, test } from 'vitest';
import { withRelease } from '../../../src/alerts/diagnosis/releases.js';
import { cellOf, entry, list, volume } from '../../checks/cell-builder.js';

function advice({ parent = 100, replica = 100, lock = undefined, silent = '' }) {
  const cell = cellOf();
  list(cell, {
    '1a': [volume('sw', 10, { updated: parent })],
    '2a': [volume('sw.readonly', 10, { updated: replica })],
  });
  cell.servers.get(silent)?.up.set('volserver', false);
  const report = { cell, settings: { name: cell.name, auth: 'noauth' } };
  const { commands } = withRelease(report, entry('sw', 10, ['1a', '2a'], { lock }), (release) => [release]);
  return commands.map((line) => line.split(' ')[1]);
}

test('a release is offered when it would publish nothing new', () => {
  expect(advice({})).toEqual(['release']);
});

test.each([
  ['the volume has been written', { parent: 200 }],
  ['it was restored from an older dump', { parent: 50 }],
  ['its entry is locked', { lock: 'release' }],
  ["its replica's server cannot be listed now", { silent: 'fs2' }],
  ['its own server cannot', { silent: 'fs1' }],
])('only a look is offered when %s', (_, state) => {
  expect(advice(state)).toEqual(['examine', 'examine']);
});
