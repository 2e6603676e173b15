import { PORTS, type Service } from '../../afs/ports.js';
import { fileServers, serverName } from '../../cell/cell.js';
import { crashesOn } from '../../cell/crashes.js';
import { hasMajority } from '../../cell/databases.js';
import { counted, formatDuration, listed } from '../../text/format.js';
import { commandLine, type Diagnoser } from './case.js';
import { confirmedDisagreements, lostEntries } from '../../cell/probe-results.js';

/** In seconds. A smaller skew may come merely from reading the clock in whole seconds. */
const NOTABLE_SKEW = 2;

export const diagnoseQuorum: Diagnoser = ({ labels, report: { cell } }) => {
  const service = labels.service as Service;
  const databases = [...cell.servers.values()].filter(({ services }) => services.has(service));
  const facts = databases.map(({ name, up, ubik }) => {
    const status = up.get(service) === false ? undefined : ubik.get(service)?.value;
    if (!status) return up.get(service) === false ? `${name} does not answer.` : `${name} could not be read.`;
    const { isSyncSite, hasQuorum, syncHost, clockSkewSeconds } = status;
    let role = syncHost === undefined ? 'knows no sync site' : `votes for ${serverName(cell, syncHost)}`;
    if (isSyncSite) role = hasQuorum ? 'is the sync site' : 'is the sync site, still recovering';
    if (isSyncSite && !hasMajority(status)) role = 'is the sync site, with no more than half of the servers up';
    if (labels.alertname === 'AFSDatabaseDiverged') role += `, and has version ${status.version.join('.')}`;
    const skew = Math.abs(clockSkewSeconds);
    return `${name} ${role}${skew >= NOTABLE_SKEW ? `; its clock is ${formatDuration(skew)} off` : ''}.`;
  });
  return { facts, commands: databases.map(({ host }) => `udebug ${host} ${PORTS[service]}`) };
};

export const diagnoseLostVldb: Diagnoser = ({ report: { cell } }) => {
  const listings = fileServers(cell).flatMap((server) => [...server.listings.values()]);
  const volumes = listings.reduce((sum, listing) => sum + listing.volumes.size, 0);
  const names = lostEntries(cell)?.names;
  return {
    facts: [
      ...(names ? [`It has no entry for any of ${listed(names)}.`] : []),
      ...confirmedDisagreements(cell).map(({ name, isListed }) =>
        isListed
          ? `It lists ${name}, and a lookup does not find it.`
          : `A lookup finds volume ${name}, and its listing lacks it.`,
      ),
      ...(cell.vldb ? [`Its listing has ${counted(cell.vldb.value.size, 'entry', 'entries')}.`] : []),
      `The file servers list ${counted(volumes, 'volume')}, counting backups and replicas.`,
    ],
  };
};

export const diagnoseProcess: Diagnoser = ({ labels, report, server }) => {
  const instance = server?.instances?.value.find(({ name }) => name === labels.process);
  if (!server || !instance) return {};
  // The sentence about a crash already names its core file.
  const hasCrashed = crashesOn(report.cell, server).some(({ process }) => process === instance.name);
  return {
    facts: [`bos says: ${instance.status}.`, ...(instance.coreFile && !hasCrashed ? ['It has left a core file.'] : [])],
  };
};

export const diagnoseClock: Diagnoser = ({ report, server }) => {
  if (!server) return {};
  const database = server.ubik.get('vlserver')?.value.clockSkewSeconds;
  const skew = database ?? server.performance.at(-1)?.value.clockSkew;
  const facts =
    skew === undefined ? [] : [`Its clock is ${formatDuration(Math.abs(skew))} ${skew > 0 ? 'ahead' : 'behind'}.`];
  if (database !== undefined) return { facts };
  return { facts, commands: [commandLine(report, 'bos', 'status', '-server', server.name, '-long')] };
};

export const diagnoseCollector: Diagnoser = ({ labels, report, server }) => {
  const failure = (server ?? report.cell).runs.get(labels.collector ?? '')?.failure;
  if (!failure) return {};
  return {
    facts: [`${failure.reason}: ${failure.message}`],
    commands: failure.command === undefined ? [] : [failure.command],
  };
};
