import { describeMatchers, type Matchers } from '../alerts/silence.js';
import { counted, printable, printableJson } from '../text/format.js';
import type { SilenceFacts, SilenceList } from '../web/facts/silences.js';
import { utc } from '../web/pages/parts.js';
import { callApi } from './api-client.js';

export interface SilenceFlags extends Matchers {
  url: string;
  json?: boolean;
  duration?: string;
  comment?: string;
}

/** The id alone goes to standard output, for a script to keep. */
export async function add(flags: SilenceFlags): Promise<number> {
  const { url, alert, cell, server, partition, volume, duration, comment } = flags;
  const body = { alert, cell, server, partition, volume, duration, comment };
  const silence = (await callApi(url, 'silences', { method: 'POST', body })) as SilenceFacts;
  process.stderr.write(`${printable(`Silenced ${describeMatchers(silence)} until ${utc(silence.endsAt)}.`)}\n`);
  return print(flags, silence, [silence.id]);
}

export async function list(flags: SilenceFlags): Promise<number> {
  const { silences } = (await callApi(flags.url, 'silences')) as SilenceList;
  const active = silences.filter(({ state }) => state === 'active');
  if (active.length === 0) process.stderr.write('No silence is active.\n');
  const lines = active.map((one) =>
    [
      one.id,
      `until ${utc(one.endsAt)}`,
      describeMatchers(one),
      `mutes ${counted(one.mutes ?? 0, 'alert')}`,
      one.comment,
    ].join('  '),
  );
  return print(flags, active, lines);
}

export async function expire(flags: SilenceFlags, id: string): Promise<number> {
  const silence = (await callApi(flags.url, `silences/${encodeURIComponent(id)}`, {
    method: 'DELETE',
  })) as SilenceFacts;
  return print(flags, silence, [`Expired ${silence.id}: ${describeMatchers(silence)}`]);
}

function print({ json }: SilenceFlags, facts: object, lines: string[]): number {
  for (const line of json ? [printableJson(JSON.stringify(facts, null, 2))] : lines.map(printable))
    process.stdout.write(`${line}\n`);
  return 0;
}
