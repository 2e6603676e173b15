import fc from 'fast-check';
import { expect, test } from 'vitest';
import { posixPattern } from '../../src/policy/posix-pattern.js';
import { InputError } from '../../src/text/input-error.js';
import { askPython, hasPython } from './python.js';

const hasGlibc = 'glibcVersionRuntime' in process.report.getReport().header;

test.skipIf(!hasPython || !hasGlibc)(
  "matches and refuses what glibc's regcomp does with vos's flags",
  () => {
    const joined = (parts: string[], maxLength: number) =>
      fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength }).map((chosen) => chosen.join(''));
    const scraps = String.raw`a a a b b 1 . . .* * * + ? | ( ) { } ^ $ - ] [ [^ \ \. \+ \? \| \( \) \(a\) \(.\) \(a\|b\) \1
    \{2\} \{,2\} \{1,\} \{2,1\} \{ \} \w \W \< \> \b \d [ab] [^a] [a-b] []a] [\.] [[:digit:]] [:punct:] [.a.] [=b=]`;
    const names = fc.sample(joined([...'aaaaabbb1..-_+*^$'], 4), { seed: 5, numRuns: 120 });
    const sources = fc.sample(joined(scraps.split(/\s+/), 5), { seed: 5, numRuns: 6000 }).map((source) => `^${source}`);
    const program = `
import ctypes, locale
locale.setlocale(locale.LC_ALL, 'C')
libc, REG_NOSUB, REFUSAL = ctypes.CDLL(None), 8, ValueError
names = [name.encode() for name in ${JSON.stringify(names)}]
def answer(source):
    compiled = ctypes.create_string_buffer(256)
    if libc.regcomp(compiled, source.encode(), REG_NOSUB): raise ValueError
    return ''.join('0' if libc.regexec(compiled, name, 0, None, 0) else '1' for name in names)`;
    const answers = askPython(program, sources);

    let telling = 0;
    sources.forEach((source, index) => {
      let regexp;
      try {
        regexp = posixPattern(source);
      } catch (error) {
        expect(error, source).toBeInstanceOf(InputError);
        if (answers[index] !== null) expect(error.message).toContain('always matches once');
        return;
      }
      const ours = names.map((name) => Number(regexp.test(name))).join('');
      expect(ours, source).toBe(answers[index]);
      if (ours.includes('0') && ours.includes('1')) telling++;
    });
    expect(telling).toBeGreaterThan(1000);
  },
  60_000,
);
