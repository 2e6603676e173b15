/** A user's mistake. The message is complete (where, what was expected, the cure) and is printed with no stack. */
export class InputError extends Error {
  override name = 'InputError';
}

/** A fault of the machine that may pass, as at boot. Its exit status tells a service manager to try again. */
export class PassingError extends InputError {}

/** Runs `read`, and puts `where` before the message of any InputError that it throws. */
export function located<T>(where: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${where}: ${error.message}`) : error;
  }
}

const MAX_QUOTED = 120;

/** Outside text for a message: short, on one line, and with its invisible characters shown. */
export function quote(text: string): string {
  const shown = text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}...` : text;
  const visible = shown.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (char) =>
    char === '\n' ? '\\n' : `\\u{${(char.codePointAt(0) ?? 0).toString(16)}}`,
  );
  return `"${visible}"`;
}
