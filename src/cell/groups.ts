import * as z from 'zod';
import { scalar } from '../config/values.js';
import { translatePython } from '../policy/python-pattern.js';
import { type LocatedPattern, matcherOf, refuseSlowPattern } from '../text/bounded-match.js';
import { detach } from '../text/detach.js';

/** The group of the volumes that no rule matches. */
export const OTHER = 'other';

export interface GroupRule {
  name?: string;
  /** `capture` is the RegExp's name for `(?P<group>...)`. */
  regexp: LocatedPattern & { capture?: string };
}

const pattern = scalar('a regular expression', (source): GroupRule['regexp'] => {
  const { regexp, names } = translatePython(source);
  refuseSlowPattern({ regexp, source, where: 'too slow' });
  return { regexp, source, where: 'groups', capture: names.get('group') };
});

const groupName = scalar('a name of up to 64 characters, on one line', (name) =>
  /^\P{C}{1,64}$/u.test(name) ? name : undefined,
);

/** One entry of a cell's `groups`. */
export const groupRule: z.ZodType<GroupRule> = z
  .strictObject({ name: groupName.optional(), regexp: pattern })
  .superRefine(({ name, regexp: { capture } }, context) => {
    if (name === undefined && capture === undefined)
      context.addIssue('give a "name", or take the name from the volume with (?P<group>...) in "regexp"');
    if (name !== undefined && capture !== undefined)
      context.addIssue('it has both a "name" and (?P<group>...); keep one of them');
  });

/** Gives the group of each name. It throws an InputError if a pattern proves too slow. */
export function grouperOf(rules: readonly GroupRule[]): (names: readonly string[]) => string[] {
  const match = matcherOf(rules.map(({ regexp }) => regexp));
  return (names) => {
    if (rules.length === 0) return names.map(() => OTHER);
    return match(names).map(([first = -1], at) => {
      const { name, regexp } = rules[first] ?? {};
      if (regexp?.capture === undefined) return name ?? OTHER;
      return detach(regexp.regexp.exec(names[at] ?? '')?.groups?.[regexp.capture] || OTHER);
    });
  };
}
