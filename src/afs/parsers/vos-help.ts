import type { Command } from '../command.js';

/** The flags that this build's `vos listvol` takes. */
export function vosHelp(): Command<Set<string>> {
  return {
    tool: 'vos',
    args: ['listvol', '-help'],
    offline: true,
    parser() {
      const flags = new Set<string>();
      return {
        line(line) {
          for (const [flag] of line.matchAll(/(?<=\[|listvol )-[a-z]+/g)) flags.add(flag);
        },
        // The usage ends with [-help].
        end: () => (flags.has('-help') ? { value: flags } : { problem: 'it holds no whole usage' }),
      };
    },
  };
}
