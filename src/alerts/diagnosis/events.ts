import { accessReadings, ADMINISTRATORS, type Joining, joinings } from '../../cell/access.js';
import type { Server } from '../../cell/cell.js';
import { nameOf } from '../../checks/availability.js';
import { misconfigurations } from '../../checks/differences.js';
import { DAY, HOUR, now } from '../../clock.js';
import { traitsOfKind } from '../../logs/event-kinds.js';
import { formatDuration, listed, printable, shellWord } from '../../text/format.js';
import { commandLine, type Diagnoser } from './case.js';
import { eventsIn, quoted } from './quotes.js';

const MOST_NAMED = 10;
const MOST_QUOTED = 6;
/** A command takes a log's name from here, and never from what a follower has said. */
const LOGS_OF_LOSSES = ['SalsrvLog', 'SalvageLog', 'VolserLog'];

/** An open server wants no token, and bos would fail for want of one unless it is told so. */
export function endNoauthLine({ name }: Server): string {
  return `bos setauth -server ${shellWord(name)} -authrequired on -noauth`;
}

export const diagnoseInsecure: Diagnoser = ({ labels, report, server }) => {
  if (!server) return {};
  if (labels.severity === 'critical') {
    const age = formatDuration(now() - (accessReadings.reading(server)?.at ?? now()));
    return {
      facts: [
        `${age} ago its bosserver took a caller with no token for an administrator. Anyone who can reach it can read its keys and run commands as root.`,
        'If strangers could reach it, change the keys of the cell, and check its UserList and its bos instances.',
      ],
      commands: [endNoauthLine(server), commandLine(report, 'bos', 'listusers', '-server', server.name)],
    };
  }
  const lines = eventsIn([server], Date.now() / 1000 - HOUR).filter(
    ({ event }) => traitsOfKind(event.kind).topic === 'access',
  );
  return {
    facts: [
      'bos reports inappropriate access on server directories. It checks the key files, the UserList and their folders.',
      ...quoted(report.cell, lines, MOST_QUOTED),
    ],
  };
};

export const diagnoseAdministrators: Diagnoser = ({ report, server }) => {
  const all = joinings(report.cell);
  const here = all.filter((one) => one.server === server);
  const latest = here.filter(({ at }) => (here.at(-1)?.at ?? 0) - at < HOUR).slice(-MOST_NAMED);
  const listOf = (one: Joining): string => (one.server ? `the UserList on ${one.server.name}` : ADMINISTRATORS);
  return {
    facts: latest.map(({ name, at }) => {
      const lists = all.filter((one) => one.name === name && Math.abs(one.at - at) < HOUR).map(listOf);
      return printable(`${name} was first seen ${formatDuration(now() - at)} ago, in ${listed(lists)}.`);
    }),
    commands: [
      server
        ? commandLine(report, 'bos', 'listusers', '-server', server.name)
        : commandLine(report, 'pts', 'membership', '-nameorid', ADMINISTRATORS),
    ],
  };
};

export const diagnoseMisconfigured: Diagnoser = ({ labels, report, server }) => {
  const found = misconfigurations(report.cell).find((one) => one.server === server && one.setting === labels.setting);
  if (!found) return {};
  const { has, expected, setting } = found;
  if (setting === 'cell_name') {
    return { facts: [printable(`Its ThisCell says ${has.join()}, and the other servers' says ${expected.join()}.`)] };
  }
  const [extra, lacking] = [has.filter((one) => !expected.includes(one)), expected.filter((one) => !has.includes(one))];
  const facts = [
    `Its CellServDB has ${listed(has) || 'no server'}. The cell's database servers are ${listed(expected)}.`,
    ...(extra.length > 0 ? [`If ${listed(extra)} does not answer, a user's first call can wait for it.`] : []),
    ...(lacking.length > 0 ? [`It cannot turn to ${listed(lacking)} when the others are down.`] : []),
  ];
  return { facts: facts.map(printable) };
};

export const diagnoseDataLost: Diagnoser = ({ report, server }) => {
  if (!server) return {};
  const events = eventsIn([server], Date.now() / 1000 - DAY);
  const lastAt = Math.max(...events.flatMap(({ event }) => (traitsOfKind(event.kind).isLoss ? event.at : [])));
  const lately = events.filter(({ event }) => lastAt - event.at < HOUR);
  const losses = lately.filter(({ event }) => traitsOfKind(event.kind).isLoss);
  const ids = new Set(losses.flatMap(({ event }) => event.volumeId ?? []));
  const names = [...ids].map((id) => nameOf(report.cell, server, id).name);
  return {
    facts: [
      ...new Set(losses.map(({ event }) => `${event.summary}.`)),
      ...(names.length > 0 ? [`The volumes are: ${listed(names)}.`] : []),
      ...quoted(report.cell, [...losses, ...lately.filter(({ event }) => event.kind === 'io_error')], MOST_QUOTED),
      ...(losses.some(({ event }) => event.kind === 'data_destroyed')
        ? ["The log itself has the files' names, which the exporter does not keep."]
        : []),
    ].map(printable),
    commands: LOGS_OF_LOSSES.filter((log) => losses.some(({ event }) => event.log === log)).map((log) =>
      commandLine(report, 'bos', 'getlog', '-server', server.name, '-file', log),
    ),
  };
};
