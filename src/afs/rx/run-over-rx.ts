import type { Answer, Command } from '../command.js';
import { failure } from '../failure.js';
import { type LineOptions, RxLine } from './line.js';

/**
 * Asks over the exporter's own socket. Undefined if the command cannot go that way, or the server answers in a form
 * that the exporter does not know. The tool may know it.
 */
export async function runOverRx<T>({ overRx }: Command<T>, options: LineOptions): Promise<Answer<T> | undefined> {
  if (!overRx) return undefined;
  const line = new RxLine(options);
  const parsed = await overRx(line).finally(() => line.close());
  if ('value' in parsed) return { ok: true, value: parsed.value };
  if (!line.ending) return undefined;
  const service = `${options.peer.address} port ${options.peer.port}`;
  const message =
    line.ending === 'timeout'
      ? `${service} gave no whole answer in ${options.timeout} s`
      : `the question to ${service} was cancelled before it was answered`;
  return { ok: false, failure: failure('timeout', message), partial: parsed.partial };
}
