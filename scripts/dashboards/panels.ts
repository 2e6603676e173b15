import * as common from '@grafana/grafana-foundation-sdk/common';
import { FieldColorBuilder, FieldColorModeId } from '@grafana/grafana-foundation-sdk/dashboard';
import { DataqueryBuilder } from '@grafana/grafana-foundation-sdk/prometheus';
import { PanelBuilder as StatBuilder } from '@grafana/grafana-foundation-sdk/stat';
import { PanelBuilder as GraphBuilder } from '@grafana/grafana-foundation-sdk/timeseries';
import type { CollectorName } from '../../src/collectors/settings.js';
import { linkTo, type Name } from './links.js';
import { type Look, mappingsOf, thresholdsOf, UNITS } from './look.js';
import { pollSeconds } from './queries.js';
import { DATASOURCE } from './variables.js';

export const UNKNOWN = 'unknown';

/** Without it a line at zero gets an axis that runs to 100, or 10,000%. */
const LEAST_TOP: Record<Look['unit'], number> = {
  count: 1,
  ratio: 0.1,
  bytes: 1024,
  bytesPerSecond: 1024,
  seconds: 0.001,
  perSecond: 1,
};

export interface Heading {
  title: string;
  description: string;
  /** Shown when the queries return nothing, which is never the case for "all is well". */
  whenEmpty?: string;
}

/** The `at`th query of a panel. */
export function target(expr: string, at = 0): DataqueryBuilder {
  return new DataqueryBuilder().datasource(DATASOURCE).refId(refId(at)).expr(expr);
}

export function refId(at: number): string {
  return String.fromCharCode('A'.charCodeAt(0) + at);
}

/** One number, as of the end of the time range. With `legend`, one for each series. */
export function stat(panel: Heading & Look & { expr: string; legend?: string; opens?: Name }): StatBuilder {
  const { title, description, whenEmpty = UNKNOWN, unit, expr, legend, opens } = panel;
  return new StatBuilder()
    .title(title)
    .description(description)
    .withTarget(
      target(expr)
        .instant()
        .legendFormat(legend ?? title),
    )
    .unit(UNITS[unit])
    .noValue(whenEmpty)
    .mappings(mappingsOf(panel, whenEmpty))
    .thresholds(thresholdsOf(panel))
    .colorScheme(new FieldColorBuilder().mode(FieldColorModeId.Thresholds))
    .colorMode(common.BigValueColorMode.Value)
    .graphMode(common.BigValueGraphMode.None)
    .textMode(legend ? common.BigValueTextMode.ValueAndName : common.BigValueTextMode.Value)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']))
    .dataLinks(opens ? [linkTo(opens)] : []);
}

/** `lines` gives each query under its legend. `rateOf` names the collector whose counters `$__rate_interval` spans. */
export function graph(panel: Heading & Look & { lines: Record<string, string>; rateOf?: CollectorName }): GraphBuilder {
  const { title, description, whenEmpty = UNKNOWN, unit, thresholds, lines, rateOf } = panel;
  const targets = Object.entries(lines).map(([legend, expr], at) => {
    const line = target(expr, at).range().legendFormat(legend);
    // The window is four times this least step, so it holds several polls, and two scrapes that are a minute apart.
    return rateOf ? line.interval(`${Math.max(30, pollSeconds(rateOf))}s`) : line;
  });
  const { Dashed, Off } = common.GraphThresholdsStyleMode;
  return new GraphBuilder()
    .title(title)
    .description(description)
    .targets(targets)
    .unit(UNITS[unit])
    .noValue(whenEmpty)
    .axisSoftMin(0)
    .axisSoftMax(LEAST_TOP[unit])
    .thresholds(thresholdsOf(panel))
    .thresholdsStyle(new common.GraphThresholdsStyleConfigBuilder().mode(thresholds ? Dashed : Off))
    .colorScheme(new FieldColorBuilder().mode(FieldColorModeId.PaletteClassic))
    .legend(
      new common.VizLegendOptionsBuilder()
        .showLegend(true)
        .displayMode(common.LegendDisplayMode.List)
        .placement(common.LegendPlacement.Bottom),
    )
    .tooltip(
      new common.VizTooltipOptionsBuilder().mode(common.TooltipDisplayMode.Multi).sort(common.SortOrder.Descending),
    );
}
