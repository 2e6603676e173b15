import { RULE_FILE_ALERTS } from '../src/alerts/catalogue/rule-file-only.js';
import { ALERTS } from '../src/alerts/catalogue/index.js';
import { promDuration } from '../src/alerts/measures.js';
import { type AlertSpec, hasThreshold, type Level, type Runbook, tellsOfEvent, type Unit } from '../src/alerts/spec.js';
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
word in capitals with the server, volume or other name that the alert gives. DATABASE-SERVER stands for each of the cell's
database servers in turn. Give each \`afs-exporter\` command the exporter's own \`--config.file\`. The status page and
\`afs-exporter check\` show the commands already filled in.`;

const RAISES = { critical: 'It is critical', warning: 'It is a warning', info: 'It is raised as info' };
const PASSES = { '>': 'above', '>=': 'at or above', '<': 'below', '==': 'at' };
const RETURNS = { '>': 'at or below', '>=': 'below', '<': 'at or above', '==': 'off' };

export function runbookPage(): string {
  const entries: Entry[] = [
    ...ALERTS.map(entryOf),
    ...RULE_FILE_ALERTS.map((alert) => {
      const wait = promDuration(alert.for);
      return { ...alert, fires: `${RAISES[alert.severity]} ${after(alert.for)}.`, keys: { for: wait } };
    }),
  ];
  const overview = `## The alerts\n\n${ABOUT_COMMANDS}\n`;
  return [ALERTS_HEAD, overview, ...entries.map(section), ALERTS_TAIL].join('\n');
}

function section({ name, labels, fires, keys, runbook: { meaning, commands, mend, cures = [] } }: Entry): string {
  const settings = Object.entries(keys).map(([key, value]) => `${key}: ${value}`);
  return `### ${name}

${meaning}

- When: ${fires}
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
  const { name, labels, levels, runbook } = spec;
  const addsUp = spec.addsUp ? ['If the fault comes and goes, its time adds up.'] : [];
  const [worst, milder] = levels;
  const isOneWait = !hasThreshold(spec) && milder && worst?.for === milder.for;
  const sentences = isOneWait
    ? [`It fires ${after(milder.for)}, as critical or as a warning.`]
    : levels.map((level) => sentenceOn(level, spec));
  const fires = [...sentences, ...addsUp].join(' ');
  return { name, labels, runbook, fires, keys: keysOf(spec) };
}

function sentenceOn({ severity, threshold, for: wait }: Level, spec: AlertSpec): string {
  const { unit, comparison } = spec;
  if (threshold === undefined) return `${RAISES[severity]} ${after(wait)}.`;
  if (tellsOfEvent(spec)) return `${RAISES[severity]} for ${promDuration(threshold)} after the event.`;
  const lasting = wait > 0 ? ` for ${promDuration(wait)}` : '';
  const clearsAt = spec.clearsAt?.(threshold);
  const back = clearsAt === 0 ? 'back at 0' : `${RETURNS[comparison]} ${shown(clearsAt ?? threshold, unit)}`;
  const ends = clearsAt === undefined ? '' : `, and stays so until the figure is ${back}`;
  return `${RAISES[severity]} if the figure in its summary is ${PASSES[comparison]} ${shown(threshold, unit)}${lasting}${ends}.`;
}

function after(wait: number): string {
  return wait > 0 ? `after ${promDuration(wait)}` : 'at once';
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
