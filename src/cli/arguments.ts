// What several commands' flags have in common.
import { InvalidArgumentError } from 'commander';
import type { Flags } from './flags.js';

const SIZE_UNITS = 'KMGTP';
export const URL_HELP = "a running exporter's address, with any user; the password may be in AFS_EXPORTER_PASSWORD";

/** A command resolves to its exit status. Each is loaded only when it is run, since start-up time counts under cron. */
export type Action = (flags: Flags) => Promise<number>;

export type Perform = (action: Action) => Promise<void>;

export function collect(value: string, before: string[] | undefined): string[] {
  return [...(before ?? []), value];
}

export function readSize(text: string): number {
  const [, count, unit = ''] = /^(\d+(?:\.\d+)?) ?(?:([KMGTP])(?:I?B)?)?$/.exec(text.toUpperCase()) ?? [];
  if (count === undefined) throw new InvalidArgumentError('Expected a size such as 500M or 10G.');
  return Number(count) * 1024 ** (SIZE_UNITS.indexOf(unit) + 1);
}
