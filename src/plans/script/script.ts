// A plan as a POSIX shell script: the heading, the settings, the functions in ../assets, and a line for each step.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { areaText } from '../../cell/draining.js';
import { formatBytes, printable } from '../../text/format.js';
import type { Plan, Step } from '../plan.js';
import { headingOf, totalsOf } from './heading.js';

const PARTS = ['steps', 'checks', 'reading', 'databases', 'changing', 'clearing-up', 'running'];

const HOW_TO_RUN = [
  'Run it with sh, as an administrator of the cell. Any arguments, such as -localauth, are given to vos.',
  'Its steps are at the end, one on a line, and you may delete any of them. A step is skipped if the cell has changed.',
  'It never runs vos release. You can stop it at any time, and run it again as the same user on the same machine.',
];

export function scriptOf(plan: Plan): string {
  const comment = (line: string): string => `# ${printable(line)}`.trimEnd();
  const heading = ['#!/bin/sh', ...headingOf(plan).map(comment)];
  // With no step, the script of an evacuation still looks whether the places are empty by the time that it is run.
  if (plan.action === 'balance' && plan.steps.length === 0)
    return [...heading, '', `echo ${quoted(totalsOf(plan))}`, ''].join('\n');
  return [
    ...heading,
    ...['', ...HOW_TO_RUN].map(comment),
    '',
    ...settingsOf(plan),
    '',
    // The build puts the folder at the same distance from the bundle.
    ...PARTS.map((part) => readFileSync(new URL(`../assets/plan-${part}.sh`, import.meta.url), 'utf8')),
    '# ---- The steps.',
    '',
    'start "$@"',
    ...plan.steps.map(lineOf),
    'end',
    '',
  ].join('\n');
}

function settingsOf(plan: Plan): string[] {
  const { action, cell, areas, servers, databases, vosFlags, fullAt, unplaced, steps } = plan;
  const pairs = servers.flatMap(({ name, addresses }) => addresses.map((address) => `${name} ${address}`));
  const values = {
    cell,
    cell_key: keyOf(cell, servers),
    planned_rights: vosFlags.includes('-localauth') ? '-localauth' : '',
    planned_flags: vosFlags.includes('-encrypt') ? '-encrypt' : '',
    full_percent: String(Number((fullAt * 100).toFixed(4))),
    emptied: action === 'evacuate' ? areas.map(areaText).join(' ') : '',
    steps: String(steps.length),
    unplaced: String(unplaced.filter(({ reason }) => reason !== 'locked').length),
    databases: databases.join(' '),
    servers: `\n${pairs.join('\n')}`,
  };
  return [
    'set -fu',
    ...Object.entries(values).map(([name, value]) => `${name}=${quoted(value)}`),
    'export servers LC_ALL=C',
  ];
}

/** A test cell may have the name and the volume ids of the real one, but not its addresses. */
function keyOf(cell: string, servers: Plan['servers']): string {
  const [lowest = ''] = servers.flatMap(({ addresses }) => addresses).sort();
  return `${cell}-${createHash('sha256').update(lowest).digest('hex').slice(0, 8)}`;
}

function lineOf({ kind, id, volume, from, to, bytes, backup, clone }: Step): string {
  const options = [backup && 'with-backup', clone && 'with-clone'].filter(Boolean);
  const words = [`move_${kind}`, id, ...[volume, areaText(from), areaText(to)].map(quoted), ...options];
  return `${words.join(' ')} # ${formatBytes(bytes)}`;
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}
