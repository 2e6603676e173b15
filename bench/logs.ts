import type { Figure } from './measure.js';

export async function logFigures(): Promise<Figure[]> {
  return [];
}
