// How a place relates to users and to alerts. Nothing here knows the name of an alert.
import type { Labels } from '../../lab/support/scrape.js';
import type { Place, SceneRecord, User } from './record.js';

type Cell = Pick<SceneRecord, 'databases' | 'addresses' | 'volumes'>;
export interface Said {
  labels: Labels;
  annotations: Labels;
}

const DATABASE_WORDS = {
  vlserver: /vlserver|VLDB|volume location/i,
  ptserver: /ptserver|protection (server|database)/i,
};
const OWN_LINK = /link of the exporter|exporter's (own )?(link|network)/i;

const isDatabase = (service?: string) => service !== undefined && service in DATABASE_WORDS;
const isWholeCell = (place: Place) => Object.keys(place).length === 0;
const isMachine = ({ server, service, partition, volume }: Place) =>
  Boolean(server && !service && !partition && !volume);
export const isRootVolume = (volume?: string) => volume === 'root.afs' || volume === 'root.cell';

export function describe(place: Place): string {
  if (place.exporter) return "the exporter's link";
  return [place.server, place.service, place.partition, place.volume].filter(Boolean).join(' ') || 'the whole cell';
}

/** Whether a fault there can hurt this user. */
export function reaches(place: Place, user: User, { databases }: Cell): boolean {
  if (place.exporter) return false;
  if (isWholeCell(place) || isDatabase(place.service) || (isMachine(place) && place.server === databases)) return true;
  if (isRootVolume(place.volume)) return !place.server;
  if (place.volume) return user.volume === place.volume;
  return user.server === place.server && (!place.partition || user.partition === place.partition);
}

/** Whether what the alert is about is the place, holds it, or lies within it. Any other alert blames something else. */
export function concerns({ labels, annotations }: Said, place: Place, cell: Cell): boolean {
  const summary = annotations.summary ?? '';
  const servers = serversIn(labels.server || summary, cell);
  const [volume] = volumesIn([labels.volume, labels.id].join(' '), cell);
  if (isWholeCell(place)) return true;
  if (place.exporter) return !labels.server && !labels.volume && !labels.service;
  if (servers.length === 0 && OWN_LINK.test(summary)) return false;
  if (place.volume && volume) return volume === place.volume;

  const homes = place.server ? [place.server] : cell.volumes[place.volume].servers;
  const named = servers.length === 0 && volume ? cell.volumes[volume].servers : servers;
  if (named.length > 0 && !named.some((server) => homes.includes(server))) return false;
  if (isDatabase(labels.service))
    return isMachine(place) ? place.server === cell.databases : labels.service === place.service;
  // The file server on the databases' machine is not at fault when a database is.
  if (isDatabase(place.service)) return !labels.service && !labels.partition && !volume;
  return !place.partition || !labels.partition || labels.partition === place.partition;
}

/** Whether its labels or its own words say where to look. Commands and links do not count. */
export function names(said: Said, place: Place, cell: Cell): boolean {
  if (!concerns(said, place, cell)) return false;
  const { summary, description, diagnosis } = said.annotations;
  const text = [...Object.values(said.labels), summary, description, diagnosis].join('\n');
  if (place.volume) return volumesIn(text, cell).includes(place.volume);
  if (isDatabase(place.service)) return DATABASE_WORDS[place.service].test(text);
  if (place.server && !serversIn(text, cell).includes(place.server)) return false;
  return !place.partition || hasWord(text, place.partition);
}

function serversIn(text: string, { addresses }: Cell): string[] {
  return Object.keys(addresses).filter((server) => [server, ...addresses[server]].some((word) => hasWord(text, word)));
}

/** A volume's clones have the next two ids, unless a volume that was made at the same moment has taken them. */
function volumesIn(text: string, { volumes }: Cell): string[] {
  const taken = Object.values(volumes).map(({ id }) => id);
  const idsOf = (id: number) => [id, ...[id + 1, id + 2].filter((clone) => !taken.includes(clone))];
  return Object.keys(volumes).filter((name) =>
    [name, ...idsOf(volumes[name].id).map(String)].some((word) => hasWord(text, word)),
  );
}

function hasWord(text: string, word: string): boolean {
  return new RegExp(`(?<!\\w)${word.replaceAll('.', '\\.')}(?!\\w)`).test(text);
}
