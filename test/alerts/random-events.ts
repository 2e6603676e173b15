import type { Maker } from './random-cell.js';

export function addEvents(maker: Maker) {}
