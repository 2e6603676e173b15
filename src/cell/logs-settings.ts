import * as z from 'zod';
import { pathFrom, text } from '../config/values.js';

const EXAMPLE = "such as 'http://{server}:17001'";

/** Where each server's `afs-exporter logs` serves. */
export interface LogsAddress {
  /** `{server}` stands for the server's name, and `{address}` for its address. */
  template: string;
  /** Whether whoever reads this process's answers may see users' names. Without it they may not. */
  mayShowUsers?: () => boolean;
}

const logsUrl = z.unknown().transform((input, context): LogsAddress => {
  const template = typeof input === 'string' ? input.trim() : '';
  const fault = faultIn(template);
  if (fault === undefined) return { template };
  // What was written is left out of the error, since it may hold a password.
  context.issues.push({ code: 'custom', input: undefined, message: fault });
  return z.NEVER;
});

function faultIn(template: string): string | undefined {
  const sample = urlFor({ template }, { name: 'fs1.example.org', host: '192.0.2.1' });
  if (!/^https?:\/\/[^\s{}?#]+$/i.test(sample) || !URL.canParse(sample)) return `expected a URL in quotes, ${EXAMPLE}`;
  const { username, password } = new URL(sample);
  if (username || password) return 'give the user and the password under logs_basic_auth, not in the URL';
  return sample === template ? `each server has logs of its own, so the URL needs {server}, ${EXAMPLE}` : undefined;
}

export function urlFor({ template }: LogsAddress, { name, host }: { name: string; host: string }): string {
  return template.replaceAll('{server}', () => name).replaceAll('{address}', () => host);
}

/** The keys of a cell. The files are read at each poll, so a new password needs no reload. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type derives from it
export function logsKeys(baseDir: string) {
  const path = pathFrom(baseDir);
  const password = z.string({ error: 'must be text: put it in quotes' });
  return {
    logs_url: logsUrl.optional(),
    logs_basic_auth: z
      .strictObject({ username: text, password: password.optional(), password_file: path.optional() })
      .superRefine((given, context) => {
        if ((given.password === undefined) !== (given.password_file === undefined)) return;
        context.issues.push({ code: 'custom', input: undefined, message: 'give one of password and password_file' });
      })
      .optional(),
    logs_ca_file: path.optional(),
  };
}

export function showingUsers<Cell extends { logs_url?: LogsAddress }>(cell: Cell, mayShowUsers: () => boolean): Cell {
  return cell.logs_url ? { ...cell, logs_url: { ...cell.logs_url, mayShowUsers } } : cell;
}
