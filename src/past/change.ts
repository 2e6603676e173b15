import * as z from 'zod';
import { counted, formatBytes, formatCount } from '../text/format.js';

export const CHANGE_KINDS = [
  'created',
  'deleted',
  'renamed',
  'moved',
  'restored',
  'quota',
  'shrunk',
  'replica_added',
  'replica_removed',
  'server_added',
  'server_removed',
] as const;

export type ChangeKind = (typeof CHANGE_KINDS)[number];

/** By the system clock. */
export const wallSeconds = z.number().min(0).max(1e11);

export const changeSchema = z.object({
  /** It rises with each change of one log. */
  number: z.number(),
  kind: z.enum(CHANGE_KINDS),
  /** When it was found, and when things were last seen as they were before. */
  at: wallSeconds,
  after: wallSeconds.optional(),
  volume: z.string().optional(),
  id: z.number().optional(),
  server: z.string().optional(),
  partition: z.string().optional(),
  /** Names, sites such as `fs1:/vicepa`, bytes of quota, or counts of files. */
  from: z.union([z.string(), z.number()]).optional(),
  to: z.union([z.string(), z.number()]).optional(),
  usedBytes: z.number().optional(),
  files: z.number().optional(),
  /** Who made it, by the audit logs: the addresses alone, and the same with users' names if those were known. */
  by: z.string().optional(),
  byName: z.string().optional(),
  /** It is part of the demo's past. */
  madeUp: z.boolean().optional(),
});

/** One act of an administrator, or one sudden loss of files. */
export type Change = z.output<typeof changeSchema>;

export type Maker = Required<Pick<Change, 'by'>> & Pick<Change, 'byName'>;

/** What happened, as the rest of a sentence that begins with the volume's name or the server's. */
export function changeWords(change: Omit<Change, 'number' | 'at' | 'after'>): string {
  const { kind, server = '', partition = '', from = '', to = '', usedBytes, files } = change;
  const site = `${server}:${partition}`;
  const quota = (bytes: string | number): string => (bytes ? formatBytes(Number(bytes)) : 'unlimited');
  const inFiles = files === undefined ? '' : ` in ${counted(files, 'file')}`;
  const size = usedBytes === undefined ? '' : `, with ${formatBytes(usedBytes)}${inFiles}`;
  const words: Record<ChangeKind, () => string> = {
    created: () => `was created on ${site}`,
    deleted: () => `was deleted from ${site}${size}`,
    renamed: () => `was renamed from ${from} to ${to}`,
    moved: () => `was moved from ${from} to ${to}`,
    restored: () => `was restored on ${site}${size}${from ? `, in place of the volume on ${from}` : ''}`,
    quota: () => `had its quota changed from ${quota(from)} to ${quota(to)}`,
    shrunk: () => `went from ${formatCount(Number(from))} files to ${formatCount(Number(to))}`,
    replica_added: () => `got a replica on ${site}`,
    replica_removed: () => `lost its replica on ${site}`,
    server_added: () => 'joined the cell',
    server_removed: () => 'left the cell',
  };
  return words[kind]();
}
