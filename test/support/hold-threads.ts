import { execa } from 'execa';
import { onTestFinished } from 'vitest';
import type { Lab } from '../../lab/support/lab.js';

const READS = 'pread64,preadv,preadv2';

/**
 * Stops a file server's reads of files while 20 clients read a volume that has data, so that calls wait for a thread. Unlike with `lab.block`,
 * the databases stay well. Gives the function that ends it.
 */
export async function holdThreads(lab: Lab, server: number, volumeId: number) {
  const data = ['-type', 'f', '-path', '*/AFSIDat/*', '-not', '-path', '*/special/*'];
  const files = (await lab.on(server, 'find', '/vicepa', '/vicepb', '/vicepc', ...data)).split('\n').filter(Boolean);
  const rules = [
    '-e',
    `trace=${READS}`,
    '-e',
    `inject=${READS}:delay_enter=300s`,
    ...files.flatMap((one) => ['-P', one]),
  ];
  const pid = String(await lab.pid(server, 'dafileserver'));
  const strace = execa('strace', ['-f', '-o', '/dev/null', ...rules, '-p', pid], { reject: false });
  await Promise.race([new Promise((attached) => strace.stderr.once('data', attached)), strace]);
  const clients = Array.from({ length: 20 }, () =>
    lab.spawn('afsio', 'fidread', '-fid', `${volumeId}.2.1`, '-cell', lab.name),
  );
  const end = async () => {
    strace.kill('SIGKILL');
    await Promise.allSettled([strace, ...clients]);
  };
  onTestFinished(end);
  return end;
}
