import { onTestFinished } from 'vitest';
import { type Cell, generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { runExporter } from '../../lab/support/exporter.js';

export const [FS1, FS2] = ['127.2.0.1', '127.2.0.2'];

const POLICY = [String.raw`user\.`, String.raw`proj\.`, String.raw`(sw|root)\.`]
  .map((regexp, at) => `[class${at}]\nregexp = ${regexp}\nsite1 = ${FS1}:${at}\nsite2 = ${FS2}:${at}\n`)
  .join('');

/** A healthy cell of two servers, changed as the test wishes, and a way to run a command on it. */
export function simulate(change: (cell: Cell) => void = () => undefined, options = {}) {
  const cell = generateCell({ servers: 2, volumes: 30 });
  cell.policy = POLICY;
  change(cell);
  const simulator = startSimulator(cell, { logCalls: false, grammars: ['format'], ...options });
  onTestFinished(simulator.stop);
  const run = (args: string[], config = {}) => runExporter(args, { config: { ...simulator.config, ...config } });
  return { simulator, run };
}

export function fill({ servers }: Cell, server: number, share: number) {
  const [partition] = servers[server - 1].partitions;
  partition.free = Math.floor(partition.size * (1 - share));
}
