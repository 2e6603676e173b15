import { join } from 'node:path';
import { runExporter } from '../support/exporter.js';
import { makeUpPast } from '../support/made-up-past.js';

const DAYS = 35;

const GROUPS = [
  { name: 'homes', regexp: 'user\\.' },
  { regexp: 'proj\\.(?P<group>[a-z]+)' },
  { name: 'software', regexp: '(sw|root)\\.' },
];

export function withGroups(config: object): object {
  const { cells } = config as { cells: object[] };
  return { ...config, cells: cells.map((cell) => ({ ...cell, groups: GROUPS })) };
}

/** Has the cell read once, as cron would, and makes up the weeks before that. */
export async function addPast(options: Parameters<typeof runExporter>[1] & { dir: string }): Promise<void> {
  const { stdout, stderr } = await runExporter(['volumes', '--limit', '1', '--json'], options);
  const cell = stdout && JSON.parse(stdout).volumes[0]?.cell;
  if (!cell) throw new Error(`the cell could not be read: ${stderr}`);
  const daysAgo = Array.from({ length: DAYS }, (_, at) => DAYS - at);
  await makeUpPast(join(options.dir, 'state', 'past', cell), cell, daysAgo);
}
