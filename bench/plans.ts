import type { Figure } from './measure.js';

export async function planFigures(): Promise<Figure[]> {
  return [];
}
