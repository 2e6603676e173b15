import { expect, onTestFinished, vi } from 'vitest';
import { Agent } from '../../src/app/agent.js';
import { stateFile } from '../../src/app/config.js';
import { alertingSchema } from '../../src/app/schema.js';
import { setVolumes, smallCell } from '../alerts/diagnosis/fixtures.js';
import { volume } from '../cell/volumes.js';
import { recordingLog, startHttp, tempDir } from '../notify/fixtures.js';

const AT_ONCE = { AFSPartitionFull: { for: '0s' }, AFSServerDown: { for: '0s' } };
const RELOADS = { succeeded: 0, failed: 0, lastSucceeded: true, loadedAt: 0 };

export function startAgent(
  dir: string,
  reports: () => ReturnType<typeof smallCell>['report'][],
  written: object,
  origin = {},
) {
  const { lines, log } = recordingLog();
  const settings = (keys: object) => alertingSchema('/').parse({ group_wait: '0s', alerts: AT_ONCE, ...keys });
  const lookCloser = vi.fn();
  const agent: Agent = new Agent(settings(written), {
    stateFile: (what) => stateFile({ state_dir: dir }, what, { number: 1, of: 1 }),
    reports,
    status: () => ({ ...agent.status(), version: '0', children: { running: 0, started: 0 }, reloads: RELOADS }),
    lookCloser,
    origin,
    log,
  });
  onTestFinished(() => agent.stop());
  return { agent, lines, lookCloser, reload: (keys: object) => agent.configure(settings({ ...written, ...keys })) };
}

export async function watchCell(written: object = {}) {
  const world = smallCell();
  const [receiver, dir] = await Promise.all([startHttp(), tempDir()]);
  const receivers = [{ type: 'webhook', url: receiver.url }];
  setVolumes(world.fs1, [volume(1)]);
  const start = (origin = {}) => startAgent(dir, () => [world.report], { receivers, ...written }, origin);
  const told = () => receiver.accepted.map(({ status, groupLabels }) => `${status} ${groupLabels.severity}`);
  return {
    ...world,
    dir,
    receiver,
    start,
    told,
    isTold: (...all: string[]) => expect.poll(told, { timeout: 30_000 }).toEqual(all),
  };
}
