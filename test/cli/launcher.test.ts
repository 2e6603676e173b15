import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { startExporter } from '../../lab/support/exporter.js';
import { waitFor } from '../../lab/support/wait-for.js';

test.each(['SIGTERM', 'SIGKILL'] as const)(
  'the exporter polls through its launcher, which ends at %s',
  async (signal) => {
    const simulator = startSimulator(generateCell({ servers: 2 }));
    onTestFinished(simulator.stop);
    simulator.setFault('127.2.0.2', { kind: 'silent' }, 'partinfo');
    const exporter = await startExporter({
      config: { ...simulator.config, collectors: { partinfo: { timeout: '5m' } } },
    });
    onTestFinished(async () => void (await exporter.stop()));
    await waitFor(async () => (await exporter.metrics()).all('afs_partition_size_bytes').length === 3);

    const ps = async (pid: number, field: string) =>
      (await execa('ps', ['-o', `${field}=`, `${pid}`], { reject: false })).stdout;
    const isHanging = ({ command, server, end }) => command === 'partinfo' && server === '127.2.0.2' && !end;
    const tool = await waitFor(() => simulator.calls().find(isHanging));
    const launcher = Number(await ps(tool.pid, 'ppid'));
    expect(await ps(launcher, 'args')).toMatch(/launcher\.js$/);

    exporter.signal(signal);
    for (const pid of [tool.pid, launcher])
      await expect.poll(() => ps(pid, 'stat'), { timeout: 10_000 }).toMatch(/^(Z.*)?$/);
  },
);
