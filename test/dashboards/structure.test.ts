import { readFileSync } from 'node:fs';
import * as units from '@grafana/grafana-foundation-sdk/units';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { anyOf, levelsOf } from '../../scripts/dashboards/thresholds.js';
import { TOPICS } from '../../src/metrics/catalogue/index.js';
import { EXPORTER_METRICS } from '../../src/metrics/exporter.js';
import { VOLUME_LABELS } from '../../src/metrics/metric.js';
import { projectPath } from '../../lab/support/files.js';
import { columnsOf, DASHBOARDS, labelVariables, metricsIn, PANELS, queriesOf } from '../../lab/grafana/dashboards.js';

const GRAFANA_VARIABLES = ['__range', '__rate_interval', '__url_time_range', '__data', '__all'];
const KNOWN_UNITS = Object.values(units);

const LABELS_OF = new Map([
  ...Object.values(TOPICS)
    .flat()
    .map(({ name, labels, ofVolume, ofOmitted, ofServer }) => {
      const implied = ofVolume || ofOmitted ? ['server', ...VOLUME_LABELS] : ofServer ? ['server'] : [];
      return [name, ['cell', ...implied, ...labels]] as const;
    }),
  ...EXPORTER_METRICS.map(({ name, labels }) => [name, ['instance', ...labels]] as const),
  ['process_resident_memory_bytes', ['instance']],
]);

const variablesIn = (value) => [...JSON.stringify(value).matchAll(/\$\{?([a-z_]+)/g)].map(([, name]) => name);
const namesOf = (dashboard) => dashboard.templating.list.map(({ name }) => name);
const overridden = ({ fieldConfig }, id) =>
  fieldConfig.overrides.flatMap(({ properties }) =>
    properties.filter((one) => one.id === id).map(({ value }) => value),
  );
const steps = (thresholds) => thresholds.map(({ value, color }) => `${color} from ${value}`);

test('the uids are those that links and bookmarks rely on, and the provisioning file reads their folder', () => {
  const uids = [
    'afs-activity',
    'afs-cell',
    'afs-compliance',
    'afs-exporter',
    'afs-groups',
    'afs-server',
    'afs-volumes',
  ];
  expect(DASHBOARDS.map(({ uid, file }) => [uid, file])).toEqual(uids.map((uid) => [uid, `${uid}.json`]));
  expect(parse(readFileSync(projectPath('dashboards/provisioning.yml'), 'utf8'))).toMatchObject({
    apiVersion: 1,
    providers: [{ type: 'file', options: { path: '/var/lib/grafana/dashboards/afs' } }],
  });
});

test('thresholds are those of the alerts, whichever way they compare', () => {
  expect(steps(levelsOf('AFSPartitionFull'))).toEqual(['green from null', 'orange from 0.9', 'red from 0.95']);
  expect(steps(levelsOf('AFSBlockedConnections'))).toEqual(['green from null', 'orange from 1', 'red from 11']);
  expect(steps(levelsOf('AFSPartitionFillingUp'))).toEqual(['red from null', 'orange from 14400', 'green from 86400']);
  expect(steps(levelsOf('AFSQuorumLost'))).toEqual(['red from null', 'green from 1']);
  expect(steps(levelsOf('AFSVolumeLocked'))).toEqual(['green from null', 'orange from 1800']);
  expect(steps(anyOf('AFSPolicyViolation'))).toEqual(['green from null', 'blue from 1']);
  expect(() => levelsOf('AFSRenamed')).toThrow('not in the catalogue');
  const fullest = PANELS.find(({ name }) => name === 'cell: Fullest partition');
  expect(fullest.fieldConfig.defaults.thresholds.steps).toEqual(levelsOf('AFSPartitionFull'));
});

describe.each(DASHBOARDS)('$uid', (dashboard) => {
  const panels = PANELS.filter((panel) => panel.dashboard === dashboard);

  test('ids and titles are unique, and the panels tile the grid with no overlap, gap or overflow', () => {
    for (const key of ['id', 'title']) expect(new Set(panels.map((panel) => panel[key])).size).toBe(panels.length);
    const squares = panels.flatMap(({ gridPos: { x, y, w, h } }) =>
      Array.from({ length: w * h }, (_, at) => 24 * (y + Math.floor(at / w)) + x + (at % w)),
    );
    expect(squares.sort((a, b) => a - b)).toEqual(squares.map((_, at) => at));
    for (const { gridPos } of panels) expect(gridPos.x + gridPos.w).toBeLessThanOrEqual(24);
  });

  test('every variable that is used exists, comes before its use, and is used', () => {
    const names = namesOf(dashboard);
    const used = variablesIn(dashboard.panels).filter((name) => !GRAFANA_VARIABLES.includes(name));
    expect(new Set(used)).toEqual(new Set(names));
    for (const variable of labelVariables(dashboard)) {
      const earlier = [...names.slice(0, names.indexOf(variable.name)), '__all'];
      expect(earlier).toEqual(expect.arrayContaining(variablesIn(variable)));
      expect(variable.refresh).toBe(2);
      if (variable.multi) expect(queriesOf(dashboard).join()).not.toContain(`="$${variable.name}"`);
      // Grafana escapes only those that take several values.
      else expect(queriesOf(dashboard).join()).not.toMatch(new RegExp(`~"[^"]*\\$${variable.name}`));
    }
  });

  test('queries name only metrics of the catalogue, and match only on labels that those have', () => {
    for (const query of queriesOf(dashboard)) {
      expect(metricsIn(query).filter((name) => !LABELS_OF.has(name))).toEqual([]);
      for (const [, name, matchers] of query.matchAll(/\b(afs_\w+)\{([^}]*)\}/g)) {
        const labels = [...matchers.matchAll(/(\w+)[=!]~?=?"/g)].map(([, label]) => label);
        expect(LABELS_OF.get(name), name).toEqual(expect.arrayContaining(labels));
        if (LABELS_OF.get(name).includes('cell')) expect(labels, name).toContain('cell');
      }
    }
  });

  test('links lead to a dashboard that has the variables they set, and carry the selection', () => {
    const others = DASHBOARDS.filter((other) => other !== dashboard).map(({ uid }) => `/d/${uid}`);
    expect(dashboard.links.map(({ url }) => url).sort()).toEqual(others);
    for (const link of dashboard.links) {
      expect(link).toMatchObject({ type: 'link', includeVars: true, keepTime: true });
      expect(link).not.toHaveProperty('placement');
    }
    for (const panel of panels) {
      for (const { url } of [...(panel.fieldConfig.defaults.links ?? []), ...overridden(panel, 'links').flat()]) {
        const target = DASHBOARDS.find(({ uid }) => url.startsWith(`/d/${uid}?`));
        const set = [...url.matchAll(/var-(\w+)=|\{(\w+):queryparam/g)].map((found) => found[1] ?? found[2]);
        expect(namesOf(target)).toEqual(expect.arrayContaining(set));
        expect(set.slice(0, 2)).toEqual(['datasource', 'cell']);
        for (const [, field] of url.matchAll(/__data\.fields\.(\w+)/g))
          expect(columnsOf(panel).labels).toContain(field);
      }
    }
  });

  test('each panel is built in, and has a description, known units, rising thresholds and words for no data', () => {
    for (const panel of panels) {
      const { unit, thresholds, noValue } = panel.fieldConfig.defaults;
      expect(['stat', 'table', 'timeseries']).toContain(panel.type);
      expect(panel.description, panel.name).toMatch(/\w.*\.$/);
      expect(noValue, panel.name).toMatch(/unknown|no data from/);
      expect(KNOWN_UNITS).toEqual(expect.arrayContaining([unit, ...overridden(panel, 'unit')]));
      for (const { steps } of [thresholds, ...overridden(panel, 'thresholds')]) {
        const [base, ...values] = steps.map(({ value }) => value);
        expect([base, values], panel.name).toEqual([null, [...new Set<number>(values)].sort((a, b) => a - b)]);
      }
      expect(new Set(panel.targets.map(({ refId }) => refId)).size).toBe(panel.targets.length);
      for (const { datasource } of [panel, ...panel.targets]) expect(datasource.uid).toBe('${datasource}');
    }
  });

  test('tables rename the value columns that Grafana makes, and style and sort by columns that they have', () => {
    for (const panel of panels.filter(({ type }) => type === 'table')) {
      const { targets, transformations, fieldConfig, options } = panel;
      const { values, shown } = columnsOf(panel);
      const isMerged = targets.length > 1;
      expect(transformations.map(({ id }) => id)).toEqual(isMerged ? ['merge', 'organize'] : ['organize']);
      const hidden = Object.keys(transformations.at(-1).options.excludeByName);
      const made = isMerged ? targets.map(({ refId }) => `Value #${refId}`) : ['Value'];
      expect([...hidden, ...values]).toEqual(['Time', ...made]);
      expect(fieldConfig.overrides.map(({ matcher }) => matcher.options)).toEqual(shown);
      expect(shown).toEqual(expect.arrayContaining(options.sortBy.map(({ displayName }) => displayName)));
      for (const target of targets) expect(target).toMatchObject({ format: 'table', instant: true, range: false });
    }
  });

  test('a query of many volumes is of one instant, and gives a bounded answer', () => {
    const isOfVolumes = (name) => LABELS_OF.get(name)?.includes('volume') && !/^afs_(transaction|canary)/.test(name);
    for (const { name, targets } of panels) {
      for (const { expr, instant } of targets.filter(({ expr }) => metricsIn(expr).some(isOfVolumes))) {
        if (!expr.includes('$volume'))
          expect([instant, expr], name).toEqual([true, expect.stringMatching(/^\(?(topk|count)\(/)]);
      }
    }
  });
});
