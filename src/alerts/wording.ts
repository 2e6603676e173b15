import type { Labels } from '../metrics/samples.js';
import { formatCount, formatDuration, formatPercent } from '../text/format.js';
import type { Unit, Word } from './spec.js';

/** `{a|b}` is label a, or b where there is no a. b is a label, or words between single quotes. */
const PLACEHOLDER = /\{(\w+)(?:\|(\w+|'[\w ]+'))?\}/g;

const FORMATS: Record<Unit, { format: (value: number) => string; template: string }> = {
  ratio: { format: formatPercent, template: '{{ $value | humanizePercentage }}' },
  count: { format: formatCount, template: '{{ $value | printf "%.0f" }}' },
  seconds: { format: formatDuration, template: '{{ $value | humanizeDuration }}' },
};

export function formatValue(value: number, unit: Unit): string {
  return FORMATS[unit].format(value);
}

export function fillIn(text: string, labels: Labels, quote = (word: string): string => word): string {
  return text.replace(PLACEHOLDER, (_, name: string, other: string | undefined) =>
    quote(labels[name] ?? (other?.startsWith("'") ? other.slice(1, -1) : labels[other ?? '']) ?? '?'),
  );
}

/** The same text as a Prometheus template. */
export function asTemplate(text: string, unit: Unit, words: Record<string, Word> = {}): string {
  return text.replace(PLACEHOLDER, (_, name: string, other?: string) => {
    if (name === 'value') return FORMATS[unit].template;
    if (other?.startsWith("'")) return `{{ or $labels.${name} "${other.slice(1, -1)}" }}`;
    if (words[name]) return words[name].template;
    return other === undefined ? `{{ $labels.${name} }}` : `{{ or $labels.${name} $labels.${other} }}`;
  });
}

/** Where the exporter serves the runbook, and where the package has it. */
export const RUNBOOK_PATH = '/runbook';
export const RUNBOOK_FILE = 'docs/alerts.md';

export function runbookUrl(base: string, alert: string): string {
  return `${base}#${alert.toLowerCase()}`;
}
