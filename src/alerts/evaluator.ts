import type { Labels, Sample } from '../metrics/samples.js';
import { worstFew } from '../checks/finding.js';
import type { Sliced } from '../sliced.js';
import { compare, extremes, GAP_SECONDS, keyOf, type View } from './measures.js';
import { type AlertSpec, type Match, WATCHED_SERVERS, type Rule } from './spec.js';

const MOST_ACTIVE = 10_000;

/** A rule's condition holding for one set of labels. Times are steady. */
export interface Active {
  labels: Labels;
  value: number;
  since: number;
  firingSince?: number;
  /** When it last had a sample, and when that was last past the clearing level. */
  seenAt: number;
  beyondAt: number;
  /** When its data was last missing because it could not be read. */
  lostAt?: number;
  /** Since when it has had no data, once that is longer than a gap. */
  unknownSince?: number;
  /** The end of its hold after a restart. */
  heldUntil?: number;
  /** Its rule's words, as they were when it was last past its level. */
  words?: Record<string, string>;
}

export interface Moment {
  time: number;
  wall: number;
  samples: (metric: string) => Sample[];
  /** What the rule file cannot know, and so cannot hold an alert for beyond a gap. */
  isDataLost?: (spec: AlertSpec, labels: Labels) => boolean;
}

/** One value that a series held, and when it last did. */
interface Held {
  value: number;
  until: number;
}

/**
 * The agent's side of the rules. Each step does what one evaluation of the rule file does in Prometheus.
 *
 * An alert is pending while its measure is past the threshold and no cause explains it, and fires once that has lasted
 * for its `for`. It then goes on until its measure is seen back past the clearing level. While its data is missing it
 * stays open, unless what it is about has been retired or is no longer watched.
 */
export class Evaluator {
  /** By `name severity`, then by labels. */
  readonly active = new Map<string, Map<string, Active>>();
  readonly #histories = new Map<string, { seconds: number; values: Held[] }>();

  *step(rules: readonly Rule[], moment: Moment): Sliced<void> {
    const view = this.view(moment);
    const ids = rules.map(idOf);
    for (const id of this.active.keys()) if (!ids.includes(id)) this.active.delete(id);
    for (const rule of rules) {
      this.active.set(
        idOf(rule),
        advance(rule, this.active.get(idOf(rule)) ?? new Map<string, Active>(), view, moment),
      );
      yield;
    }
    for (const [key, { seconds, values }] of this.#histories) {
      if ((values.at(-1)?.until ?? 0) < moment.time - seconds) this.#histories.delete(key);
    }
  }

  firing(rule: Rule): Active[] {
    return this.#firing(idOf(rule));
  }

  pending(rule: Rule): Active[] {
    return [...(this.active.get(idOf(rule))?.values() ?? [])].filter(({ firingSince }) => firingSince === undefined);
  }

  /** Puts back an alert that fired before a restart. It holds, as through any gap, until its data is known again. */
  restore(rule: Rule, saved: Pick<Active, 'labels' | 'value'> & { firingSince: number }, time: number): void {
    const ofRule = this.active.get(idOf(rule)) ?? new Map<string, Active>();
    ofRule.set(keyOf(saved.labels, rule.spec.labels), {
      ...saved,
      labels: Object.fromEntries(Object.entries(saved.labels).filter(([name]) => rule.spec.labels.includes(name))),
      since: saved.firingSince,
      seenAt: time,
      beyondAt: -Infinity,
      heldUntil: time + (rule.spec.holdsAfterRestart?.seconds(rule.threshold) ?? -Infinity),
    });
    this.active.set(idOf(rule), ofRule);
  }

  #firing(id: string): Active[] {
    return [...(this.active.get(id)?.values() ?? [])].filter(({ firingSince }) => firingSince !== undefined);
  }

  view({ time, wall, samples }: Moment): View {
    const read = new Map<string, Sample[]>();
    const values = new Map<string, Map<string, number>>();
    const view: View = {
      wall,
      samples(metric) {
        if (!read.has(metric)) read.set(metric, samples(metric));
        return read.get(metric) ?? [];
      },
      recent: (metric, labels, seconds) => {
        const now = values.get(metric) ?? new Map(view.samples(metric).map((one) => [keyOf(one.labels), one.value]));
        values.set(metric, now);
        return this.#recent(`${metric} ${keyOf(labels)}`, now.get(keyOf(labels)) ?? NaN, time, seconds);
      },
      firing: (alert, severity) => this.#firing(`${alert} ${severity}`).map(({ labels }) => labels),
    };
    return view;
  }

  #recent(key: string, value: number, time: number, seconds: number): number[] {
    const values = this.#histories.get(key)?.values.filter(({ until }) => until >= time - seconds) ?? [];
    if (values.at(-1)?.value === value) values.pop();
    values.push({ value, until: time });
    this.#histories.set(key, { seconds, values });
    return values.map((held) => held.value);
  }
}

function idOf({ spec, severity }: Rule): string {
  return `${spec.name} ${severity}`;
}

function advance(
  rule: Rule,
  before: Map<string, Active>,
  view: View,
  { time, isDataLost }: Moment,
): Map<string, Active> {
  const { labels: names, comparison, holdsAfterRestart } = rule.spec;
  const sign = comparison === '<' ? -1 : 1;
  const samples = rule.measure.read(view);
  // Most samples are healthy, and matter only if their alert is firing.
  const beyond = samples.filter(({ value }) => compare(value, comparison, rule.clearsAt));
  const current = extremes(before.size > 0 ? samples : beyond, names, sign);
  const isKnown = matcher(rule.known, view);
  const mayHold = holdsAfterRestart?.onlyWhile ? matcher(holdsAfterRestart.onlyWhile, view) : () => true;
  const hasEnded = rule.spec.endsWhen ? matcher(rule.spec.endsWhen, view) : () => false;
  const isHeldOpen = rule.holdsWhile ? matcher(rule.holdsWhile, view) : () => false;
  const [listsServers, isListed] = [
    matcher({ ...WATCHED_SERVERS, on: ['cell'] }, view),
    matcher(WATCHED_SERVERS, view),
  ];
  const isRetired = (labels: Labels): boolean =>
    labels.server !== undefined && listsServers(labels) && !isListed(labels);
  const wordsFor = (labels: Labels): Active['words'] =>
    Object.fromEntries(Object.entries(rule.words).map(([name, word]) => [name, word.read(view, labels)]));
  const causes = rule.unless.map((cause) => matcher(cause, view));
  const lost = new Map<string, boolean>();
  const isLost = (labels: Labels): boolean => {
    const place = keyOf(labels, ['cell', 'server', 'partition', 'collector']);
    if (!lost.has(place)) lost.set(place, isDataLost?.(rule.spec, labels) ?? false);
    return lost.get(place) === true;
  };

  const after = new Map<string, Active>();
  for (const [key, active] of before) {
    if (active.firingSince === undefined) continue;
    const sample = current.get(key);
    if (sample) active.seenAt = time;
    if (sample && compare(sample.value, comparison, rule.clearsAt)) {
      Object.assign(active, { beyondAt: time, heldUntil: undefined, words: wordsFor(active.labels) });
    }
    const isHeld = time <= (active.heldUntil ?? -Infinity) && mayHold(active.labels);
    // What is read during a hold is not yet the truth.
    if (sample && !isHeld) active.value = sample.value;
    const isUnknown = !isKnown(active.labels) && !isRetired(active.labels) && !hasEnded(active.labels);
    // An all-clear must be seen. Once the collectors work again, the data has a whole gap in which to return.
    if (isUnknown && isLost(active.labels)) active.lostAt = time;
    const lingers =
      time - Math.max(active.seenAt, active.lostAt ?? -Infinity) <= GAP_SECONDS &&
      (isUnknown || isHeldOpen(active.labels));
    active.unknownSince = time - active.seenAt > GAP_SECONDS ? active.seenAt : undefined;
    if (time - active.beyondAt <= rule.clearAfter || lingers || isHeld) after.set(key, active);
  }

  const beginning = [...current].filter(
    ([key, { labels, value }]) =>
      !after.has(key) && compare(value, comparison, rule.threshold) && !causes.some((explains) => explains(labels)),
  );
  const room = MOST_ACTIVE - after.size;
  const admitted = beginning.length > room ? worstFew(beginning, room, ([, { value }]) => sign * value) : beginning;
  for (const [key, { labels, value }] of admitted) {
    const since = before.get(key)?.since ?? time;
    after.set(key, {
      labels,
      value,
      words: wordsFor(labels),
      since,
      firingSince: time - since >= rule.for ? time : undefined,
      seenAt: time,
      beyondAt: time,
    });
  }
  return after;
}

/** Read only when first asked, which on a healthy cell is never. */
function matcher({ on, measure }: Match, view: View): (labels: Labels) => boolean {
  let keys: Set<string> | undefined;
  return (labels) =>
    (keys ??= new Set(measure.read(view).map((sample) => keyOf(sample.labels, on)))).has(keyOf(labels, on));
}
