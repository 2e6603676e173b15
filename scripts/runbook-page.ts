import { RULE_FILE_ALERTS } from '../src/alerts/catalogue/rule-file-only.js';
import { ALERTS } from '../src/alerts/catalogue/index.js';
import { promDuration } from '../src/alerts/measures.js';
import type { AlertSpec, Runbook, Unit } from '../src/alerts/spec.js';
import { formatValue } from '../src/alerts/wording.js';
import { ALERTS_HEAD, ALERTS_TAIL } from './runbook-head.js';

interface Entry {
  name: string;
  labels: string[];
  fires: string;
  keys: Record<string, string | number>;
  runbook: Runbook;
}

const ABOUT_COMMANDS = `The first commands of each entry only look at the cell. The commands that follow an "If" change it, so run them only if
that condition holds. Those, and \`bos getlog\`, need an administrator's token, or \`-localauth\` on a server. Replace each
word in capitals with the alert's label of that name.`;

const PASSES = { '>': 'above', '>=': 'at or above', '<': 'below', '==': 'at' };
const RETURNS = { '>': 'at or below', '>=': 'below', '<': 'at or above', '==': 'off' };

export function runbookPage(): string {
  const entries: Entry[] = [
    ...ALERTS.map(entryOf),
    ...RULE_FILE_ALERTS.map((alert) => {
      const wait = promDuration(alert.for);
      return { ...alert, fires: alert.severity, keys: { for: wait } };
    }),
  ];
  const overview = `## The alerts\n\n${ABOUT_COMMANDS}\n`;
  return [ALERTS_HEAD, overview, ...entries.map(section), ALERTS_TAIL].join('\n');
}

function section({ name, labels, fires, keys, runbook: { meaning, commands, mend, cures = [] } }: Entry): string {
  const settings = Object.entries(keys).map(([key, value]) => `${key}: ${value}`);
  return `### ${name}

${meaning}

- Fires: ${fires}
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
  const thresholds = levels.flatMap(({ threshold }) => threshold ?? []);
  const clearing = thresholds.flatMap((threshold) => (spec.clearsAt ? shown(spec.clearsAt(threshold), unit) : []));
  const clears = clearing.length > 0 ? `; clears ${RETURNS[comparison]} ${clearing.join(', ')}` : '';
  const severities = levels.map(({ severity }) => severity).join(' or ');
  const fires = thresholds.length > 0 ? `${PASSES[comparison]} the threshold${clears}` : severities;
  const addsUp = spec.addsUp ? '. If the fault comes and goes, its time adds up.' : '';
  return { name, labels, runbook, fires: fires + addsUp, keys: keysOf(spec) };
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
