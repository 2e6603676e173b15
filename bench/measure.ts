import { readFileSync } from 'node:fs';
import { COLLECTORS } from '../src/collectors/index.js';

export interface Figure {
  what: string;
  baseline?: string;
  result: string;
  /** A figure with no target is there for context. */
  target?: string;
  holds?: boolean;
}

/** Another built copy of the project, to be measured in turns with this one. */
export interface Baseline {
  root: string;
  name: string;
}

const CLOCK_TICKS = 100;
const ALL_COLLECTORS = COLLECTORS.map(({ name }) => name);

export function progress(text: string) {
  process.stderr.write(`${text}\n`);
}

export async function secondsOf(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

export function median(values: number[]) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

/** Median times, taken in turns so that a slow spell of the machine falls on all alike. The first round warms up. */
export async function inTurns<K extends string>(rounds: number, works: Record<K, () => Promise<unknown>>) {
  const times = Object.entries<() => Promise<unknown>>(works).map(([name, work]) => ({
    name,
    work,
    all: [] as number[],
  }));
  for (let round = 0; round <= rounds; round++) for (const { work, all } of times) all.push(await secondsOf(work));
  return Object.fromEntries(times.map(({ name, all }) => [name, median(all.slice(1))])) as Record<K, number>;
}

/** The exporter's own, unless the tools that have ended are asked for too. `memoryOf` leaves them out. */
export function cpuSeconds(pid: number, { withTools = false } = {}) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /, '').split(' ');
  return fields.slice(11, withTools ? 15 : 13).reduce((sum, ticks) => sum + Number(ticks), 0) / CLOCK_TICKS;
}

export function memoryOf(pid: number) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const bytes = (key: string) => 1024 * Number(new RegExp(`${key}:\\s+(\\d+)`).exec(status)![1]);
  return { now: bytes('VmRSS'), peak: bytes('VmHWM') };
}

/** The `collectors` section with these settings, and every other collector off. */
export function onlyCollectors(settings: Record<string, object>) {
  return Object.fromEntries(ALL_COLLECTORS.map((name) => [name, settings[name] ?? { enabled: false }]));
}

export const ms = (seconds: number) => `${Math.round(seconds * 1000)} ms`;
export const mb = (bytes: number) => `${Math.round(bytes / 1e6)} MB`;
export const times = (ratio: number) => `${ratio.toFixed(ratio < 10 ? 2 : 1)}×`;
export const count = (number: number) => number.toLocaleString('en');
