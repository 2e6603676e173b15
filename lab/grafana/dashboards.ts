// The committed dashboards, and what Grafana does to a query before it sends it.
import { readdirSync, readFileSync } from 'node:fs';
import { projectPath } from '../support/files.js';

export const DASHBOARDS = readdirSync(projectPath('dashboards'))
  .filter((file) => file.endsWith('.json'))
  .map((file) => ({ file, ...JSON.parse(readFileSync(projectPath(`dashboards/${file}`), 'utf8')) }));

/** `name` is such as "cell: Servers down". */
export const PANELS = DASHBOARDS.flatMap((dashboard) =>
  dashboard.panels.map((panel) => ({ ...panel, dashboard, name: `${dashboard.uid.slice(4)}: ${panel.title}` })),
);

export const labelVariables = (dashboard) => dashboard.templating.list.filter(({ type }) => type === 'query');

/** A variable's query, as the selector and the label that Grafana asks Prometheus about. */
export function labelValuesOf({ query }) {
  const [, selector, label] = /^label_values\((.+), (\w+)\)$/.exec(query)!;
  return { selector, label };
}

export const queriesOf = (dashboard): string[] => [
  ...dashboard.panels.flatMap(({ targets }) => targets.map(({ expr }) => expr)),
  ...labelVariables(dashboard).map((variable) => labelValuesOf(variable).selector),
];

export const metricsIn = (query: string): string[] => query.match(/\b(afs|process)_\w+/g) ?? [];

/** A list is the choice in a variable that takes several values. */
export function interpolate(query: string, values: Record<string, string | string[]>): string {
  return query.replace(/\$([a-z_]+)/g, (_, name) => {
    const value = values[name];
    if (value === undefined) throw new Error(`$${name} has no value in ${query}`);
    return Array.isArray(value) ? `(${value.map((one) => one.replaceAll('.', '\\\\.')).join('|')})` : value;
  });
}

/** What a table's `organize` transformation expects of the queries' answers. */
export function columnsOf({ transformations }) {
  const { indexByName, renameByName } = transformations.at(-1).options;
  const labels = Object.keys(indexByName).filter((name) => !(name in renameByName));
  return { labels, values: Object.keys(renameByName), shown: [...labels, ...Object.values<string>(renameByName)] };
}
