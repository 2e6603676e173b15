import type { Lab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';

/** Keeps a volume busy in an idle SetFlags transaction until `end`, however long the test takes to see it. */
export async function holdBusy(lab: Lab, server: number, partition: string, volume: string) {
  const site = [lab.host(server), partition, volume];
  const holder = lab.spawn('--localauth', 'vos', 'offline', ...site, '-busy', '-sleep', 500, '-localauth');
  const ask = () => lab.run('--localauth', 'env', 'TZ=UTC', 'vos', 'status', lab.host(server), '-localauth');
  const status = await waitFor(ask, { until: (text) => text.includes('SetFlags') });
  const [, id, created] = /transaction: (\d+) +created: (.*)\n(?:.+\n){1,3}volume: .*SetFlags/.exec(status)!;
  let ending: Promise<void> | undefined;
  /** Its vos goes, and the transaction stays. */
  const abandon = async () => {
    holder.kill();
    await holder;
  };
  const end = async () => {
    await abandon();
    await lab.vos('endtrans', lab.host(server), id!);
  };
  return { id: id!, created: Date.parse(`${created} UTC`) / 1000, abandon, end: () => (ending ??= end()) };
}
