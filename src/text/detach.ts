/** A copy to keep for long: a slice of a string keeps the whole of it alive. */
export function detach(text: string): string {
  // Slicing a joined string copies it, without the two calls into Node that a buffer takes.
  return ` ${text}`.slice(1);
}
