/** A rule in PromQL. advance.ts follows the same cases in the agent, and the parity test holds the two together. */
import { type At, firing, LAST, NOW, over, promDuration } from './measures.js';
import { type Match, type Rule, WATCHED_SERVERS } from './spec.js';

/** Every program that Prometheus scrapes has the first of these. */
const STARTED = '(process_start_time_seconds and on (job, instance) afs_exporter_build_info)';

/** The lines of one case. The alert fires for whatever any case gives, with the value of the first. */
type Case = string[];

export function expressionOf(rule: Rule): string {
  const cases = [begins(rule), ...goesOn(rule), lacksData(rule), ...isHeld(rule)];
  return cases.map((lines) => `(\n  ${lines.join('\n  ')}\n)`).join(' or ');
}

function begins(rule: Rule): Case {
  const { spec, threshold, unless, besides, windows, addsUpWith } = rule;
  const counts = [`${worst(rule, NOW)} ${spec.comparison} ${threshold}`, ...unless.map((one) => join('unless', one))];
  const on = (addsUpWith?.on ?? spec.labels).join(', ');
  const added = addsUpWith ? `max by (${on}) (${addsUpWith.measure.promql(NOW)})` : counts.join(' ');
  return [
    ...counts,
    ...(windows ? [`and on (${on}) count_over_time(${past(rule, added, windows.adding)}) > ${windows.looks}`] : []),
    ...besides.map((one) => join('unless', one)),
  ];
}

/** It fires, and its value is not yet back past the clearing level, or has not been for long enough. */
function goesOn(rule: Rule): Case[] {
  const { spec, threshold, clearsAt, clearAfter, unless, besides, windows } = rule;
  const beyond = (value: string): Case => [`${value} ${spec.comparison} ${clearsAt}`, isFiring(rule)];
  const cases: Case[] = [];
  if (spec.identity) {
    const value = `${worst(rule, NOW, spec.identity)} ${spec.comparison} ${clearsAt}`;
    cases.push([own(rule), `* on (${spec.identity.join(', ')}) group_left () (${value})`]);
  } else if (clearsAt !== threshold || windows || unless.length + besides.length > 0) {
    cases.push(beyond(worst(rule, NOW)));
  }
  // A range shorter than the scrape interval is often empty, so it never stands in for the current value.
  if (clearAfter > 0) cases.push(beyond(worst(rule, over(extremeOf(rule), clearAfter))));
  if (windows && rule.awaitsQuiet) {
    const peak = (seconds: number): string => `${extremeOf(rule)}_over_time(${past(rule, worst(rule, NOW), seconds)})`;
    const ends = `resets(${past(rule, `${worst(rule, NOW)} ${spec.comparison} bool ${clearsAt}`, windows.relapse)})`;
    cases.push(beyond(peak(windows.quiet)), [...beyond(peak(windows.adding)), `and ${ends} > 1`]);
  }
  return cases;
}

/** It fires, its data is missing, and what it is about is still watched. */
function lacksData(rule: Rule): Case {
  const { spec, known, watched, turnedOff } = rule;
  const hasLeft = (match: Match): string => {
    const named = match.on.filter((label) => label !== 'cell').map((label) => `, ${label}!=""`);
    const listsAll = `and on (cell) ${WATCHED_SERVERS.measure.promql(NOW)}`;
    return `unless on (${match.on.join(', ')}) (ALERTS{alertname="${spec.name}"${named.join('')}} ${listsAll} ${join('unless', match)})`;
  };
  return [worst(rule, LAST), isFiring(rule), join('unless', known), join('unless', turnedOff), ...watched.map(hasLeft)];
}

/** It fires, and something other than its own value keeps it open. */
function isHeld(rule: Rule): Case[] {
  const { spec, threshold, holdsWhile, openWhile } = rule;
  const hold = spec.holdsAfterRestart;
  const lastValue = [worst(rule, LAST), isFiring(rule)];
  const cases: Case[] = [];
  if (holdsWhile) cases.push([...lastValue, join('and', holdsWhile)]);
  if (hold && !hold.agentOnly) {
    const isYoung = `and on () (time() - ${STARTED} <= ${hold.seconds(threshold)})`;
    cases.push([...lastValue, ...(hold.onlyWhile ? [join('and', hold.onlyWhile)] : []), isYoung]);
  }
  if (openWhile) cases.push([`(${lastValue.join(' ')} or ${own(rule)})`, join('and', openWhile)]);
  return cases;
}

function extremeOf({ spec }: Rule): string {
  return spec.comparison === '<' ? 'min' : 'max';
}

function worst(rule: Rule, at: At, labels = rule.spec.labels): string {
  return `${extremeOf(rule)} by (${labels.join(', ')}) (${rule.measure.promql(at)})`;
}

/** 1 for each of the rule's alerts that fires. */
function own({ spec, severity }: Rule): string {
  return `max by (${spec.labels.join(', ')}) (${firing(spec.name, severity).promql(NOW)})`;
}

function isFiring({ spec, severity }: Rule): string {
  return join('and', { on: spec.labels, measure: firing(spec.name, severity) });
}

function join(operator: string, { on, measure }: Match): string {
  return `${operator} on (${on.join(', ')}) ${measure.promql(NOW)}`;
}

function past({ windows }: Rule, expression: string, seconds: number): string {
  return `(${expression})[${promDuration(seconds)}:${promDuration(windows?.step ?? 0)}]`;
}
