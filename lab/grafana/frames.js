// What Grafana's Prometheus data source and its field settings make of a panel's answers.
import {
  applyFieldOverrides,
  FieldConfigOptionsRegistry,
  standardTransformers,
  standardTransformersRegistry,
  toDataFrame,
  transformDataFrame,
} from '@grafana/data';

standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(standardTransformers))].map((one) => ({ id: one.id, name: one.name, transformation: one })),
);

const option = (id) => {
  const isCustom = id.startsWith('custom.');
  return {
    id,
    name: id,
    path: id.replace('custom.', ''),
    isCustom,
    process: (value) => value,
    shouldApply: () => true,
  };
};
const STANDARD = ['unit', 'decimals', 'noValue', 'mappings', 'thresholds', 'color', 'links'];
const CUSTOM = [
  'width',
  'minWidth',
  'cellOptions',
  'axisSoftMin',
  'axisSoftMax',
  'thresholdsStyle',
  'drawStyle',
  'lineWidth',
  'showPoints',
];
const fieldConfigRegistry = new FieldConfigOptionsRegistry(() =>
  [...STANDARD, ...CUSTOM.map((id) => `custom.${id}`)].map(option),
);

function tableFrame(series, refId, isOneOfSeveral) {
  const labels = [...new Set(series.flatMap(({ metric }) => Object.keys(metric)))].sort();
  return toDataFrame({
    refId,
    fields: [
      { name: 'Time', type: 'time', values: series.map(({ value }) => value[0] * 1000) },
      ...labels.map((name) => ({ name, type: 'string', values: series.map(({ metric }) => metric[name] ?? '') })),
      {
        name: isOneOfSeveral ? `Value #${refId}` : 'Value',
        type: 'number',
        values: series.map(({ value }) => Number(value[1])),
      },
    ],
  });
}

function seriesFrame({ metric, value, values = [value] }, { refId, legendFormat }) {
  const displayNameFromDS = legendFormat.replace(/{{(\w+)}}/g, (_, label) => metric[label] ?? '');
  return toDataFrame({
    refId,
    fields: [
      { name: 'Time', type: 'time', values: values.map(([time]) => time * 1000) },
      {
        name: 'Value',
        type: 'number',
        labels: metric,
        config: { displayNameFromDS },
        values: values.map(([, one]) => Number(one)),
      },
    ],
  });
}

export async function framesOf({ type, targets, transformations = [], fieldConfig }, answers, theme) {
  const raw = targets.flatMap((target, at) => {
    if (type !== 'table') return answers[at].map((series) => seriesFrame(series, target));
    return answers[at].length > 0 ? tableFrame(answers[at], target.refId, targets.length > 1) : [];
  });
  const data = await new Promise((next, error) => transformDataFrame(transformations, raw).subscribe({ next, error }));
  const lines = type === 'timeseries' ? { drawStyle: 'line', lineWidth: 1, showPoints: 'never' } : {};
  const defaults = { ...fieldConfig.defaults, custom: { ...lines, ...fieldConfig.defaults.custom } };
  const replaceVariables = (text) => text;
  return applyFieldOverrides({
    data,
    fieldConfig: { ...fieldConfig, defaults },
    fieldConfigRegistry,
    replaceVariables,
    theme,
  });
}
