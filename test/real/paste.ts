import { expect } from 'vitest';
import { runExporter } from '../../lab/support/exporter.js';
import type { Lab } from '../../lab/support/lab.js';
import type { Labels } from '../../lab/support/scrape.js';

export const DATA_K = 64;

export interface Problem {
  labels: Labels;
  diagnosis: { facts: string[]; commands: string[] };
}

/** An administrator at a client machine with the cell's key, who runs `check` and pastes what it says into a shell. */
export function administrator(lab: Lab, pasted: string[] = []) {
  const admin = {
    /** For every later run. */
    settings: {} as { cell?: object; alerts?: object; collectors?: object; policy?: string },

    run(...args: string[]) {
      const { cell, alerts, collectors, policy } = admin.settings;
      const config = {
        cells: [{ auth: 'localauth', ...cell, ...(policy && { policy_file: 'policy.ini' }) }],
        collectors,
        alerting: { alerts: { AFSPartitionOvercommitted: { enabled: false }, ...alerts } },
      };
      return runExporter(args, { lab, client: 'localauth', config, files: policy ? { 'policy.ini': policy } : {} });
    },

    async problems(): Promise<Problem[]> {
      const { status, summary, groups } = JSON.parse((await admin.run('check', '--json')).stdout);
      if (groups.length === 0) expect(status, summary).toBe('OK');
      return groups.flatMap(({ alert, problems }) =>
        problems.map((problem) => ({ ...problem, labels: { alertname: alert, ...problem.labels } })),
      );
    },

    async problem(alertname: string, labels: Labels = {}): Promise<Problem> {
      const all = await admin.problems();
      const wanted = expect.objectContaining({ alertname, ...labels });
      expect(all.map((one) => one.labels)).toContainEqual(wanted);
      return all.find((one) => wanted.asymmetricMatch(one.labels));
    },

    /** A line that fails is an error. */
    async paste(lines: string[]) {
      expect(lines).not.toEqual([]);
      for (const line of lines) await lab.run('--localauth', 'env', '-C', lab.dir, 'sh', '-c', line);
      pasted.push(...lines);
    },

    /** No alert is left, and each volume of DATA_K reads back, and can be backed up and released. */
    async expectSound(volumes: string[], dataK = DATA_K) {
      expect((await admin.problems()).map(({ labels }) => labels)).toEqual([]);
      for (const name of volumes) {
        const entry = await lab.vos('listvldb', name);
        await lab.vos('backup', name);
        if (entry.includes('RO Site')) await lab.vos('release', name, '-force');
        for (const [, id] of entry.matchAll(/(?:RWrite|ROnly): (\d+)/g)) {
          const read = await lab.spawn('afsio', 'fidread', '-fid', `${id}.2.1`, '-cell', lab.name);
          expect(read.stdout.length, read.stderr).toBe(dataK * 1024);
        }
      }
    },
  };
  return admin;
}

/** Writes to the file of a volume that `createVolume` gave data, in a later second than anything before. */
export async function edit(lab: Lab, id: number) {
  const script = `sleep 1.1; head -c ${DATA_K}K /dev/zero | afsio fidwrite -vnode ${id}.2.1 -cell ${lab.name} -force`;
  await lab.run('sh', '-c', script);
}

/** Shell text that waits for a file, for three minutes at most. */
export function untilFile(path: string) {
  return `for try in $(seq 1800); do [ -f ${path} ] && break; sleep 0.1; done`;
}

/** Makes a volume on a site such as `1a`, and releases it to the others. */
export async function volumeAt(lab: Lab, name: string, [home, ...replicas]: string[], dataK = DATA_K) {
  const id = await lab.createVolume(name, Number(home[0]), home[1], { dataK, quotaK: 0 });
  for (const site of replicas) await lab.vos('addsite', lab.host(Number(site[0])), site[1], name);
  if (replicas.length > 0) await lab.vos('release', name);
  return id;
}

/** Removes every volume that the VLDB lists, so that the next test has a sound and empty cell. */
export async function removeVolumes(lab: Lab) {
  const entries = await lab.vos('listvldb', '-quiet');
  for (const entry of entries.split(/\n(?=\S)/).filter((text) => text.includes('Site'))) {
    const [name] = entry.trim().split(/\s/);
    for (const [, host, partition, kind] of [...entry.matchAll(/server (\S+) partition (\S+) (R[OW])/g)].reverse()) {
      await lab.vos('remove', host, partition, kind === 'RO' ? `${name}.readonly` : name);
    }
  }
}
