import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import * as z from 'zod';
import { type Tool, TOOLS } from '../afs/tools.js';
import type { CellSettings } from '../cell/settings.js';
import type { PollSettings } from '../collectors/poller.js';
import { count, list, text } from '../config/values.js';

export interface SchedulerSettings extends PollSettings {
  cells: CellSettings[];
  concurrency: number;
}

export const concurrencySchema = count(1, 1024).default(16);

/** The `commands` section: for any tool, its path after any wrapper. */
export function commandsSchema(baseDir: string): z.ZodType<Partial<Record<Tool, string[]>>> {
  const command = list(text)
    .refine((words) => words.length > 0, 'the list is empty; give the path of the tool, after any wrapper')
    .refine(
      ([first = '']) => !/\s/.test(first) || existsSync(resolve(baseDir, first)),
      'no shell splits this into words; write it as a list, such as [sudo, -n, /usr/bin/vos]',
    )
    .transform((words) => words.map((one, at) => (at === 0 && one.includes('/') ? resolve(baseDir, one) : one)))
    .optional();
  return z.strictObject(Object.fromEntries(TOOLS.map((tool) => [tool, command]))).prefault({});
}
