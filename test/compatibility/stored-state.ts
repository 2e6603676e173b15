import { findVolume, type Simulator } from '../../lab/simulator/simulator.js';

/** A receiver is known by its URL, so these never change. */
export const RECEIVERS = { told: { host: '127.77.0.1', port: 15_001 }, owed: { host: '127.77.0.1', port: 15_002 } };

/** The configuration under which a release's state files are written, and opened again. */
export function stateConfig({ config }: Simulator) {
  return {
    cells: [{ ...config.cells[0], backups: [{ name: 'users', prefix: ['user.'] }] }],
    commands: config.commands,
    collectors: { listvol: { interval: '1s', max_share: 0 }, vldb: { interval: '1s' } },
    alerting: {
      group_wait: 0,
      alerts: { AFSPartitionFull: { for: 0 } },
      receivers: Object.entries(RECEIVERS).map(([name, { host, port }]) => ({
        type: 'webhook',
        name,
        url: `http://${host}:${port}/`,
        min_severity: 'critical',
      })),
    },
  };
}

export function setAccesses(simulator: Simulator, accesses: number): void {
  simulator.update((cell) => (findVolume(cell, 'user.elm1').volume.accesses = accesses));
}

/** One is deleted while a release's state is written, and the other before it is opened again. */
export const DELETED = { before: 'user.oak0', meanwhile: 'user.ash2' };

export const ADMIN_API = ['--web.enable-admin-api'];

export async function addSilence({ url }: { url: string }): Promise<void> {
  const body = JSON.stringify({ alert: 'AFSClockSkew', duration: '2h', comment: 'a new time server' });
  const headers = { 'Content-Type': 'application/json' };
  const response = await fetch(`${url}/api/v1/silences`, { method: 'POST', headers, body });
  if (!response.ok) throw new Error(`the silence was refused: ${await response.text()}`);
}
