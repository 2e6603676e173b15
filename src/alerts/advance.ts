/** One evaluation of one rule in the agent. expression.ts has the same cases in PromQL. */
import { worstFew } from '../checks/finding.js';
import type { Labels, Sample } from '../metrics/samples.js';
import { compare, extremes, GAP_SECONDS, keyOf, type View } from './measures.js';
import { type AlertSpec, type Match, type Rule, WATCHED_SERVERS } from './spec.js';
import type { Sighting, Tally } from './tally.js';

/** A rule follows this many alerts that are muted, and this many that are not. */
const MOST_ACTIVE = 10_000;
/** Each partition gets this many beyond that, so that a flood elsewhere hides nothing there. */
const LEAST_A_PARTITION = 100;
/** In seconds. By then the first readings are in, and say whether an inherited alert holds under this release's rules. */
const INHERITED_FOR = 600;
export const PLACE = ['cell', 'server', 'partition'];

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
  /** Another release raised it, and it has not been seen to hold at this severity under this one's rules. */
  inheritedAt?: number;
  /** The worst value that it has had while firing. */
  peak?: number;
  /** Its latest value, if that is good again. The alert stays open until that has lasted. */
  endingValue?: number;
  /** Its fault is no longer seen, and it stays open only because its place is recovering. */
  isEnding?: boolean;
  /** Its rule's words, as they were when it was last past its level. */
  words?: Record<string, string>;
}

export interface Moment {
  time: number;
  wall: number;
  samples: (metric: string) => Sample[];
  /** Whether the alert's collector is failing. The rule file cannot know this, so it holds an alert for one gap only. */
  isDataLost?: (spec: AlertSpec, labels: Labels) => boolean;
  isCellGone?: (name: string) => boolean;
  isMuted?: (spec: AlertSpec, place: Labels) => boolean;
}

/** All that the agent remembers of one rule. The maps go by the alerts' labels. */
export interface Standing {
  active: Map<string, Active>;
  tally?: Tally;
  /** For each place, how many unmuted alerts were left out because of `MOST_ACTIVE`. */
  omitted: Map<string, number>;
  /** The seconds that an alert had been pending before a restart. */
  credits: Map<string, { seconds: number; until: number }>;
}

export function advance(rule: Rule, standing: Standing, view: View, moment: Moment): void {
  const { labels: names, comparison } = rule.spec;
  const { active: before, tally, credits } = standing;
  const { time } = moment;
  const samples = rule.measure.read(view);
  // Most samples are healthy, and matter only if their alert is firing.
  const wanted = before.size > 0 || tally ? samples : samples.filter(({ value }) => isBeyond(rule, value));
  const current = extremes(wanted, names, signOf(rule));
  const causes = rule.unless.map((cause) => matcher(cause, view));
  const counts = ({ labels, value }: Sample): boolean =>
    compare(value, comparison, rule.threshold) && !causes.some((explains) => explains(labels));
  tally?.observe(time, sightingsOf(rule, view, current, counts));

  const goesOn = continuation(rule, view, moment, tally);
  const identity = rule.spec.identity ?? names;
  const byIdentity = rule.spec.identity && before.size > 0 ? extremes(samples, identity, signOf(rule)) : current;
  const after = new Map<string, Active>();
  for (const [key, active] of before) {
    if (active.firingSince !== undefined && goesOn(key, active, byIdentity.get(keyOf(active.labels, identity))))
      after.set(key, active);
    // Its all-clear is worded from this, and must not say that it is still ending.
    else Object.assign(active, { endingValue: undefined, isEnding: false });
  }

  const others = rule.besides.map((other) => matcher(other, view));
  const beginning = [...current].filter(
    ([key, sample]) => !after.has(key) && counts(sample) && !others.some((fires) => fires(sample.labels)),
  );
  standing.omitted.clear();
  for (const [key, { labels, value }] of admitted(rule, beginning, after, standing, moment)) {
    const tallyKey = keyOf(labels, rule.addsUpWith?.on ?? names);
    const credit = time <= (credits.get(key)?.until ?? -Infinity) ? (credits.get(key)?.seconds ?? 0) : 0;
    if (credits.delete(key)) tally?.add(tallyKey, credit, time);
    const since = before.get(key)?.since ?? time - credit;
    const isDue = tally?.hasAddedUp(tallyKey) ?? time - since >= rule.for;
    const words = wordsOf(rule, view, labels);
    after.set(key, {
      labels,
      value,
      words,
      since,
      firingSince: isDue ? time : undefined,
      seenAt: time,
      beyondAt: time,
    });
  }
  standing.active = after;
}

/** Gives a function that brings a firing alert up to date, and says whether it goes on. */
function continuation(
  rule: Rule,
  view: View,
  { time, isDataLost, isCellGone }: Moment,
  tally?: Tally,
): (key: string, active: Active, sample?: Sample) => boolean {
  const { spec } = rule;
  const match = (wanted: Match | undefined, otherwise: boolean): ((labels: Labels) => boolean) =>
    wanted ? matcher(wanted, view) : () => otherwise;
  const [isKnown, isTurnedOff] = [matcher(rule.known, view), matcher(rule.turnedOff, view)];
  const mayHold = match(spec.holdsAfterRestart?.onlyWhile, true);
  const [isPlaceUnwell, isHeldOpen] = [match(rule.openWhile, false), match(rule.holdsWhile, false)];
  const isPlaceAtFault = match(rule.openWhile && withoutRecovering(rule.openWhile), true);
  const listsAll = matcher({ ...WATCHED_SERVERS, on: ['cell'] }, view);
  const lists = rule.watched.map((one) => ({ on: one.on, has: matcher(one, view) }));
  const hasLeft = (labels: Labels): boolean =>
    (labels.cell !== undefined && isCellGone?.(labels.cell) === true) ||
    isTurnedOff(labels) ||
    lists.some(({ on, has }) => on.every((name) => labels[name]) && listsAll(labels) && !has(labels));
  const isLost = byPlace([...PLACE, 'collector'], (labels) => isDataLost?.(spec, labels) ?? false);
  const atAnySeverity = (): Sample[] => rule.ofAnySeverity.read(view).filter(({ value }) => isBeyond(rule, value));
  const holdsAtAnySeverity = matcher(
    { on: spec.labels, measure: { ...rule.ofAnySeverity, read: atAnySeverity } },
    view,
  );

  return (key, active, sample) => {
    const { labels } = active;
    if (sample) {
      const values = [active.peak ?? active.value, sample.value];
      const peak = signOf(rule) > 0 ? Math.max(...values) : Math.min(...values);
      Object.assign(active, { seenAt: time, peak });
    }
    if (sample && isBeyond(rule, sample.value)) {
      Object.assign(active, { beyondAt: time, heldUntil: undefined, words: wordsOf(rule, view, labels) });
      if (time - (active.inheritedAt ?? time) > INHERITED_FOR) active.inheritedAt = undefined;
    }
    const isHeld = time <= (active.heldUntil ?? -Infinity) && mayHold(labels);
    const mayReturn = rule.awaitsQuiet && tally?.isTooSoonToEnd(key, time) === true;
    // Just after a restart the readings are too few to trust, so the alert keeps its old value.
    if (sample && !isHeld && (active.beyondAt === time || !mayReturn)) active.value = sample.value;
    active.endingValue = sample && !isHeld && !isBeyond(rule, sample.value) ? sample.value : undefined;
    const isUnknown = !isKnown(labels) && !hasLeft(labels);
    // While its collector fails, the alert stays open. Once that works again, the data gets GAP_SECONDS to return.
    if (isUnknown && isLost(labels)) active.lostAt = time;
    const isInGap = time - Math.max(active.seenAt, active.lostAt ?? -Infinity) <= GAP_SECONDS;
    // An alert that has not been seen since a restart may well have its fault still.
    const wasSeen = Number.isFinite(active.beyondAt);
    active.isEnding = wasSeen && active.beyondAt < time && !isUnknown && !isPlaceAtFault(labels);
    active.unknownSince = isUnknown && time - active.seenAt > GAP_SECONDS ? active.seenAt : undefined;
    return (
      time - active.beyondAt <= rule.clearAfter ||
      (isInGap && (isUnknown || isHeldOpen(labels))) ||
      isHeld ||
      mayReturn ||
      isPlaceUnwell(labels) ||
      (active.inheritedAt !== undefined && holdsAtAnySeverity(labels))
    );
  };
}

function withoutRecovering({ on, measure }: Match): Match {
  const read = (view: View): Sample[] => measure.read(view).filter(({ labels }) => labels.state !== 'recovering');
  return { on, measure: { ...measure, read } };
}

/** Those of the beginning alerts that there is room for: the worst. The rest are counted. */
function admitted(
  rule: Rule,
  beginning: [string, Sample][],
  firing: ReadonlyMap<string, Active>,
  { omitted }: Standing,
  moment: Moment,
): [string, Sample][] {
  if (firing.size + beginning.length <= MOST_ACTIVE) return beginning;
  const isMuted = byPlace(PLACE, ({ cell = '', server, partition }) => {
    const place = { cell, ...(server && { server }), ...(partition && { partition }) };
    return moment.isMuted?.(rule.spec, place) ?? false;
  });
  const counts = new Map<string | boolean, number>();
  const count = (labels: Labels): void => {
    for (const key of [isMuted(labels), keyOf(labels, PLACE)]) counts.set(key, (counts.get(key) ?? 0) + 1);
  };
  for (const { labels } of firing.values()) count(labels);
  return worstFew(beginning, beginning.length, ([, { value }]) => signOf(rule) * value).filter(([, { labels }]) => {
    const hasRoom =
      (counts.get(isMuted(labels)) ?? 0) < MOST_ACTIVE ||
      (!isMuted(labels) && (counts.get(keyOf(labels, PLACE)) ?? 0) < LEAST_A_PARTITION);
    if (hasRoom) count(labels);
    else if (!isMuted(labels)) omitted.set(keyOf(labels, PLACE), (omitted.get(keyOf(labels, PLACE)) ?? 0) + 1);
    return hasRoom;
  });
}

function sightingsOf(
  rule: Rule,
  view: View,
  current: Map<string, Sample>,
  counts: (sample: Sample) => boolean,
): Map<string, Sighting> {
  if (rule.addsUpWith) {
    const { on, measure } = rule.addsUpWith;
    return new Map(measure.read(view).map(({ labels }) => [keyOf(labels, on), { counts: true, isBeyond: true }]));
  }
  return new Map([...current].map(([key, one]) => [key, { counts: counts(one), isBeyond: isBeyond(rule, one.value) }]));
}

function isBeyond({ spec, clearsAt }: Rule, value: number): boolean {
  return compare(value, spec.comparison, clearsAt);
}

function signOf({ spec }: Rule): 1 | -1 {
  return spec.comparison === '<' ? -1 : 1;
}

function wordsOf({ words }: Rule, view: View, labels: Labels): Active['words'] {
  return Object.fromEntries(Object.entries(words).map(([name, word]) => [name, word.read(view, labels)]));
}

/** Asks once for all the alerts that have these labels in common. */
function byPlace(names: string[], ask: (labels: Labels) => boolean): (labels: Labels) => boolean {
  const answers = new Map<string, boolean>();
  return (labels) => {
    const key = keyOf(labels, names);
    if (!answers.has(key)) answers.set(key, ask(labels));
    return answers.get(key) === true;
  };
}

/** Read only when first asked, which on a healthy cell is never. */
function matcher({ on, measure }: Match, view: View): (labels: Labels) => boolean {
  let keys: Set<string> | undefined;
  return (labels) =>
    (keys ??= new Set(measure.read(view).map((sample) => keyOf(sample.labels, on)))).has(keyOf(labels, on));
}
