import { counted, formatBytes, formatCount } from '../../text/format.js';
import type { Copy } from '../facts/volume-copies.js';
import type { Match, VolumeSearch } from '../facts/volume-search.js';
import type { VolumeDetail } from '../facts/volume.js';
import { address, type Content, type Html, html, joined } from './html.js';
import type { Page } from './layout.js';
import {
  ago,
  badge,
  command,
  empty,
  idOf,
  pageTitle,
  pairs,
  section,
  serverLink,
  staleMark,
  table,
  type Tone,
  UNKNOWN,
  utc,
} from './parts.js';
import { deletionNotice, pastSection } from './changes.js';
import { inventoryForm, sizeAndQuota } from './inventory.js';
import { problemGroups } from './problems.js';

const KINDS = { rw: 'Read/write', ro: 'Read-only', bk: 'Backup' };
const STATES: Record<Copy['state'], [Tone, string]> = {
  online: ['ok', 'on-line'],
  offline: ['warning', 'off-line'],
  needs_salvage: ['warning', 'needs salvage'],
  busy: ['pending', 'busy'],
  unattachable: ['warning', 'cannot be attached'],
  missing: ['warning', 'not on the partition'],
  unknown: ['unknown', 'not listed'],
};

/** By id where no entry has the name, which another volume may then have too. */
export function matchAddress({ cell, name, id, inVldb }: Match): string {
  return address('volume', { cell, name: inVldb ? name : id });
}

export function searchPage({ q, complete, total, offset, volumes, next }: VolumeSearch, query: URLSearchParams): Page {
  const severalCells = new Set(volumes.map(({ cell }) => cell)).size > 1;
  const rows = volumes.map((match) => {
    const { name, cell, id, inVldb, locked, replicas, home } = match;
    return {
      id: idOf(cell, id, name),
      cells: [
        html`<a href="${matchAddress(match)}">${name}</a> ${severalCells && cell}`,
        home ? siteOf(cell, home) : 'none',
        home && sizeAndQuota(home),
        home?.accessesToday === undefined ? UNKNOWN : formatCount(home.accessesToday),
        replicas,
        [
          home && stateOf(home),
          locked && badge('pending', 'locked'),
          inVldb === false && badge('warning', 'not in the VLDB'),
        ],
      ],
    };
  });
  const link = (id: string, after: string | undefined, words: string): Html =>
    html`<a id="${id}" rel="${id}" href="${address('volumes', { q, cell: query.get('cell') ?? undefined, after })}"
      >${words}</a
    >`;
  const none =
    total > 0
      ? 'There are no more.'
      : html`None was found. Give a part of a name, with no wildcard, or a whole id.
        ${q !== '' && html`If it was deleted or renamed, <a href="${address('changes', { volume: q })}">its changes</a> tell.`}`;
  return {
    title: q ? `Volumes: ${q}` : 'Volumes',
    body: [
      pageTitle(
        'Volumes',
        q ? html`${counted(total, 'match', 'matches')} for <code>${q}</code>` : `${formatCount(total)}, by name`,
      ),
      inventoryForm(query),
      !complete &&
        empty([badge('unknown'), ' The VLDB has not been read, so only the listed partitions were searched.']),
      rows.length > 0
        ? table(['Volume', 'Site', 'Size and quota', 'Accesses today', 'Replicas', 'State'], rows)
        : empty(none),
      rows.length < total &&
        html`<nav id="pager" class="pager" aria-label="Pages">
          ${offset > 0 && link('first', undefined, 'First')}
          <span
            >${rows.length > 0 && `${formatCount(offset + 1)} to ${formatCount(offset + rows.length)} of ${formatCount(total)}`}</span
          >
          ${next !== undefined && link('next', next, 'Next')}
        </nav>`,
    ],
  };
}

export function volumePage(volume: VolumeDetail): Page {
  const { name, cell, vldb, lock, copies, groups, commands, past } = volume;
  const top = [pageTitle(name, ['a volume of ', cell]), deletionNotice(past)];
  if (past?.deleted && copies.length === 0) return { title: name, body: [top, pastSection(volume)] };
  const [home] = copies;
  const rate = home?.accessesPerSecond;
  const onClones = copies.slice(1).reduce((sum, { accessesToday = 0 }) => sum + accessesToday, 0);
  const contents = pairs([
    ['Size and quota', home ? [sizeAndQuota(home), ' ', staleMark(home)] : UNKNOWN],
    ['Files', home?.files === undefined ? UNKNOWN : formatCount(home.files)],
    [
      'Accesses',
      home?.accessesToday === undefined
        ? UNKNOWN
        : [
            `${formatCount(home.accessesToday)} today`,
            rate ? `, lately ${Number(rate.toPrecision(3))} a second` : '',
            onClones > 0 && `; ${formatCount(onClones)} on its other copies`,
          ],
    ],
    ['Last access', past?.isListed && (moment(past.lastAccessAt) ?? 'none that is known')],
    ['Last update', moment(home?.updatedAt)],
    ['Created', moment(home?.createdAt)],
    ['Put on this site', moment(home?.copiedAt)],
  ]);
  const upkeep = pairs([
    ['Group', past?.group && html`<a href="${address('usage', { cell, group: past.group })}">${past.group}</a>`],
    ['Class', classOf(volume)],
    ['Backup', backupOf(volume)],
    ['Release', releaseOf(volume)],
    [
      'Lock',
      lock
        ? [
            badge('pending', `locked for ${lock.operation}`),
            lock.since !== undefined && [' first seen ', ago(lock.since)],
          ]
        : vldb?.hasEntry && 'none',
    ],
    [
      'VLDB',
      vldb
        ? [!vldb.hasEntry && badge('warning', 'no entry'), ' read ', ago(vldb.readAt), ' ', staleMark(vldb)]
        : UNKNOWN,
    ],
  ]);
  const rows = copies.map((copy) => ({
    id: idOf(copy.id, copy.server, copy.partition),
    cells: [
      copy.kind ? KINDS[copy.kind] : UNKNOWN,
      siteOf(cell, copy),
      copy.id ?? UNKNOWN,
      [
        stateOf(copy),
        copy.inVldb === false && badge('warning', 'not in the VLDB'),
        copy.release && badge('pending', copy.release.replace('_', ' ')),
      ],
      copy.usedBytes === undefined ? UNKNOWN : formatBytes(copy.usedBytes),
      copy.accessesToday === undefined ? UNKNOWN : formatCount(copy.accessesToday),
      copy.updatedAt === undefined ? UNKNOWN : ago(copy.updatedAt),
      copy.readAt === undefined ? 'no' : ago(copy.readAt),
    ],
  }));
  const headings = ['Kind', 'Site', 'Id', 'State', 'Size', 'Accesses today', 'Updated', 'Listed'];
  return {
    title: name,
    body: [
      top,
      html`<div id="problems">${problemGroups(groups)}</div>`,
      html`<div id="now" class="halves">
        <div class="card padded">${contents}</div>
        <div class="card padded">${upkeep}</div>
      </div>`,
      section('sites', 'Sites', rows.length > 0 ? table(headings, rows) : empty('It has none.')),
      pastSection(volume),
      section('examine', 'Ask the cell itself', commands.map(command)),
    ],
  };
}

function classOf({ classes, violations = [] }: VolumeDetail): Content {
  const breaches = violations.map(({ reason, server, partition }) =>
    badge('info', joined([reason.replaceAll('_', ' '), server && `${server} ${partition ?? ''}`], ': ')),
  );
  return classes && [classes.join(', ') || 'none', ' ', breaches];
}

function backupOf({ backup, copies, vldb }: VolumeDetail): Content {
  const isUnknown = !vldb || copies.some(({ kind, state }) => kind === 'bk' && state !== 'missing');
  return [
    moment(backup.at) ?? (isUnknown ? UNKNOWN : 'no backup clone'),
    ' ',
    backup.overdueIn?.map((set) => badge('warning', `overdue in ${set}`)),
  ];
}

function releaseOf({ release, copies, vldb }: VolumeDetail): Content {
  const replicas = copies.filter(({ kind }) => kind === 'ro');
  if (vldb && replicas.length === 0) return 'not replicated';
  const isNever =
    replicas.length > 0 && replicas.every(({ state, release: mark }) => state === 'missing' && mark === 'not_released');
  const since = release.unreleasedSince;
  return [
    moment(release.at) ?? (isNever ? 'never' : UNKNOWN),
    ' ',
    since !== undefined && badge('info', ['changed ', ago(since), ', not released']),
  ];
}

function moment(time: string | undefined): Html | undefined {
  return time === undefined ? undefined : html`${ago(time)} <span class="quiet whole">${utc(time)}</span>`;
}

function siteOf(cell: string, { server, partition }: Copy): Html {
  return html`${serverLink(cell, server)} ${partition}`;
}

function stateOf(copy: Copy): Content {
  return [badge(...STATES[copy.state]), staleMark(copy)];
}
