import type { Tool } from '../../src/afs/tools.js';
import type { Access } from '../../src/afs/runner/run.js';

const TOOLS: Tool[] = ['vos', 'rxdebug', 'bos', 'udebug', 'xstat_fs_test', 'volscan', 'volinfo'];

/** Unauthenticated access, with each tool run by the words that `words` gives for it. */
export function accessBy(words: (tool: Tool) => string[], rest: Partial<Access> = {}): Access {
  const commands = Object.fromEntries(TOOLS.map((tool) => [tool, words(tool)])) as Access['commands'];
  return { commands, auth: 'noauth', encrypt: false, ...rest };
}
