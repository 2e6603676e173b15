import type { Verdict } from '../nagios/verdict.js';
import { InputError } from '../text/input-error.js';
import { callApi } from './api-client.js';
import type { Flags } from './flags.js';
import { type CheckFlags, printVerdict, STATUSES } from './plugin-output.js';

/** Prints a running exporter's verdict. It loads nothing of the collectors. */
export async function checkUrl({ cell }: Flags, own: CheckFlags): Promise<number> {
  const { url = '', server, alert, volume, warning, critical, perfdata, timeout } = own;
  const query = new URLSearchParams();
  for (const [key, given] of Object.entries({
    cell,
    server,
    alert,
    volume,
    warning,
    critical,
    perfdata: perfdata && '1',
  })) {
    for (const value of [given].flat()) if (typeof value === 'string') query.append(key, value);
  }
  const verdict = (await callApi(url, `check?${query.toString()}`, { timeout })) as Verdict;
  if (!isVerdict(verdict))
    throw new InputError('the answer holds no verdict; check that --url is that of an afs-exporter');
  // An older exporter passes over the parameter, and judges the whole cell.
  if (volume !== undefined && !verdict.causes)
    throw new InputError('that exporter is too old to judge one volume; upgrade it, or leave out --url');
  return printVerdict(verdict, own);
}

function isVerdict({ status, summary, groups, notes, unread }: Verdict): boolean {
  return STATUSES.includes(status) && typeof summary === 'string' && [groups, notes, unread].every(Array.isArray);
}
