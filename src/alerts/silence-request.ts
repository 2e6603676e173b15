import { partitionName } from '../afs/partition.js';
import type { Cell } from '../cell/cell.js';
import { entryName } from '../cell/vldb-table.js';
import { DAY } from '../clock.js';
import { duration } from '../config/values.js';
import { listed } from '../text/format.js';
import { InputError, quote } from '../text/input-error.js';
import { nearest } from '../text/nearest.js';
import type { Alert } from './alert.js';
import { alertNamed } from './catalogue/index.js';
import { MATCHERS, type Matchers } from './silence.js';

export const LONGEST_COMMENT = 500;
const LONGEST_DAYS = 30;
const LONGEST_NAME = 255;
const FIELDS = [...MATCHERS, 'duration', 'comment'];

export interface SilenceRequest extends Matchers {
  comment: string;
  seconds: number;
}

/** Checks what a person asked for against what is known, since a silence with a slip in it would mute nothing. */
export function readSilenceRequest(body: unknown, cells: Cell[], firing: readonly Alert[]): SilenceRequest {
  const { duration: written, comment = '', ...given } = readFields(body);
  if (MATCHERS.every((key) => given[key] === undefined)) {
    throw new InputError(`say what to silence: give one or more of ${MATCHERS.join(', ')}`);
  }
  const seconds = duration.safeParse(written).data ?? 0;
  if (seconds < 1 || seconds > LONGEST_DAYS * DAY) {
    throw new InputError(
      `duration: expected 1s to ${LONGEST_DAYS}d, with its unit, such as 2h; got ${quote(written ?? '')}`,
    );
  }
  if (comment === '') throw new InputError('comment: say why, for whoever is on call next');

  const cell = given.cell?.toLowerCase();
  const chosen = cells.filter(({ name }) => (cell ?? name) === name);
  if (chosen.length === 0)
    throw unknown(
      'cell',
      cell ?? '',
      cells.map(({ name }) => name),
    );
  const spec = given.alert === undefined ? undefined : alertNamed(given.alert);
  const foreign = MATCHERS.slice(1).find((key) => spec && given[key] !== undefined && !spec.labels.includes(key));
  if (spec && foreign)
    throw new InputError(`${spec.name} has no ${foreign}, so this would mute nothing; leave ${foreign} out`);
  const inAlerts = (label: string): string[] => [...new Set(firing.flatMap(({ labels }) => labels[label] ?? []))];
  const server = given.server && readServer(given.server, chosen, inAlerts('server'));
  const partition = given.partition && readPartition(given.partition, chosen, server, inAlerts('partition'));
  const volume = given.volume && readVolume(given.volume, chosen, inAlerts('volume'));
  return { alert: spec?.name, cell, server, partition, volume, comment, seconds };
}

function readFields(body: unknown): Partial<Record<string, string>> {
  if (typeof body !== 'object' || body === null || Array.isArray(body)) {
    throw new InputError(`expected a JSON object with ${FIELDS.join(', ')}`);
  }
  const fields = Object.entries(body).flatMap(([key, value]: [string, unknown]): [string, string][] => {
    if (!FIELDS.includes(key)) throw unknown('field', key, FIELDS);
    if (value === null) return [];
    if (typeof value !== 'string') throw new InputError(`${key}: expected text, in quotes`);
    const longest = key === 'comment' ? LONGEST_COMMENT : LONGEST_NAME;
    if (value.length > longest) throw new InputError(`${key}: this is over the limit of ${longest} characters`);
    // An unset variable in a script must not widen the silence.
    if (value.trim() === '' && key !== 'comment') throw new InputError(`${key} is empty; give it, or leave it out`);
    return [[key, value.trim()]];
  });
  return Object.fromEntries(fields);
}

/** The label of the server that goes by this name or address. */
export function readServer(host: string, cells: Cell[], alsoKnown: string[] = []): string {
  const wanted = host.toLowerCase().replace(/\.$/, '');
  const found = cells.flatMap(({ servers, aliases }) => servers.get(wanted) ?? aliases.get(wanted) ?? []);
  const names = [...new Set(found.map(({ name }) => name))];
  if (names.length > 1) throw new InputError(`${quote(host)} may be ${names.join(' or ')}; give its whole name`);
  const name = names[0] ?? alsoKnown.find((one) => one === wanted);
  if (name !== undefined) return name;
  const all = cells.flatMap(({ servers }) => [...servers.keys()]);
  throw unknown(
    'server',
    host,
    all,
    cells.flatMap(({ aliases }) => [...aliases.keys()]),
  );
}

function readPartition(text: string, cells: Cell[], server: string | undefined, inAlerts: string[]): string {
  const partition = partitionName(text);
  if (partition === undefined) throw new InputError(`partition: expected one such as /vicepa, got ${quote(text)}`);
  const servers = cells.flatMap((cell) => [...cell.servers.values()]).filter(({ name }) => (server ?? name) === name);
  const known = [...new Set(servers.flatMap(({ space, availability }) => [...space.keys(), ...availability.keys()]))];
  // The partitions of a server that is down are not known, so any partition's name is accepted for it.
  const isSure =
    servers.every(({ space, services }) => space.size > 0 || !services.has('fileserver')) && known.length > 0;
  if (isSure && ![...known, ...inAlerts].includes(partition)) throw unknown('partition', partition, known, []);
  return partition;
}

function readVolume(name: string, cells: Cell[], inAlerts: string[]): string {
  if (inAlerts.includes(name) || cells.some(({ vldb }) => !vldb || vldb.value.named(entryName(name)))) return name;
  const byId = /^\d{1,10}$/.test(name) ? cells.flatMap(({ vldb }) => vldb?.value.find(Number(name)) ?? []) : [];
  const meant = byId[0]?.name ?? nearest(name, inAlerts);
  throw new InputError(`no volume is called ${quote(name)}; ${meant ? `did you mean ${meant}?` : 'case counts'}`);
}

function unknown(what: string, written: string, all: string[], candidates = all): InputError {
  const meant = nearest(written, candidates);
  const cure = meant
    ? `did you mean ${meant}?`
    : all.length > 0
      ? `there are ${listed(all)}`
      : 'none has been found yet';
  return new InputError(`no ${what} is called ${quote(written)}; ${cure}`);
}
