import { formatBytes, formatCount } from '../../text/format.js';
import type { Copy } from '../facts/volume-copies.js';
import type { VolumeVerdict } from '../facts/volume-verdict.js';
import type { VolumeDetail } from '../facts/volume.js';
import { address, type Content, type Html, html, joined } from './html.js';
import type { Page } from './layout.js';
import {
  ago,
  alsoInCells,
  badge,
  command,
  empty,
  icon,
  idOf,
  pageTitle,
  pairs,
  prose,
  section,
  serverLink,
  staleMark,
  table,
  type Tone,
  UNKNOWN,
  utc,
} from './parts.js';
import { deletionNotice, pastSection } from './changes.js';
import { volumeEventSections } from './events.js';
import { sizeAndQuota } from './inventory.js';
import { commandList, problemGroups } from './problems.js';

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

export function volumePage(volume: VolumeDetail): Page {
  const { name, cell, vldb, lock, copies, groups, commands, past } = volume;
  const top = [pageTitle(name, ['a volume of ', cell]), alsoInCells('volume', volume), deletionNotice(past)];
  if (past?.deleted && copies.length === 0) return { title: name, body: [top, pastSection(volume)] };
  const [home] = copies;
  const rate = home?.accessesPerSecond;
  const onClones = copies.slice(1).reduce((sum, { accessesToday = 0 }) => sum + accessesToday, 0);
  const contents = pairs([
    ['Size and quota', home ? [sizeAndQuota(home), ' ', staleMark(home)] : UNKNOWN],
    ['Quota in K', home?.quotaBytes === undefined ? undefined : inKilobytes(home)],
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
  // The VLDB calls a lock `delete` for any work but a move, a release, a backup and a dump.
  const upkeep = pairs([
    ['Group', past?.group && html`<a href="${address('usage', { cell, group: past.group })}">${past.group}</a>`],
    ['Class', classOf(volume)],
    ['Backup', backupOf(volume)],
    ['Release', releaseOf(volume)],
    [
      'Lock',
      lock
        ? [
            badge('pending', `locked for ${lock.operation === 'delete' ? 'other work' : lock.operation}`),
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
      verdictOn(volume.verdict),
      html`<div id="problems">${problemGroups(groups, { isFolded: volume.verdict.state !== 'ok' })}</div>`,
      html`<div id="now" class="halves">
        <div class="card padded">${contents}</div>
        <div class="card padded">${upkeep}</div>
      </div>`,
      section('sites', 'Sites', rows.length > 0 ? table(headings, rows) : empty('It has none.')),
      volumeEventSections(cell, volume),
      pastSection(volume),
      section('examine', 'Ask the cell itself', commands.map(command)),
    ],
  };
}

function verdictOn({ state, summary, causes }: VolumeVerdict): Html {
  const details = causes.map((cause) => {
    const heading =
      cause.summary !== summary && html`<p>${cause.state !== 'ok' && badge(cause.state)} ${prose(cause.summary)}</p>`;
    return html`<div class="cause">
      ${heading}${cause.facts.map((fact) => html`<p>${prose(fact)}</p>`)}${commandList(cause.commands)}
    </div>`;
  });
  return html`<div id="verdict" class="verdict ${state}">
    ${icon(state)}
    <div>
      <h2 aria-live="polite">${summary}</h2>
      ${details}
    </div>
  </div>`;
}

/** With no commas, as `vos setfields -maxquota` takes it. */
function inKilobytes({ usedBytes = 0, quotaBytes = 0 }: Copy): string {
  const [used, quota] = [usedBytes, quotaBytes].map((bytes) => Math.round(bytes / 1024));
  return `${quota ? `${quota} K` : '0, which means no limit'}; ${used} K are used`;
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
    moment(backup.at ?? backup.lastAt) ?? (isUnknown ? UNKNOWN : 'no backup clone'),
    backup.at === undefined && backup.lastAt !== undefined && !isUnknown && [' ', badge('info', 'its clone is gone')],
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
  return time === undefined ? undefined : html`${ago(time)} <span class="quiet date">${utc(time)}</span>`;
}

export function siteOf(cell: string, { server, partition }: Copy): Html {
  return html`${serverLink(cell, server)} ${partition}`;
}

export function stateOf(copy: Copy): Content {
  // A green badge would hide that the listing is from before its server or partition failed.
  if (copy.isOutOfReach) return badge('critical', 'out of reach');
  return [badge(...STATES[copy.state]), staleMark(copy)];
}
