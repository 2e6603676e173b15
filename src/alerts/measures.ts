import { entryName } from '../cell/vldb-table.js';
import { type ExemptSite, isAt, serverPattern } from '../checks/exempt-sites.js';
import type { Labels, Sample } from '../metrics/samples.js';

/** A firing alert holds this long when its data is missing. */
export const GAP_SECONDS = 15 * 60;

/** What the agent sees at one moment: the samples that Prometheus would see. */
export interface View {
  /** Epoch seconds, by the same clock as the timestamps among the samples. */
  wall: number;
  samples(metric: string): Sample[];
  /** The distinct values that a series has had in the last seconds, in order. */
  recent(metric: string, labels: Labels, seconds: number): number[];
  firing(alert: string, severity: string): Labels[];
}

/** One quantity said twice, side by side: in PromQL and in code. The parity test holds the two together. */
export interface Measure {
  /** `at` turns a selector into its current value, or into its last one. */
  promql(at: At): string;
  read(view: View): Sample[];
  /** The recording rule that the PromQL needs before it. */
  recording?: { record: string; expr: string };
}

/** Labels must be among the values, or with `not`, none of them. */
export type Matchers = Record<string, string[] | { not: string[] }>;

export type At = (selector: string) => string;

export const NOW: At = (selector) => selector;
export const LAST = over('last', GAP_SECONDS);

export function over(aggregate: string, seconds: number): At {
  return (selector) => `${aggregate}_over_time(${selector}[${promDuration(seconds)}])`;
}

export function series(metric: string, matchers: Matchers = {}): Measure {
  const rules = Object.entries(matchers).map(([name, rule]) =>
    Array.isArray(rule) ? { name, values: rule, wanted: true } : { name, values: rule.not, wanted: false },
  );
  const written = rules.map(({ name, values, wanted }) => {
    if (values.length === 1) return `${name}${wanted ? '=' : '!='}${JSON.stringify(values[0])}`;
    return `${name}${wanted ? '=~' : '!~'}${JSON.stringify(anyOf(values))}`;
  });
  return {
    promql: (at) => at(written.length > 0 ? `${metric}{${written.join(', ')}}` : metric),
    read: (view) =>
      view
        .samples(metric)
        .filter(({ labels }) => rules.every((r) => r.values.includes(labels[r.name] ?? '') === r.wanted)),
  };
}

/** Arithmetic on series that have the same labels. */
export function pair(
  [left, right]: [Measure, Measure],
  promql: (left: string, right: string) => string,
  value: (left: number, right: number) => number | undefined,
): Measure {
  return {
    promql: (at) => promql(left.promql(at), right.promql(at)),
    read(view) {
      const rights = new Map(right.read(view).map((sample) => [keyOf(sample.labels), sample.value]));
      return left.read(view).flatMap(({ labels, value: own }) => {
        const other = rights.get(keyOf(labels));
        const result = other === undefined ? undefined : value(own, other);
        return result === undefined ? [] : { labels, value: result };
      });
    },
  };
}

export function ratio(part: Measure, total: Measure): Measure {
  return pair(
    [part, total],
    (a, b) => `${a} / ${b}`,
    (a, b) => a / b,
  );
}

/** The measure with one value for each set of these labels, so that two scrape jobs or exporters can be joined. */
export function highestBy(labels: string[], measure: Measure): Measure {
  return {
    promql: (at) => `max by (${labels.join(', ')}) (${measure.promql(at)})`,
    read: (view) => [...extremes(measure.read(view), labels, 1).values()],
  };
}

/** For inputs that go missing at different times: a gap then counts from when all were last there together. */
export function recorded(record: string, measure: Measure): Measure {
  return { ...measure, promql: (at) => at(record), recording: { record, expr: measure.promql(NOW) } };
}

/**
 * The measure, unless a part that was `expected` lately is missing from it. Prometheus may get the parts from
 * several shards or jobs, of which one can fail alone. The agent has them all or none.
 */
export function withEveryPart(measure: Measure, scope: string[], part: string, expected = measure): Measure {
  return {
    ...measure,
    promql(at) {
      const missing = `${expected.promql(LAST)} unless on (${[...scope, part].join(', ')}) ${measure.promql(at)}`;
      return `(${measure.promql(at)} unless on (${scope.join(', ')}) (${missing}))`;
    },
  };
}

export function where(measure: Measure, comparison: Comparison, threshold: number): Measure {
  return {
    promql: (at) => `(${measure.promql(at)} ${comparison} ${threshold})`,
    read: (view) => measure.read(view).filter(({ value }) => compare(value, comparison, threshold)),
  };
}

type Join = (measure: Measure, other: { on: string[]; measure: Measure }) => Measure;

function join(operator: 'and' | 'unless'): Join {
  return (measure, { on, measure: other }) => ({
    promql: (at) => `(${measure.promql(at)} ${operator} on (${on.join(', ')}) ${other.promql(at)})`,
    read(view) {
      const matched = new Set(other.read(view).map(({ labels }) => keyOf(labels, on)));
      return measure.read(view).filter(({ labels }) => matched.has(keyOf(labels, on)) === (operator === 'and'));
    },
  });
}

/** The samples of the measure that the other has no match for, and those that it has one for. */
export const unless = join('unless');
export const onlyWith = join('and');

/** The higher of two measures for each set of these labels, or the only one that has a sample. */
export function either(first: Measure, second: Measure, labels: string[]): Measure {
  // `or` drops a series of its right side that has the labels of one on its left.
  return highestBy(labels, {
    promql: (at) => `${first.promql(at)} or ${labelled(second, 'second', '1').promql(at)}`,
    read: (view) => [...first.read(view), ...second.read(view)],
  });
}

export function labelled(measure: Measure, name: string, value: string): Measure {
  return {
    promql: (at) => `label_replace(${measure.promql(at)}, "${name}", "${value}", "", "")`,
    read: (view) => measure.read(view).map((sample) => ({ ...sample, labels: { ...sample.labels, [name]: value } })),
  };
}

/** 1 where the count is at most this, and 0 elsewhere. */
export function atMost(count: Measure, most: number): Measure {
  return {
    promql: (at) => `(${count.promql(at)} <= bool ${most})`,
    read: (view) => count.read(view).map(({ labels, value }) => ({ labels, value: Number(value <= most) })),
  };
}

/** The measure without these volumes and their clones, and without whatever is on these sites. */
export function exempting(
  measure: Measure,
  { exempt, exempt_sites }: { exempt: string[]; exempt_sites: ExemptSite[] },
): Measure {
  if (exempt.length + exempt_sites.length === 0) return measure;
  const names = exempt.flatMap((name) => [name, `${name}.readonly`, `${name}.backup`]);
  const selectors = [
    ...(names.length > 0 ? [`volume=~${JSON.stringify(anyOf(names))}`] : []),
    ...exempt_sites.map(
      ({ host, partition }) =>
        `server=~${JSON.stringify(serverPattern(host))}${partition ? `, partition="${partition}"` : ''}`,
    ),
  ];
  const narrowed =
    (at: At, more: string): At =>
    (selector) =>
      at(selector.endsWith('}') ? `${selector.slice(0, -1)}, ${more}}` : `${selector}{${more}}`);
  return {
    promql: (at) =>
      `(${[at, ...selectors.map((more) => narrowed(at, more))].map((one) => measure.promql(one)).join(' unless ')})`,
    read: (view) =>
      measure
        .read(view)
        .filter(
          ({ labels }) => !names.includes(labels.volume ?? '') && !exempt_sites.some((site) => isAt(site, labels)),
        ),
  };
}

function anyOf(values: string[]): string {
  return values.map((value) => value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('|');
}

/** Adds the series that stand in for volumes past `volumes.max`. The agent sees every volume as it is. */
export function orOmitted(measure: Measure, omitted: Measure): Measure {
  return {
    promql: (at) => `(${measure.promql(at)} or ${omitted.promql(at)})`,
    read: (view) => [...measure.read(view), ...omitted.read(view)],
  };
}

export function age(timestamp: Measure): Measure {
  return {
    promql: (at) => `time() - ${timestamp.promql(at)}`,
    read: (view) => timestamp.read(view).map(({ labels, value }) => ({ labels, value: view.wall - value })),
  };
}

export function magnitude(measure: Measure): Measure {
  return {
    promql: (at) => `abs(${measure.promql(at)})`,
    read: (view) => measure.read(view).map(({ labels, value }) => ({ labels, value: Math.abs(value) })),
  };
}

/** How often the value changed in the last seconds. */
export function changes(metric: string, seconds: number): Measure {
  return overTime(
    metric,
    seconds,
    (range, at) => `(changes(${range}) and ${at})`,
    (values) => values.length - 1,
  );
}

/** How far the value is above its lowest in the last seconds: a counter's rise, and 0 after its reset. */
export function rise(metric: string, seconds: number): Measure {
  const promql = (range: string, at: string): string => `${at} - min_over_time(${range})`;
  return overTime(metric, seconds, promql, (values) => (values.at(-1) ?? 0) - Math.min(...values));
}

function overTime(
  metric: string,
  seconds: number,
  promql: (range: string, at: string) => string,
  value: (values: number[]) => number,
): Measure {
  return {
    promql: (at) => promql(`${metric}[${promDuration(seconds)}]`, at(metric)),
    read: (view) =>
      view.samples(metric).map(({ labels }) => ({ labels, value: value(view.recent(metric, labels, seconds)) })),
  };
}

export function firing(alerts: string | string[], severity: string): Measure {
  const names = [alerts].flat();
  const alertname = `alertname${names.length > 1 ? '=~' : '='}"${names.join('|')}"`;
  return {
    promql: () => `ALERTS{${alertname}, severity="${severity}", alertstate="firing"}`,
    read: (view) => names.flatMap((name) => view.firing(name, severity)).map((labels) => ({ labels, value: 1 })),
  };
}

/** Under the name of the VLDB entry, which a volume's clones share. */
export function byEntry(measure: Measure): Measure {
  return {
    promql: (at) => `label_replace(${measure.promql(at)}, "volume", "$1", "volume", "(.+)\\\\.(?:readonly|backup)")`,
    read: (view) =>
      measure
        .read(view)
        .map(({ labels, value }) => ({ value, labels: { ...labels, volume: entryName(labels.volume ?? '') } })),
  };
}

export type Comparison = '>' | '>=' | '<' | '==';

export function compare(value: number, comparison: Comparison, threshold: number): boolean {
  if (comparison === '==') return value === threshold;
  if (comparison === '<') return value < threshold;
  return comparison === '>' ? value > threshold : value >= threshold;
}

/** `max by`, or with a sign of -1 `min by`, keyed as `keyOf` keys. */
export function extremes(samples: Sample[], by: string[], sign: 1 | -1): Map<string, Sample> {
  const kept = new Map<string, Sample>();
  for (const { labels, value } of samples) {
    const key = keyOf(labels, by);
    const other = kept.get(key);
    if (other && !Number.isNaN(other.value) && !(sign * value > sign * other.value)) continue;
    const own: Labels = {};
    for (const name of by) if (labels[name]) own[name] = labels[name];
    kept.set(key, { labels: own, value });
  }
  return kept;
}

export function keyOf(labels: Labels, names = Object.keys(labels).sort()): string {
  return names.map((name) => labels[name] ?? '').join('\0');
}

export function promDuration(seconds: number): string {
  const milliseconds = Math.round(seconds * 1000);
  const units = [
    ['h', 3_600_000],
    ['m', 60_000],
    ['s', 1000],
  ] as const;
  const [unit, size] = units.find(([, length]) => milliseconds >= length && milliseconds % length === 0) ?? ['ms', 1];
  return milliseconds === 0 ? '0s' : `${milliseconds / size}${unit}`;
}
