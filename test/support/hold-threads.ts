import { onTestFinished } from 'vitest';
import type { Lab } from '../../lab/support/lab.js';
import { inject } from './inject.js';

const READS = 'pread64,preadv,preadv2';

/**
 * Stops a file server's reads of files while 20 clients read a volume that has data, so that calls wait for a thread. Unlike with `lab.block`,
 * the databases stay well. Gives the function that ends it.
 */
export async function holdThreads(lab: Lab, server: number, volumeId: number) {
  const data = ['-type', 'f', '-path', '*/AFSIDat/*', '-not', '-path', '*/special/*'];
  const files = (await lab.on(server, 'find', '/vicepa', '/vicepb', '/vicepc', ...data)).split('\n').filter(Boolean);
  const release = await inject(await lab.pid(server, 'dafileserver'), READS, 'delay_enter=300s', files);
  const clients = Array.from({ length: 20 }, () =>
    lab.spawn('afsio', 'fidread', '-fid', `${volumeId}.2.1`, '-cell', lab.name),
  );
  const end = async () => {
    await release();
    await Promise.allSettled(clients);
  };
  onTestFinished(end);
  return end;
}
