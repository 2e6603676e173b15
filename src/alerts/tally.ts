/**
 * How a fault that comes and goes adds up to an alert's `for`. Prometheus does it with subqueries, which look at the
 * condition at each multiple of a step, and the agent looks at the very same moments.
 */

/** In seconds. */
export interface Windows {
  step: number;
  /** The alert fires when its condition has held at more than `looks` steps within this time. */
  adding: number;
  looks: number;
  /** The alert ends when its condition has been gone this long. If it came back within `relapse`, `adding` applies instead. */
  quiet: number;
  relapse: number;
}

const USUAL_STEP = 10;
/** How many steps one `for` has. With more, the subqueries of a long `for` would be costly. */
const STEPS = { least: 6, most: 12 };

export function windowsOf(wait: number): Windows {
  const step = Math.ceil(1000 * Math.max(Math.min(USUAL_STEP, wait / STEPS.least), wait / STEPS.most)) / 1000;
  // Half a step more, since Prometheus 2 and 3 differ on whether a range includes its start.
  const range = (times: number): number => Math.round((times * wait + step / 2) * 1000) / 1000;
  return { step, adding: range(3), looks: Math.ceil(wait / step), quiet: range(1), relapse: range(10) };
}

/** One set of labels at one moment. */
export interface Sighting {
  /** It is past the threshold, and no cause explains it. */
  counts: boolean;
  /** It is past the level at which it clears. */
  isBeyond: boolean;
}

interface Marks {
  counted: number[];
  beyondAt: number;
  /** For each time that the value became good again, the last step at which it was bad. */
  ends: number[];
  wasBeyond: boolean;
}

export class Tally {
  readonly #marks = new Map<string, Marks>();
  #last?: { time: number; sightings: ReadonlyMap<string, Sighting> };

  constructor(public windows: Windows) {}

  /** The previous sighting counts for every step since it was made, as the last sample does in Prometheus. */
  observe(time: number, sightings: ReadonlyMap<string, Sighting>): void {
    const { step, adding, relapse } = this.windows;
    const [stepMs, timeMs] = [Math.round(step * 1000), Math.round(time * 1000)];
    const fromMs = Math.max(
      Math.round((this.#last?.time ?? time) * 1000) + Number(!!this.#last),
      timeMs - relapse * 1000,
    );
    for (let ms = Math.ceil(fromMs / stepMs) * stepMs; ms <= timeMs; ms += stepMs) {
      for (const [key, sighting] of ms < timeMs ? (this.#last?.sightings ?? []) : sightings) {
        this.#mark(key, sighting, ms / 1000);
      }
    }
    this.#last = { time, sightings };
    for (const [key, marks] of this.#marks) {
      marks.counted = marks.counted.filter((at) => at >= time - adding);
      marks.ends = marks.ends.filter((at) => at >= time - relapse);
      if (marks.beyondAt < time - relapse) this.#marks.delete(key);
    }
  }

  hasAddedUp(key: string): boolean {
    return (this.#marks.get(key)?.counted.length ?? 0) > this.windows.looks;
  }

  seconds(key: string): number {
    return Math.max(0, (this.#marks.get(key)?.counted.length ?? 0) - 1) * this.windows.step;
  }

  /** Counts so many seconds more, as if they had just been seen. */
  add(key: string, seconds: number, time: number): void {
    for (let ago = this.windows.step; ago <= seconds; ago += this.windows.step)
      this.#mark(key, { counts: true, isBeyond: true }, time - ago);
  }

  isTooSoonToEnd(key: string, time: number): boolean {
    const { beyondAt = -Infinity, ends = [] } = this.#marks.get(key) ?? {};
    return beyondAt >= time - (ends.length > 1 ? this.windows.adding : this.windows.quiet);
  }

  #mark(key: string, { counts, isBeyond }: Sighting, at: number): void {
    const marks =
      this.#marks.get(key) ?? (isBeyond ? { counted: [], beyondAt: at, ends: [], wasBeyond: true } : undefined);
    if (!marks) return;
    this.#marks.set(key, marks);
    if (counts) marks.counted.push(at);
    if (isBeyond) marks.beyondAt = Math.max(marks.beyondAt, at);
    else if (marks.wasBeyond) marks.ends.push(marks.beyondAt);
    marks.wasBeyond = isBeyond;
  }
}
