import { type Matcher, matcherOf } from '../text/bounded-match.js';
import type { Policy } from './policy.js';

const EVERY_NAME = /^/;

/** Gives the indices of the classes that match each name, in the file's order. In one call, equal lists are one array. */
export function classifier(policy: Policy): Matcher {
  const patterns = policy.classes.map(({ pattern = EVERY_NAME, source, line, patternLine = line }) => ({
    regexp: pattern,
    source,
    where: `${policy.file}:${patternLine}`,
  }));
  return matcherOf(patterns);
}
