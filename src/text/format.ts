const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'];

export function formatBytes(bytes: number): string {
  const power = Math.max(0, Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.abs(bytes)) / 10)));
  const scaled = bytes / 1024 ** power;
  return `${Math.abs(scaled) < 100 && power > 0 ? Number(scaled.toFixed(1)) : Math.round(scaled)} ${BYTE_UNITS[power] ?? ''}`;
}

/** Rounded down, so that a partition with room left is never "100%". */
export function formatPercent(ratio: number): string {
  return `${Math.floor(ratio * 1000 + 1e-6) / 10}%`;
}

export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** Its two largest units, such as `3h 20m`. */
export function formatDuration(seconds: number): string {
  const whole = Math.max(0, Math.round(seconds));
  const parts = [Math.floor(whole / 86_400), Math.floor(whole / 3600) % 24, Math.floor(whole / 60) % 60, whole % 60];
  const first = parts.findIndex((part) => part > 0);
  const shown = parts.flatMap((part, at) => (part > 0 && at <= first + 1 ? `${part}${'dhms'.charAt(at)}` : []));
  return shown.join(' ') || '0s';
}

/** For times that may be under a second. */
export function formatLatency(seconds: number): string {
  return seconds < 1 ? `${Number((seconds * 1000).toPrecision(2))} ms` : `${Number(seconds.toPrecision(3))} s`;
}

/** The first ten, and how many more there are. */
export function listed(items: string[]): string {
  return items.slice(0, 10).join(', ') + (items.length > 10 ? ` and ${formatCount(items.length - 10)} more` : '');
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : plural}`;
}

/** For a command that someone will paste into a shell. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** Control characters are instructions to a terminal, and the others break a line or change its reading order. */
const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

const hex = (character: string, digits: number): string => character.charCodeAt(0).toString(16).padStart(digits, '0');

/** One line of outside text, for a person to read. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (one) => (one > '\xff' ? `\\u${hex(one, 4)}` : `\\x${hex(one, 2)}`));
}

/** JSON of the same value, with escapes for the characters that `JSON.stringify` leaves raw. */
export function printableJson(json: string): string {
  return json.replace(UNPRINTABLE, (one) => (one < ' ' ? one : `\\u${hex(one, 4)}`));
}
