import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { printable, printableJson } from '../text/format.js';
import type { Flags } from './flags.js';

type Entry = Record<string, unknown> & { time: string; level: string; msg: string };

export function createLog(flags: Flags, fd = 2): Logger {
  const format = flags['log.format'];
  // A log that can't be written must not end the paging. Its stream is replaced, since it would keep every line.
  const open = (): ReturnType<typeof destination> =>
    destination({ fd, sync: true }).on('error', () => (stderr = open()));
  let stderr = open();
  const write = (line: string): void =>
    void stderr.write(format === 'json' ? printableJson(line) : asText(JSON.parse(line) as Entry, format));
  return pino(
    {
      level: flags['log.level'],
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    { write },
  );
}

function asText({ time, level, msg, ...fields }: Entry, format: 'text' | 'logfmt'): string {
  const pairs = Object.entries(format === 'logfmt' ? { time, level, msg, ...fields } : fields).map(([key, value]) => {
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    // logfmt has no lists or objects: their JSON is one quoted value.
    const isBare = /^[\w./:-]+$/.test(text) || (format === 'text' && typeof value !== 'string');
    return `${key}=${isBare ? text : JSON.stringify(text)}`;
  });
  const lead = format === 'text' ? [time.slice(11, 19), level.toUpperCase().padEnd(5), msg] : [];
  return `${printable([...lead, ...pairs].join(' '))}\n`;
}
