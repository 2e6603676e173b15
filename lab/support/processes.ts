import { readdirSync, readFileSync } from 'node:fs';

/** A file of /proc, or nothing if the process has just ended. */
export function procFile(pid: number, file: string) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** Every process, zombies too. */
export function processes() {
  return readdirSync('/proc')
    .map(Number)
    .filter(Number.isInteger)
    .flatMap((pid) => {
      const [, name, parent] = /\((.*)\) \S (\d+)/.exec(procFile(pid, 'stat')) ?? [];
      return parent === undefined ? [] : { pid, parent: Number(parent), name };
    });
}
