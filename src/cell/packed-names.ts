/** Many names in one string, each followed by a newline, which no name can hold. */
export interface PackedNames {
  text: string;
  starts: Uint32Array;
}

export function packNames(names: readonly string[]): PackedNames {
  const starts = new Uint32Array(names.length + 1);
  names.forEach((name, row) => {
    starts[row + 1] = (starts[row] ?? 0) + name.length + 1;
  });
  return { text: [...names, ''].join('\n'), starts };
}

export function nameAt({ text, starts }: PackedNames, row: number): string {
  return text.slice(starts[row], (starts[row + 1] ?? 0) - 1);
}

export interface Matching {
  anyCase?: boolean;
}

export function* rowsContaining(
  names: PackedNames,
  wanted: string,
  { anyCase }: Matching = {},
): Generator<number, void> {
  if (wanted.includes('\n')) return;
  const { starts } = names;
  const [text, part] = anyCase ? [lowerCased(names.text), lowerCased(wanted)] : [names.text, wanted];
  let row = 0;
  for (let at = text.indexOf(part); at >= 0 && at < text.length; at = text.indexOf(part, starts[row + 1])) {
    while ((starts[row + 1] ?? Infinity) <= at) row++;
    yield row;
  }
}

/** The dotted capital I is the one letter that grows in lower case, which would shift every name after it. */
function lowerCased(text: string): string {
  return text.replaceAll('\u0130', 'I').toLowerCase();
}
