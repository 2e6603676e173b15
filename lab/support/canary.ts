import { execa } from 'execa';
import { canaryDump } from '../../src/afs/rx/canary-dump.js';
import type { Lab } from './lab.js';

/** Makes a canary volume as `doctor`'s commands do, and gives its id. `rights` are those of system:anyuser. */
export async function createCanary(lab: Lab, name: string, server: number, partition: string, rights?: string) {
  const [file, ...prefix] = lab.prefix('localauth');
  const restore = ['vos', 'restore', lab.host(server), partition, name, '-overwrite', 'abort', '-localauth'];
  const input = canaryDump(Math.floor(Date.now() / 1000), rights);
  const { stdout } = await execa(file!, [...prefix, ...restore], { input });
  return Number(/ Id (\d+)/.exec(stdout)![1]);
}
