import * as z from 'zod';
import { count, list, scalar } from '../config/values.js';
import { pythonPattern } from '../policy/python-pattern.js';
import { type LocatedPattern, refuseSlowPattern } from '../text/bounded-match.js';

const pattern = scalar('a regular expression', (source): LocatedPattern => {
  const located = { regexp: pythonPattern(source), source, where: 'volumes' };
  refuseSlowPattern({ ...located, where: 'too slow' });
  return located;
});

/** The `volumes` section: which volumes get series of their own. */
export const volumesSchema = z
  .strictObject({
    max: count(0, 100_000_000).default(20_000),
    include: list(pattern).default([]),
    exclude: list(pattern).default([]),
  })
  .prefault({});
