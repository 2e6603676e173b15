import { SEVERITIES } from '../alerts/alert.js';
import { outOfOrder, withThresholds } from '../alerts/levels.js';
import { type AlertSettings, type AlertSpec, hasThreshold } from '../alerts/spec.js';
import { duration } from '../config/values.js';
import { InputError, quote } from '../text/input-error.js';

/** Far below what can be measured, and far above a rounding error. */
const RANGE_MARGIN = 1e-9;

/** The settings under `check -w` and `-c`, where a share is in percent and a bare time in seconds. */
export function withPluginThresholds(
  spec: AlertSpec,
  settings: AlertSettings,
  written: { warning?: string; critical?: string },
): AlertSettings {
  if (!hasThreshold(spec)) throw new InputError(`${spec.name} has no threshold; leave out -w and -c`);
  const given = {
    warning: readPluginThreshold(spec, '-w', written.warning),
    critical: readPluginThreshold(spec, '-c', written.critical),
  };
  const levels = withThresholds(spec, settings.levels, given, SEVERITIES);
  if (outOfOrder(spec, levels))
    throw new InputError(`-c ${written.critical ?? ''} is milder than -w ${written.warning ?? ''}; swap them`);
  return { ...settings, enabled: true, levels };
}

/**
 * A bare value is the alert's own threshold. A Nagios range holds the good values, both ends included, or after `@` the
 * bad ones. An alert has one threshold, so the range must be open on the other side.
 */
function readPluginThreshold(spec: AlertSpec, flag: string, text?: string): number | undefined {
  if (text === undefined) return undefined;
  const isInverted = text.startsWith('@');
  if (!isInverted && !text.includes(':')) return readPluginValue(spec, flag, text, spec.comparison === '>=' ? 1 : 0);
  const [, start = '', end = ''] = /^@?(?:([^:]*):)?([^:]*)$/.exec(text) ?? [];
  const isLowBad = spec.comparison === '<';
  const limit = isLowBad === isInverted ? end : start;
  const isOpen = isLowBad === isInverted ? ['', '~', '0'].includes(start) : end === '';
  if (!isOpen || limit === '') {
    const [side, example] = isLowBad ? ['low', '10:'] : ['high', '0:85'];
    throw new InputError(
      `${flag}: ${spec.name} fires only when its value is too ${side}, so expected a range such as ${example}, got ${quote(text)}`,
    );
  }
  const value = readPluginValue(spec, flag, limit, 0);
  // The alert's own comparison may disagree with the range on whether the limit itself is bad.
  return value + (isInverted === isLowBad ? RANGE_MARGIN : -RANGE_MARGIN);
}

function readPluginValue({ unit, levels }: AlertSpec, flag: string, text: string, least: number): number {
  const number = /^\d{1,13}(\.\d{1,9})?%?$/.test(text) ? parseFloat(text) : NaN;
  const isPlain = !text.endsWith('%');
  const mostPercent = (levels[0]?.threshold ?? 0) < 1 ? 100 : 1000;
  const [value, expected] = {
    ratio: [
      number <= mostPercent ? Number((number / 100).toPrecision(12)) : NaN,
      `a percentage from 0 to ${mostPercent}`,
    ] as const,
    count: [
      isPlain && Number.isInteger(number) && number >= least ? number : NaN,
      `a whole number from ${least}`,
    ] as const,
    seconds: [duration.safeParse(text).data ?? (isPlain ? number : NaN), 'seconds, or a duration such as 5m'] as const,
  }[unit];
  if (Number.isNaN(value)) throw new InputError(`${flag}: expected ${expected}, got ${quote(text)}`);
  return value;
}
