import {
  MappingType,
  SpecialValueMatch,
  type Threshold,
  ThresholdsConfigBuilder,
  ThresholdsMode,
  type ValueMapping,
} from '@grafana/grafana-foundation-sdk/dashboard';
import * as units from '@grafana/grafana-foundation-sdk/units';
import { COLOURS, NEUTRAL } from './thresholds.js';

export const UNITS = {
  count: units.Short,
  ratio: units.PercentUnit,
  bytes: units.BytesIEC,
  bytesPerSecond: units.BytesPerSecondIEC,
  seconds: units.Seconds,
  perSecond: units.CountsPerSecond,
};

/** How a number is shown. */
export interface Look {
  unit: keyof typeof UNITS;
  thresholds?: Threshold[];
  /** Words for 0 and 1, so that colour is never the only sign. */
  words?: [string, string];
}

export function thresholdsOf({ thresholds = NEUTRAL }: Look): ThresholdsConfigBuilder {
  return new ThresholdsConfigBuilder().mode(ThresholdsMode.Absolute).steps(thresholds);
}

/** Without the first, Grafana gives a missing value the colour of the lowest step, which is often green. */
export function mappingsOf({ words }: Look, missing: string): ValueMapping[] {
  const result = { text: missing, color: COLOURS.neutral };
  const mappings: ValueMapping[] = [
    { type: MappingType.SpecialValue, options: { match: SpecialValueMatch.NullAndNan, result } },
  ];
  if (words)
    mappings.push({ type: MappingType.ValueToText, options: { 0: { text: words[0] }, 1: { text: words[1] } } });
  return mappings;
}
