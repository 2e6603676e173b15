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

export function* rowsContaining({ text, starts }: PackedNames, part: string): Generator<number, void> {
  if (part.includes('\n')) return;
  let row = 0;
  for (let at = text.indexOf(part); at >= 0 && at < text.length; at = text.indexOf(part, starts[row + 1])) {
    while ((starts[row + 1] ?? Infinity) <= at) row++;
    yield row;
  }
}
