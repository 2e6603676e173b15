/* eslint-disable @typescript-eslint/no-deprecated -- Grafana 10 and 11 cannot read the schema that succeeds this one */
import { type Dashboard, DashboardBuilder, DashboardCursorSync } from '@grafana/grafana-foundation-sdk/dashboard';
import type { PanelBuilder as StatBuilder } from '@grafana/grafana-foundation-sdk/stat';
import type { PanelBuilder as TableBuilder } from '@grafana/grafana-foundation-sdk/table';
import type { PanelBuilder as GraphBuilder } from '@grafana/grafana-foundation-sdk/timeseries';
import { linksFrom, type Name, UIDS } from './links.js';
import { widthOf } from './tables.js';
import { DATASOURCE, datasourceVariable, labelVariable, type Variable } from './variables.js';

const GRID_WIDTH = 24;
const HEADLINE_HEIGHT = 4;
const ROW_HEIGHT = 8;
/** In a window of 1440 pixels: a column of the grid, and what a panel's gap, border and scroll bar take of its own. */
const PIXELS = { column: 59, frame: 26 };
const LEAST_GRAPH_COLUMNS = 8;

export interface DashboardSpec {
  name: Name;
  description: string;
  variables: Variable[];
  headline: StatBuilder[];
  /** A row whose tables would not fit is broken into several. */
  rows: (GraphBuilder | TableBuilder)[][];
}

export function buildDashboard({ name, description, variables, headline, rows }: DashboardSpec): Dashboard {
  const dashboard = new DashboardBuilder(`AFS / ${name}`)
    .uid(UIDS[name])
    .description(description)
    .tags(['afs'])
    .time({ from: 'now-6h', to: 'now' })
    .refresh('1m')
    .tooltip(DashboardCursorSync.Crosshair)
    .links(linksFrom(name))
    .variables([datasourceVariable(), ...variables.map(labelVariable)]);
  let [id, y] = [1, 0];
  for (const row of [headline, ...rows.flatMap(fitting)]) {
    const h = row === headline ? HEADLINE_HEIGHT : ROW_HEIGHT;
    const shares = row.map((panel) => (row === headline ? 1 : columnsFor(panel)));
    const spare = GRID_WIDTH - sum(shares);
    const edge = (at: number): number => sum(shares.slice(0, at)) + Math.round((at * spare) / row.length);
    for (const [at, panel] of row.entries()) {
      dashboard.withPanel(
        panel
          .id(id++)
          .datasource(DATASOURCE)
          .gridPos({ x: edge(at), y, w: edge(at + 1) - edge(at), h }),
      );
    }
    y += h;
  }
  const built = dashboard.build();
  // The SDK would put the links in a menu.
  for (const link of built.links ?? []) delete link.placement;
  return built;
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, one) => total + one, 0);
}

function columnsFor(panel: object): number {
  const width = widthOf(panel);
  return width === undefined ? LEAST_GRAPH_COLUMNS : Math.ceil((width + PIXELS.frame) / PIXELS.column);
}

function fitting<Panel extends object>(row: Panel[]): Panel[][] {
  const rows: Panel[][] = [];
  for (const panel of row) {
    const last = rows.at(-1);
    if (last && sum([...last, panel].map(columnsFor)) <= GRID_WIDTH) last.push(panel);
    else rows.push([panel]);
  }
  return rows;
}
