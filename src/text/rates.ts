import { formatBytes, formatCount } from './format.js';

/** Two significant digits below ten, and a whole number from there on. */
export function formatRate(rate: number): string {
  return rate < 10 ? String(Number(rate.toPrecision(2))) : formatCount(rate);
}

export function formatByteRate(bytes: number): string {
  return `${formatBytes(bytes)}/s`;
}
