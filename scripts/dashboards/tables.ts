import { TableCellDisplayMode, TableSortByFieldStateBuilder } from '@grafana/grafana-foundation-sdk/common';
import type { DynamicConfigValue } from '@grafana/grafana-foundation-sdk/dashboard';
import { PromQueryFormat } from '@grafana/grafana-foundation-sdk/prometheus';
import { PanelBuilder as TableBuilder } from '@grafana/grafana-foundation-sdk/table';
import { linkOfColumn } from './links.js';
import { type Look, mappingsOf, thresholdsOf, UNITS } from './look.js';
import { type Heading, refId, target, UNKNOWN } from './panels.js';
import { orNone } from './queries.js';
import { COLOURS } from './thresholds.js';
import { SEVERITIES } from '../../src/alerts/alert.js';

export const MOST_ROWS = 500;

/** In pixels: room for a server's name of 25 letters and a volume's of 28. These columns share what is left over. */
const LEAST_WIDTHS: Record<string, number> = {
  server: 200,
  volume: 210,
  alertname: 200,
  instance: 190,
  trouble: 175,
  reason: 185,
};
const FIXED_WIDTHS: Record<string, number> = { severity: 85, partition: 90, id: 105, type: 110 };
const OTHER_LABEL = 115;

const SEVERITY_COLOURS: DynamicConfigValue[] = [
  {
    id: 'mappings',
    value: [{ type: 'value', options: Object.fromEntries(SEVERITIES.map((one) => [one, { color: COLOURS[one] }])) }],
  },
  { id: 'custom.cellOptions', value: { type: TableCellDisplayMode.ColorText } },
];

const widths = new WeakMap<object, number>();

/** The pixels that a table's columns need. Grafana would give each 150. */
export function widthOf(panel: object): number | undefined {
  return widths.get(panel);
}

function labelWidth(label: string): number {
  return LEAST_WIDTHS[label] ?? FIXED_WIDTHS[label] ?? OTHER_LABEL;
}

/** Room for the heading and its arrow, and for a figure with its unit. */
function valueWidth(name: string): number {
  return Math.max(92, 50 + Math.ceil(7.5 * name.length));
}

export interface Column extends Look {
  name: string;
  expr: string;
}

interface Rows extends Heading {
  labels: [string, ...string[]];
  /** While this has a sample, no rows means "none". */
  known?: string;
}

/** The first column decides which rows there are, and sorts them. All must have just `labels`. */
export function table(panel: Rows & { columns: [Column, ...Column[]]; ascending?: boolean }): TableBuilder {
  const [first, ...others] = panel.columns;
  const rows = withNone(first.expr, panel);
  // With the same rows in every answer, Grafana merges them by their labels.
  const exprs = [rows, ...others.map(({ expr }) => `((${expr}) and (${first.expr})) or (${rows}) * NaN`)];
  const names = panel.columns.map(
    ({ name }, at) => [others.length > 0 ? `Value #${refId(at)}` : 'Value', name] as const,
  );
  const builder = frame(panel, exprs, Object.fromEntries(names))
    .unit(UNITS[first.unit])
    .thresholds(thresholdsOf(first))
    .sortBy([new TableSortByFieldStateBuilder().displayName(first.name).desc(!panel.ascending)]);
  for (const column of panel.columns) builder.overrideByName(column.name, propertiesOf(column));
  return builder;
}

/** A table of labels alone, with a row for each series of `expr`. If it is ranked, the highest values come first. */
export function list(panel: Rows & { expr: string; isRanked?: boolean }): TableBuilder {
  const rows = `topk(${MOST_ROWS}, max by (${panel.labels.join(', ')}) (${panel.expr}))`;
  return frame(panel, [withNone(rows, panel)], {})
    .unit(UNITS.count)
    .thresholds(thresholdsOf({ unit: 'count' }))
    .sortBy(panel.isRanked ? [] : [new TableSortByFieldStateBuilder().displayName(panel.labels[0]).desc(false)]);
}

function withNone(expr: string, { labels, known }: Rows): string {
  return known === undefined ? expr : orNone(expr, { label: labels[0], known, value: NaN });
}

function frame(panel: Rows, exprs: string[], renameByName: Record<string, string>): TableBuilder {
  const { title, description, whenEmpty = UNKNOWN, labels } = panel;
  const values = Object.keys(renameByName);
  const organize = {
    excludeByName: values.length > 0 ? { Time: true } : { Time: true, Value: true },
    indexByName: Object.fromEntries([...labels, ...values].map((name, at) => [name, at])),
    renameByName,
  };
  const builder = new TableBuilder()
    .title(title)
    .description(description)
    .noValue(whenEmpty)
    .targets(exprs.map((expr, at) => target(expr, at).instant().format(PromQueryFormat.Table)))
    .transformations([
      ...(exprs.length > 1 ? [{ id: 'merge', options: {} }] : []),
      { id: 'organize', options: organize },
    ]);
  for (const label of labels) {
    const link = linkOfColumn(label);
    builder.overrideByName(label, [
      // Or a volume's id would be shortened to "537 Mil", and a label that does not apply would read "unknown".
      { id: 'unit', value: 'string' },
      { id: 'noValue', value: '-' },
      { id: label in FIXED_WIDTHS ? 'custom.width' : 'custom.minWidth', value: labelWidth(label) },
      ...(label === 'severity' ? SEVERITY_COLOURS : []),
      ...(link ? [{ id: 'links', value: [link.build()] }] : []),
    ]);
  }
  const columns = [...labels.map(labelWidth), ...Object.values(renameByName).map(valueWidth)];
  widths.set(
    builder,
    columns.reduce((sum, width) => sum + width),
  );
  return builder;
}

function propertiesOf(column: Column): DynamicConfigValue[] {
  return [
    { id: 'unit', value: UNITS[column.unit] },
    ...(column.unit === 'ratio' || column.unit === 'perSecond'
      ? [{ id: 'decimals', value: column.unit === 'ratio' ? 1 : 3 }]
      : []),
    { id: 'custom.width', value: valueWidth(column.name) },
    { id: 'mappings', value: mappingsOf(column, '-') },
    { id: 'thresholds', value: thresholdsOf(column).build() },
    { id: 'custom.cellOptions', value: { type: TableCellDisplayMode.ColorText } },
  ];
}
