import { bosHosts, bosNoauth, bosRestartTimes, bosRestricted, bosUsers, isOpen } from '../afs/parsers/bos-settings.js';
import type { Answer, Command } from '../afs/command.js';
import type { Failure } from '../afs/failure.js';
import { readAdministrators } from '../afs/rx/administrators.js';
import { type AccessReading, accessReadings, ADMINISTRATORS, administratorsOf, userListOf } from '../cell/access.js';
import { noteSighting } from '../cell/sightings.js';
import { MINUTE } from '../clock.js';
import type { ServerCollector, ServerPoll } from './collector.js';

/** Asks who may do what. A site may refuse any of these questions, so only silence is a failure. */
export const access: ServerCollector<'access'> = {
  name: 'access',
  // A site that has turned `bos` off has no way to the bosservers.
  defaults: ({ bos }) => ({ interval: 5 * MINUTE, timeout: bos.timeout, ...(!bos.enabled && { enabled: false }) }),
  tool: 'bos',
  scope: 'server',
  services: ['bosserver'],
  appliesTo: ({ services }) => services.has('bosserver') || services.has('ptserver'),
  async collect(poll) {
    const { server, poller } = poll;
    const [administrators, { silence, ...told }] = await Promise.all([askPtserver(poll), askBosserver(poll)]);
    if (silence && told.noauth === undefined) return silence;
    const earlierCellHosts = accessReadings.get(server)?.cellHosts ?? told.cellHosts;
    accessReadings.set(server, { ...told, administrators, earlierCellHosts });
    if (told.userList) noteSighting(poller.cell, userListOf(server), told.userList, poller.context);
    if (administrators) noteSighting(poller.cell, ADMINISTRATORS, administratorsOf(poller.cell) ?? [], poller.context);
    return silence;
  },
  forget: (server, cutoff) => accessReadings.forget(server, cutoff),
};

async function askBosserver({ server, ask }: ServerPoll): Promise<AccessReading & { silence?: Failure }> {
  if (!server.services.has('bosserver')) return {};
  let silence: Failure | undefined;
  async function answerTo<T>(command: (host: string) => Command<T>): Promise<Answer<T>> {
    if (silence) return { ok: false, failure: silence };
    const answer = await ask('bosserver', command);
    if (!answer.ok && ['timeout', 'unreachable'].includes(answer.failure.reason)) silence = answer.failure;
    return answer;
  }
  const valueOf = <T>(answer: Answer<T>): T | undefined => (answer.ok ? answer.value : undefined);
  const told = {
    noauth: isOpen(await answerTo(bosNoauth)),
    userList: valueOf(await answerTo(bosUsers)),
    cellHosts: valueOf(await answerTo(bosHosts)),
    restartTimes: valueOf(await answerTo(bosRestartTimes)),
    restricted: valueOf(await answerTo(bosRestricted)),
  };
  return { ...told, silence };
}

async function askPtserver({ server, poller: { context } }: ServerPoll): Promise<string[] | undefined> {
  // One reading has nothing to compare the members with.
  if (context.once || !server.services.has('ptserver') || server.up.get('ptserver') === false) return undefined;
  if (!server.addresses.includes(server.host)) return undefined;
  return readAdministrators(context.rx, server.host, context.config().collectors.access.timeout);
}
