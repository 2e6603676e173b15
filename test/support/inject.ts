import { execa } from 'execa';
import { onTestFinished } from 'vitest';

/** Tampers with a process's system calls on these files. It returns once the fault is in place, with the function that ends it. */
export async function inject(pid: number, calls: string, fault: string, files: string[]) {
  const rules = ['-e', `trace=${calls}`, '-e', `inject=${calls}:${fault}`, ...files.flatMap((one) => ['-P', one])];
  const strace = execa('strace', ['-f', '-o', '/dev/null', ...rules, '-p', String(pid)], { reject: false });
  // strace sees no SIGTERM while it delays a call, and the kernel lets the process go when strace is killed.
  const end = async () => void (strace.kill('SIGKILL'), await strace);
  onTestFinished(end);
  const attached = new Promise<void>((resolve) =>
    strace.stderr.on('data', (text) => /attached/.test(text) && resolve()),
  );
  const failure = await Promise.race([attached, strace]);
  if (failure) throw new Error(`strace did not attach: ${failure.stderr}`);
  return end;
}
