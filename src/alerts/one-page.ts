/**
 * One cause is one page. The clauses of the rules that ensure it are made here, from each alert's place in the tree.
 */
import { type PlaceKind, type PlaceState, TREE, wholeOf, withAncestors } from '../places/tree.js';
import { firing, type Matchers, type Measure, series } from './measures.js';
import type { AlertSpec, Level, Match, Placed, Rule } from './spec.js';
import type { Severity } from './alert.js';

export function places(kinds: PlaceKind[], matchers: Matchers = {}): Measure {
  return series('afs_place_state', { place: kinds, ...matchers });
}

function inState(spec: AlertSpec, kinds: PlaceKind[], state: PlaceState[]): Match[] {
  const byLabels = new Map<string, PlaceKind[]>();
  for (const kind of kinds) {
    const on = TREE[kind].labels.filter((label) => spec.labels.includes(label)).join();
    byLabels.set(on, [...(byLabels.get(on) ?? []), kind]);
  }
  return [...byLabels].map(([on, alike]) => ({ on: on.split(','), measure: places(alike, { state }) }));
}

export function placeOf(spec: AlertSpec, level: Pick<Level, keyof Placed> | undefined): Placed {
  return { at: level?.at ?? spec.at, below: level?.below ?? spec.below, takesIn: level?.takesIn };
}

/** The places of `below`, with those of the same server above them: a server that is down shows no partitions. */
export function placesAbove({ below = [] }: Placed): PlaceKind[] {
  const isOfServer = (kind: PlaceKind): boolean => TREE[kind].labels.includes('server');
  return [...new Set([...below, ...below.flatMap(withAncestors).filter(isOfServer)])];
}

function pagesWhere(alerts: readonly AlertSpec[], isWanted: (placed: Placed) => boolean): AlertSpec[] {
  return alerts.filter((spec) =>
    spec.levels.some((level) => level.severity === 'critical' && isWanted(placeOf(spec, level))),
  );
}

/** The alerts that page for this place, or for another part of the same machine. */
export function pagesFor(kind: PlaceKind, alerts: readonly AlertSpec[]): string[] {
  return pagesWhere(alerts, ({ at }) => at !== undefined && wholeOf(at) === wholeOf(kind)).map(({ name }) => name);
}

export function treeClauses(
  spec: AlertSpec,
  placed: Placed,
  severity: Severity,
  alerts: readonly AlertSpec[],
): Pick<Rule, 'unless' | 'besides' | 'openWhile'> {
  const { at, below = [], takesIn = [] } = placed;
  const above = inState(spec, placesAbove(placed), ['failing', 'affected', 'unused']);
  if (!at) return { unless: above, besides: [] };
  const pages = pagesFor(at, alerts);
  const wider = pagesWhere(alerts, (other) => other.takesIn?.includes(at) === true);
  const narrower = takesIn.flatMap((kind) => {
    const names = pagesFor(kind, alerts);
    return names.length > 0 ? { on: TREE[kind].labels, measure: firing(names, 'critical') } : [];
  });
  // One user's errors must not keep a page open.
  const unwell: PlaceState[] = [
    'failing',
    'affected',
    'recovering',
    ...(severity === 'critical' ? [] : ['suspect' as const]),
  ];
  return {
    unless: [...(below.includes(at) ? [] : inState(spec, [at], ['affected', 'unused'])), ...above],
    besides: [
      ...(pages.length > 0 ? [{ on: TREE[wholeOf(at)].labels, measure: firing(pages, 'critical') }] : []),
      // If the page of a place that it would take in came first, that one stays the only page.
      ...narrower,
      ...wider.map((other) => ({ on: TREE[other.at ?? at].labels, measure: firing(other.name, 'critical') })),
    ],
    openWhile: { on: TREE[at].labels, measure: places([at, ...takesIn], { state: unwell }) },
  };
}
