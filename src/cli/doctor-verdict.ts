/** One line of `doctor`. */
export interface Verdict {
  level: 'ok' | 'note' | 'FAIL';
  text: string;
  /** How to mend it. */
  advice?: (string | undefined)[];
}
