import { RULE_FILE_ALERTS } from '../src/alerts/catalogue/rule-file-only.js';
import { ALERTS } from '../src/alerts/catalogue/index.js';
import { promDuration } from '../src/alerts/measures.js';
import type { AlertSpec, Runbook, Unit } from '../src/alerts/spec.js';
import { formatValue, runbookUrl } from '../src/alerts/wording.js';
import { ALERTS_HEAD } from './runbook-head.js';

interface Entry {
  name: string;
  labels: string[];
  fires: string;
  clears?: string;
  keys: Record<string, string | number>;
  runbook: Runbook;
}

const ABOUT_COMMANDS = `Words in capitals stand for the alert's labels. The commands in each entry's first block only read. Those under a
condition change the cell, and each is tested by pasting it into a real one. They, and \`bos getlog\`, need an administrator's token or \`-localauth\`.`;

const PASSES = { '>': 'above', '>=': 'at or above', '<': 'below', '==': 'at' };
const RETURNS = { '>': 'at or below', '>=': 'below', '<': 'at or above', '==': 'off' };

export function runbookPage(): string {
  const entries: Entry[] = [
    ...ALERTS.map(entryOf),
    ...RULE_FILE_ALERTS.map((alert) => {
      const wait = promDuration(alert.for);
      return { ...alert, fires: `${alert.severity} after ${wait}`, keys: { for: wait } };
    }),
  ];
  const links = entries.map(({ name }) => `[${name}](${runbookUrl('', name)})`);
  const overview = `## The alerts\n\n${ABOUT_COMMANDS}\n\n${links.join(',\n')}\n`;
  return [ALERTS_HEAD, overview, ...entries.map(section)].join('\n');
}

function section({
  name,
  labels,
  fires,
  clears,
  keys,
  runbook: { meaning, commands, mend, cures = [] },
}: Entry): string {
  const settings = Object.entries(keys).map(([key, value]) => `${key}: ${value}`);
  return `### ${name}

${meaning}

- Default: ${fires}.${clears ? ` It clears ${clears}.` : ''}
- Keys: \`${name}: { ${settings.join(', ')} }\`
- Labels: ${labels.map((label) => `\`${label}\``).join(', ')}

${block(commands)}

${[mend, ...cures.map(({ when, run }) => `${when}:\n\n${block(run)}`)].join('\n\n')}
`;
}

function block(commands: string[]): string {
  return ['```sh', ...commands, '```'].join('\n').replace(/\{(\w+)\}/g, (_, label: string) => label.toUpperCase());
}

function entryOf(spec: AlertSpec): Entry {
  const { name, labels, levels, unit, comparison, runbook } = spec;
  const fires = levels.map(({ severity, threshold, for: wait }) => {
    if (threshold === undefined) return `${severity} after ${promDuration(wait)}`;
    const level = `${severity} ${PASSES[comparison]} ${shown(threshold, unit)}`;
    return wait > 0 ? `${level} for ${promDuration(wait)}` : level;
  });
  const clearing = levels.flatMap(({ threshold }) =>
    threshold === undefined || !spec.clearsAt ? [] : shown(spec.clearsAt(threshold), unit),
  );
  const clears = clearing.map((level) => (level === '0' ? 'at 0' : `${RETURNS[comparison]} ${level}`)).join('; ');
  return { name, labels, runbook, fires: fires.join('; '), clears, keys: keysOf(spec) };
}

function keysOf({ levels, unit, options = {} }: AlertSpec): Entry['keys'] {
  const keys: Entry['keys'] = {};
  for (const { severity, threshold } of levels) if (threshold !== undefined) keys[severity] = written(threshold, unit);
  const isOneWait = new Set(levels.map((level) => level.for)).size === 1;
  for (const { severity, for: wait } of levels) keys[isOneWait ? 'for' : `${severity}_for`] = promDuration(wait);
  if (options.clear_after !== undefined) keys.clear_after = promDuration(options.clear_after);
  if (options.min_used !== undefined) keys.min_used = options.min_used;
  return keys;
}

function shown(value: number, unit: Unit): string {
  if (unit !== 'seconds') return formatValue(value, unit);
  return value < 60 ? `${value}s` : promDuration(value);
}

function written(threshold: number, unit: Unit): string | number {
  return unit === 'seconds' ? promDuration(threshold) : threshold;
}
