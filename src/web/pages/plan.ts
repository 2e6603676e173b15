import { areaText } from '../../cell/draining.js';
import type { PartitionChange, Plan } from '../../plans/plan.js';
import { CLOSED_WORDS, titleOf, totalsOf } from '../../plans/script/heading.js';
import { costText, verdictOf } from '../../plans/script/stop-text.js';
import { fillOf } from '../../plans/spots.js';
import type { StopPlan } from '../../plans/stop.js';
import { formatBytes, formatCount, formatPercent, shellWord } from '../../text/format.js';
import type { PlanFacts } from '../facts/plan.js';
import { drainSection } from './draining.js';
import { type Content, type Html, html } from './html.js';
import type { Page } from './layout.js';
import { ago, badge, command, empty, icon, idOf, pageTitle, section, serverLink, table, volumeLink } from './parts.js';

const ROWS_SHOWN = 50;
const ACTION_WORDS = { balance: 'Balance', evacuate: 'Empty', stop: 'Stop' };

export function planPage(facts: PlanFacts, query: URLSearchParams): Page {
  const { cell, draining, plan, problem = '' } = facts;
  return {
    title: 'Plan',
    // A plan for a large cell takes seconds to make, and should hold still while it is read.
    isStill: true,
    body: [
      pageTitle('Plan', 'The exporter changes nothing. It prints a script, and you run it.'),
      form(facts, query),
      !plan && section('outcome', 'No plan yet', empty(`${problem.charAt(0).toUpperCase()}${problem.slice(1)}.`)),
      plan && (plan.action === 'stop' ? stopParts(plan) : moveParts(plan, facts)),
      drainSection([{ name: cell, draining }]),
    ],
  };
}

function form({ cell, cells, places, request }: PlanFacts, query: URLSearchParams): Html {
  const option = (value: string, words: string, chosen: string): Html =>
    html`<option value="${value}" ${value === chosen && html`selected`}>${words}</option>`;
  const select = (name: string, label: string, words: Record<string, string>, chosen: string): Html =>
    html`<label class="${name}"
      >${label}
      <select name="${name}">
        ${Object.entries(words).map(([value, text]) => option(value, text, chosen))}
      </select></label
    >`;
  const goals = { '': 'Fill', 1: 'Fill and accesses' };
  return html`<form id="plan-form" class="card padded fields" action="./plan">
    ${cells.length > 1 && select('cell', 'Cell', Object.fromEntries(cells.map((name) => [name, name])), cell)}
    ${select('action', 'What to do', ACTION_WORDS, request.action)}
    <label class="place"
      >Servers or partitions
      <input
        name="place"
        value="${request.areas.map(areaText).join(' ')}"
        list="places"
        placeholder="fs3 fs2:/vicepb"
        autocapitalize="none"
        spellcheck="false"
    /></label>
    ${select('accesses', 'Even out', goals, request.accesses ? '1' : '')}
    <label class="limit"
      >Move at most <input name="max_bytes" value="${query.get('max_bytes') ?? ''}" placeholder="no limit, or 500G"
    /></label>
    <button>Show the plan</button>
    <datalist id="places">${places.map((place) => html`<option value="${place}"></option>`)}</datalist>
  </form>`;
}

function stopParts(plan: StopPlan): Content {
  const tone = plan.isSafe ? 'ok' : 'warning';
  const lines = plan.costs.map(
    (cost) =>
      html`<p class="line">
        ${cost.isLoss ? badge('warning', 'loss') : badge('info', 'note')}<span>${costText(cost)}</span>
      </p>`,
  );
  return html`<section id="outcome">
    <div class="verdict ${tone}">
      ${icon(tone)}
      <h2>${verdictOf(plan)}</h2>
    </div>
    ${lines.length > 0 && html`<div class="card group">${lines}</div>`}
  </section>`;
}

function moveParts(plan: Plan, facts: PlanFacts): Content {
  const { cell, partitions, accesses, notes, unplaced, steps, fullAt } = plan;
  const first = (count: number): Content => count > ROWS_SHOWN && `The first ${ROWS_SHOWN} of ${formatCount(count)}`;
  const outcome = html`<div class="card padded outcome">
    <p><b>${totalsOf(plan)}</b></p>
    ${notes.map((note) => html`<p>${note}</p>`)} ${steps.length > 0 && command(commandFor(facts))}
  </div>`;
  const unplacedRows = unplaced.slice(0, ROWS_SHOWN).map((one, at) => ({
    id: idOf('unplaced', at),
    cells: [volumeLink(cell, one.id, one.volume), areaText(one), one.why],
  }));
  const stepRows = steps.slice(0, ROWS_SHOWN).map(({ kind, volume, id, from, to, bytes, clone }, at) => ({
    id: idOf('step', at),
    cells: [
      volumeLink(cell, id, volume),
      kind === 'replica' ? 'a replica' : clone ? 'the volume and its clone' : 'the volume',
      areaText(from),
      areaText(to),
      formatBytes(bytes),
    ],
  }));
  const legend = html`<span class="key stays">stays</span> <span class="key leaves">leaves</span>
    <span class="key arrives">arrives</span> <span class="key limit">${formatPercent(fullAt)} full</span>`;
  const byServer = [...new Set(partitions.map(({ server }) => server))].map(
    (server) =>
      html`<div class="card padded">
        <h3>${serverLink(cell, server)}</h3>
        ${partitions.filter((one) => one.server === server).map((one) => fillRow(one, fullAt))}
      </div>`,
  );
  const most = Math.max(1, ...(accesses ?? []).flatMap(({ before, after }) => [before, after]));
  const accessRows = accesses?.map(({ server, before, after }) =>
    changeRow(server, changeBar(before / most, after / most), formatCount(before), formatCount(after)),
  );
  return [
    section('outcome', titleOf(plan), outcome, ['The oldest reading was taken ', ago(plan.readAt)]),
    unplaced.length > 0 &&
      section('unplaced', 'Not placed', table(['Volume', 'On', 'Why'], unplacedRows), first(unplaced.length)),
    section('fill', 'Fill before and after', html`<div class="halves">${byServer}</div>`, legend),
    accessRows &&
      section('accesses', "Today's accesses before and after", html`<div class="card padded">${accessRows}</div>`),
    steps.length > 0 &&
      section('steps', 'Steps', table(['Volume', 'Moves', 'From', 'To', 'Size'], stepRows), first(steps.length)),
  ];
}

function fillRow({ partition, before, after, closed }: PartitionChange, fullAt: number): Html {
  const name = [
    partition,
    html`<small class="quiet">${closed ? CLOSED_WORDS[closed] : formatBytes(before.sizeBytes)}</small>`,
  ];
  const [was, becomes] = [fillOf(before), fillOf(after)];
  return changeRow(name, changeBar(was, becomes, fullAt), formatPercent(was), formatPercent(becomes));
}

function changeRow(name: Content, bar: Html, before: string, after: string): Html {
  const figures = before === after ? before : html`<span class="quiet">${before} &rarr;</span> <b>${after}</b>`;
  return html`<div class="change"><span>${name}</span>${bar}<span>${figures}</span></div>`;
}

/** Drawn in SVG, since the Content-Security-Policy allows no style attribute. The figures stand beside it as text. */
function changeBar(before: number, after: number, limit?: number): Html {
  const percent = (share: number): string => `${(100 * Math.min(1, Math.max(0, share))).toFixed(1)}%`;
  const [kept, changed] = [Math.min(before, after), Math.abs(after - before)];
  return html`<svg aria-hidden="true">
    <rect class="stays" width="${percent(kept)}" height="100%" />
    ${changed > 0 && html`<rect class="${after < before ? 'leaves' : 'arrives'}" x="${percent(kept)}" width="${percent(changed)}" height="100%" />`}
    ${limit !== undefined && html`<line x1="${percent(limit)}" x2="${percent(limit)}" y2="100%" />`}
  </svg>`;
}

function commandFor({ request: { action, areas, accesses, maxBytes, within }, flags }: PlanFacts): string {
  const wishes = [
    ...(accesses ? ['--accesses'] : []),
    ...(maxBytes === undefined ? [] : ['--max-bytes', `${Math.floor(maxBytes / 1024)}K`]),
    ...(within === undefined ? [] : ['--within', String(within)]),
  ];
  const words = ['plan', action, ...areas.map(areaText), ...(action === 'balance' ? wishes : []), ...flags];
  return `afs-exporter ${words.map(shellWord).join(' ')} > plan.sh`;
}
