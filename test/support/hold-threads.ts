import { execa } from 'execa';
import { onTestFinished } from 'vitest';
import type { Lab } from '../../lab/support/lab.js';

const READS = 'pread64,preadv,preadv2';

/**
 * Stops a file server's disks while 20 clients read a volume, so that calls wait for a thread. Unlike with `lab.block`,
 * the databases stay well. Gives the function that ends it.
 */
export async function holdThreads(lab: Lab, server: number, volumeId: number) {
  const rules = ['-e', `trace=${READS}`, '-e', `inject=${READS}:delay_enter=300s`];
  const pid = String(await lab.pid(server, 'dafileserver'));
  const strace = execa('strace', ['-f', '-o', '/dev/null', ...rules, '-p', pid], { reject: false });
  await Promise.race([new Promise((attached) => strace.stderr.once('data', attached)), strace]);
  const clients = Array.from({ length: 20 }, () =>
    lab.spawn('afsio', 'fidread', '-fid', `${volumeId}.1.1`, '-cell', lab.name),
  );
  const end = async () => {
    strace.kill('SIGKILL');
    await Promise.allSettled([strace, ...clients]);
  };
  onTestFinished(end);
  return end;
}
