import type { Labels, Sample } from '../metrics/samples.js';
import type { Sliced } from '../sliced.js';
import { type Active, advance, type Moment, type Standing } from './advance.js';
import { keyOf, type View } from './measures.js';
import type { Rule } from './spec.js';
import { Tally } from './tally.js';

export type { Active, Moment };

/** In seconds. How long after a restart an alert that was pending goes on where it was. */
const CREDIT_KEPT = 120;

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
  /** By `name severity`. */
  readonly #standings = new Map<string, Standing>();
  readonly #histories = new Map<string, { seconds: number; values: Held[] }>();

  *step(rules: readonly Rule[], moment: Moment): Sliced<void> {
    const view = this.view(moment);
    const ids = rules.map(idOf);
    for (const id of this.#standings.keys()) if (!ids.includes(id)) this.#standings.delete(id);
    for (const rule of rules) {
      advance(rule, this.#standingOf(rule), view, moment);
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
    return [...this.#standingOf(rule).active.values()].filter(({ firingSince }) => firingSince === undefined);
  }

  /** How many more meet the rule's condition than are followed one by one, by the key of their place. */
  omitted(rule: Rule): ReadonlyMap<string, number> {
    return this.#standingOf(rule).omitted;
  }

  /**
   * Puts back an alert that fired before a restart. It holds, as through any gap, until its data is known again. One
   * that `isInherited` comes from another release, whose severities may have differed.
   */
  restore(
    rule: Rule,
    saved: Pick<Active, 'labels' | 'value'> & { firingSince: number },
    time: number,
    isInherited = false,
  ): void {
    this.#standingOf(rule).active.set(keyOf(saved.labels, rule.spec.labels), {
      ...saved,
      labels: Object.fromEntries(Object.entries(saved.labels).filter(([name]) => rule.spec.labels.includes(name))),
      since: saved.firingSince,
      seenAt: time,
      beyondAt: -Infinity,
      // A restart loses the time that a fault has added up, and a fault that comes and goes may be absent just now.
      // A place can also look sound until the first readings of everything below it are in.
      heldUntil: time + (rule.spec.holdsAfterRestart?.seconds(rule.threshold) ?? rule.windows?.quiet ?? -Infinity),
      inheritedAt: isInherited ? time : undefined,
    });
  }

  /** How much of its `for` a pending alert has behind it. */
  waited(rule: Rule, { labels, since }: Active, time: number): number {
    return (
      this.#standingOf(rule).tally?.seconds(keyOf(labels, rule.addsUpWith?.on ?? rule.spec.labels)) ?? time - since
    );
  }

  /** Lets an alert that was pending before a restart go on from there, if its condition is soon seen to hold still. */
  credit(rule: Rule, labels: Labels, seconds: number, time: number): void {
    this.#standingOf(rule).credits.set(keyOf(labels, rule.spec.labels), { seconds, until: time + CREDIT_KEPT });
  }

  #standingOf(rule: Rule): Standing {
    const standing: Standing = this.#standings.get(idOf(rule)) ?? {
      active: new Map(),
      omitted: new Map(),
      credits: new Map(),
    };
    this.#standings.set(idOf(rule), standing);
    standing.tally =
      rule.windows && Object.assign(standing.tally ?? new Tally(rule.windows), { windows: rule.windows });
    return standing;
  }

  #firing(id: string): Active[] {
    return [...(this.#standings.get(id)?.active.values() ?? [])].filter(({ firingSince }) => firingSince !== undefined);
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
