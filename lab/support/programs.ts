import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export function findProgram(name: string): string | undefined {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((dir) => join(dir, name))
    .find((path) => existsSync(path));
}

/** Why these programs cannot all run here, if so. */
export function whyMissing(...names: string[]): string | undefined {
  const missing = names.find((name) => !findProgram(name));
  return missing && `${missing} is missing: ${process.env.WITH_TOOLS_PROBLEM ?? 'run under lab/with-tools'}`;
}
