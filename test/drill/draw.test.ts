import { expect, test } from 'vitest';
import { draw } from '../../drill/drawn/draw.js';
import { POOL } from '../../drill/drawn/pool/index.js';

const scenes = Array.from({ length: 999 }, (_, at) => draw(at + 1));
const faultsOf = ({ parts }) => parts.filter(({ piece }) => !piece.harmless);
const shareOf = (fits) => scenes.filter(fits).length / scenes.length;

test('a seed always gives the same scene', () => {
  expect(draw(7)).toEqual(scenes[6]);
  expect(draw(8)).not.toEqual(scenes[6]);
});

test('nearly every piece is drawn, and each can be forced', () => {
  expect(new Set(scenes.flatMap(({ parts }) => parts.map(({ piece }) => piece))).size).toBeGreaterThan(POOL.length - 4);
  for (const piece of POOL) expect(draw(1, { fault: piece.name }).parts.map((part) => part.piece)).toEqual([piece]);
});

test('some scenes are harmless, some have two faults, and a third have canaries', () => {
  expect(shareOf((scene) => faultsOf(scene).length === 0)).toBeCloseTo(0.17, 1);
  expect(shareOf((scene) => faultsOf(scene).length === 2)).toBeCloseTo(0.13, 1);
  expect(shareOf(({ canaries }) => canaries)).toBeCloseTo(0.33, 1);
});

test('nothing else is put on the server of a fault', () => {
  for (const scene of scenes) {
    for (const fault of faultsOf(scene))
      expect(scene.parts.filter(({ server }) => server === fault.server)).toEqual([fault]);
  }
});
