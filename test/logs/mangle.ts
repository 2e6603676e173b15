import fc from 'fast-check';

/** FUZZ_RUNS=1000000 gives the long run. */
export const RUNS = Number(process.env.FUZZ_RUNS ?? 3000);

export const anyBytes = fc.uint8Array({ maxLength: 40 }).map((bytes) => Buffer.from(bytes).toString('latin1'));

/** One of the lines, with pieces cut out, and pieces of the others, long runs or any bytes put in. */
export function mangled(lines: string[]) {
  const line = fc.constantFrom(...lines);
  const piece = fc.oneof(
    anyBytes,
    fc.tuple(line, fc.nat(200), fc.nat(60)).map(([other, from, length]) => other.slice(from, from + length)),
    fc.tuple(fc.constantFrom('9', ' ', '-', 'a', '('), fc.nat(3000)).map(([one, times]) => one.repeat(times)),
  );
  const edit = fc.tuple(fc.nat(250), fc.nat(20), piece);
  return fc
    .tuple(line, fc.array(edit, { maxLength: 3 }))
    .map(([text, edits]) => edits.reduce((all, [at, cut, put]) => all.slice(0, at) + put + all.slice(at + cut), text))
    .map((text) => text.replaceAll('\n', ''));
}
