import { counted, formatBytes, formatCount, formatDuration, formatLatency, formatPercent } from '../../text/format.js';
import { usedShare } from '../facts/health.js';
import type { PartitionFacts, ServerFacts } from '../facts/servers.js';
import { address, type Content, type Html, html, joined } from './html.js';
import { age, badge, cellAmong, DOT, empty, icon, idOf, serverLink, staleMark, UNKNOWN } from './parts.js';
import { bar, plot, spanOf } from './plots.js';

/** A plot of space covers at least this share of the partition, so that a few files do not look like a trend. */
const LEAST_RANGE = 0.1;
const FULL_SOON_SECONDS = 7 * 86_400;
const SIGNS_ON_A_CARD = 2;
const HELD_BACK = { busy: 'the server is busy', other_listing: 'another listing runs', quiet_hours: 'quiet hours' };

export function serverCards(servers: ServerFacts[]): Html {
  if (servers.length === 0) return empty('No server is known yet.');
  return html`<div class="servers">${servers.map((one) => serverCard(one, servers))}</div>`;
}

function serverCard(server: ServerFacts, all: ServerFacts[]): Html {
  const { name, cell, state, partitions, partitionCount } = server;
  const more = partitionCount - partitions.length;
  return html`<article id="${idOf(cell, name)}" class="card server ${state}">
    <div class="heading">
      <h3>${serverLink(cell, name)}${cellAmong(all, server)}</h3>
      ${badge(state)}
    </div>
    ${signsOf(server)} ${gauges(server)}
    ${more > 0 && html`<p class="remark"><a href="${address('server', { cell, name })}">${counted(more, 'emptier partition')}</a></p>`}
  </article>`;
}

/** Why the server has its state. */
function signsOf({ signs }: ServerFacts): Content {
  const more = signs.length - SIGNS_ON_A_CARD;
  return [
    signs.slice(0, SIGNS_ON_A_CARD).map((sign) => html`<p class="sign">${sign}</p>`),
    more > 0 && html`<p class="sign quiet">There is more on its page.</p>`,
  ];
}

/** What answers, the partitions, and the calls that wait. */
export function gauges(server: ServerFacts): Html {
  const { services, partitions, failingCollectors, listingHeldBack: held } = server;
  const silent = services.filter(({ up }) => up === false).map(({ name }) => name);
  const servesFiles = services.some(({ name }) => name === 'fileserver');
  const databases = services.filter(({ name, up }) => up && (name === 'vlserver' || name === 'ptserver'));
  const remarks = [
    servesFiles && partitions.length === 0 && 'No partition is known.',
    silent.length === 0 && failingCollectors.length > 0 && `Failing collectors: ${failingCollectors.join(', ')}.`,
    held && `Its listing has waited ${age(held.since)}: ${HELD_BACK[held.reason]}.`,
    databases.length > 0 &&
      `Databases: ${databases.map(({ name, syncSite }) => (syncSite ? `${name} (sync site)` : name)).join(', ')}`,
  ];
  return html`${silent.length > 0 && html`<p class="silent critical">${icon('critical')} No answer: ${silent.join(', ')}</p>`}
  ${partitions.map(partitionGauge)} ${threadGauge(server)} ${probeGauge(server)}
  ${remarks.map((remark) => remark && html`<p class="remark">${remark}</p>`)}`;
}

function probeGauge({ probe }: ServerFacts): Content {
  if (!probe) return undefined;
  const figure = probe.success
    ? formatLatency(probe.seconds)
    : html`<span class="critical">${icon('critical')} failed</span>`;
  const loss = probe.lossRatio ? `${formatPercent(probe.lossRatio)} of packets lost` : undefined;
  return gauge('Probe', undefined, figure, undefined, [probe.error, loss]);
}

function partitionGauge({ name, space, listing, usedHistory, available }: PartitionFacts): Html {
  if (available === false) {
    return gauge(name, undefined, html`<span class="critical">${icon('critical')} lost</span>`, undefined, [
      'it serves none of its volumes',
    ]);
  }
  const volumes = listing && [
    counted(listing.volumes, 'volume'),
    !space?.stale && listing.stale && [' ', staleMark(listing)],
  ];
  if (!space) return gauge(name, undefined, UNKNOWN, undefined, [volumes]);
  const { sizeBytes, freeBytes, level, fullInSeconds = Infinity } = space;
  const share = usedShare(space);
  const used = usedHistory.map(([, value]) => value);
  const high = Math.min(sizeBytes, Math.max(...used) + (sizeBytes * LEAST_RANGE) / 2);
  const low = Math.max(0, Math.min(...used, high - sizeBytes * LEAST_RANGE));
  return gauge(
    name,
    bar(share, level),
    html`<span class="${level}">${level && icon(level)} ${formatPercent(share)}</span>`,
    plot('Space used', usedHistory, { low, high: Math.max(high, ...used), format: formatBytes }, level),
    [
      `${formatBytes(freeBytes)} free of ${formatBytes(sizeBytes)}`,
      volumes,
      fullInSeconds < FULL_SOON_SECONDS && freeBytes > 0 && html`<b>full in ${formatDuration(fullInSeconds)}</b>`,
      staleMark(space),
    ],
  );
}

function threadGauge({ threads, blockedHistory, partitions }: ServerFacts): Content {
  if (!threads) return partitions.length > 0 && gauge('Blocked connections', undefined, UNKNOWN, undefined, []);
  const { blocked, level, idleThreads } = threads;
  const peak = Math.max(blocked, ...blockedHistory.map(([, value]) => value));
  return gauge(
    'Blocked connections',
    undefined,
    html`<span class="${level}">${level && icon(level)} ${formatCount(blocked)}</span>`,
    plot('Blocked connections', blockedHistory, { low: 0, high: Math.max(peak, 5), format: formatCount }, level),
    [
      blockedHistory.length > 1 &&
        `${peak > 0 ? `at most ${formatCount(peak)}` : 'none'} in the last ${spanOf(blockedHistory)}`,
      idleThreads !== undefined && counted(idleThreads, 'idle thread'),
      staleMark(threads),
    ],
  );
}

function gauge(name: string, drawn: Content, figure: Content, history: Content, details: Content[]): Html {
  return html`<div class="gauge">
    <div class="now"><span class="name">${name}</span>${drawn}<b class="figure">${figure}</b></div>
    ${history}
    <p>${joined(details, DOT)}</p>
  </div>`;
}
