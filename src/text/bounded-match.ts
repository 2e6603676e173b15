import { createContext, Script } from 'node:vm';
import { InputError, quote } from './input-error.js';

export interface LocatedPattern {
  /** Neither global nor sticky. */
  regexp: RegExp;
  /** Where the user wrote it, such as `policy.ini:12`. */
  where: string;
  /** As the user wrote it, when `regexp` is a translation. */
  source?: string;
}

/** One set of matching patterns, and the sets that have one pattern more. Equal sets thus share one array. */
interface Matches {
  indices: readonly number[];
  extended: (Matches | undefined)[];
}

const SLICE_MS = 25;
// The processor time that the patterns may take: many times what sound ones need.
const BASE_BUDGET_MS = 200;
const BUDGET_MS_PER_NAME = 0.1;
const BUDGET_MS_PER_PATTERN = 1;
const BUDGET_MS_PER_MATCH = 0.002;

/**
 * For each name, the indices of the patterns that match it.
 * Throws an InputError when a pattern backtracks so badly that it would freeze the process.
 */
export type Matcher = (names: readonly string[]) => (readonly number[])[];

/** Its calls share one budget, which each refills by its count of names, so small batches hide no slow pattern. */
export function matcherOf(patterns: readonly LocatedPattern[]): Matcher {
  const reserveMs = BASE_BUDGET_MS + patterns.length * BUDGET_MS_PER_PATTERN;
  const budget = { ms: reserveMs };
  return (names) => {
    const forMatches = names.length * patterns.length * BUDGET_MS_PER_MATCH;
    budget.ms = Math.min(reserveMs, budget.ms + names.length * BUDGET_MS_PER_NAME) + forMatches;
    return matchWithin(budget, patterns, names);
  };
}

function matchWithin(
  budget: { ms: number },
  patterns: readonly LocatedPattern[],
  names: readonly string[],
): ReturnType<Matcher> {
  const regexps = patterns.map(({ regexp }) => regexp);
  const none: Matches = { indices: [], extended: [] };
  const results: (readonly number[])[] = [];
  let running = 0;

  // It may be stopped anywhere, and then starts again at the first name that has no result.
  const matchRest = (): void => {
    for (let name = names[results.length]; name !== undefined; name = names[results.length]) {
      let found = none;
      for (let index = 0; index < regexps.length; index++) {
        running = index;
        if (regexps[index]?.test(name)) {
          found = found.extended[index] ??= { indices: [...found.indices, index], extended: [] };
        }
      }
      results.push(found.indices);
    }
  };

  const stops = new Map<LocatedPattern, { count: number; name: string }>();
  while (results.length < names.length) {
    let costMs: number;
    try {
      costMs = runSlice(matchRest);
    } catch (error) {
      // The engine compiles a pattern on first use, and only then finds it too large.
      if (!(error instanceof SyntaxError)) throw error;
      throw new InputError(`${patterns[running]?.where ?? ''}: the pattern is too complex to compile; split it`);
    }
    const [pattern, name] = [patterns[running], names[results.length]];
    if (pattern === undefined || name === undefined) continue;
    // Only a slice that ran out of time is charged. Otherwise the fixed cost of many small batches would drain the
    // budget.
    budget.ms -= costMs;
    stops.set(pattern, { count: (stops.get(pattern)?.count ?? 0) + 1, name });
    if (budget.ms < 0) {
      const [slowest, stop] = [...stops].reduce((most, next) => (next[1].count > most[1].count ? next : most));
      throw tooSlow(slowest, stop.name);
    }
  }
  return results;
}

const PROBE_LENGTH = 31;

/** Tries a pattern on names made to provoke backtracking, so that most bad ones are refused as they are read. */
export function refuseSlowPattern(pattern: LocatedPattern): void {
  const literal = (pattern.source ?? pattern.regexp.source).replace(/\(\?P<\w+>|\(\?[a-z-]*[:)]|\\[a-zA-Z]|[\\^]/g, '');
  const words = [...new Set(literal.match(/[\w.-]+/g))].slice(0, 8);
  const starts = new Set(['', ...words.slice(0, 2), words.slice(0, 2).join('')]);
  const fillers = new Set(['a', 'A', '0', '.', 'a.', ...words, ...words.map((word) => word.slice(-1))]);
  const names = [...starts].flatMap((start) =>
    [...fillers].map((filler) => `${start.padEnd(PROBE_LENGTH - 1, filler)}!`),
  );
  matcherOf([pattern])(names);
}

let sandbox: { script: Script; context: { work?: () => void } } | undefined;

/**
 * Runs `work` for one slice at most (only a script's timeout can interrupt a match), and gives its cost in ms.
 * The cost is processor time, which a busy machine does not inflate, and is capped, which discounts a GC pause.
 */
function runSlice(work: () => void): number {
  sandbox ??= { script: new Script('work()'), context: createContext({}) };
  const { script, context } = sandbox;
  const before = process.cpuUsage();
  context.work = work;
  try {
    script.runInContext(context, { timeout: SLICE_MS });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
  } finally {
    context.work = undefined;
  }
  const { user, system } = process.cpuUsage(before);
  return Math.min((user + system) / 1000, SLICE_MS);
}

function tooSlow({ where, regexp, source = regexp.source }: LocatedPattern, name: string): InputError {
  return new InputError(
    `${where}: the pattern ${quote(source)} takes too long on the name ${quote(name)}; ` +
      'rewrite it so that no two repeats can match the same text, for example a+ in place of (a+)+',
  );
}
