import { LONGEST_COMMENT } from '../../alerts/silence-request.js';
import { describeMatchers, MATCHERS } from '../../alerts/silence.js';
import { counted } from '../../text/format.js';
import type { SilenceFacts, SilenceList } from '../facts/silences.js';
import { address, type Content, type Html, html } from './html.js';
import type { Page } from './layout.js';
import { ago, empty, idOf, pageTitle, section, table, until, utc } from './parts.js';

export function silencesPage({ writable, silences, names }: SilenceList, query: URLSearchParams): Page {
  const [active = [], expired = []] = ['active', 'expired'].map((wanted) =>
    silences.filter(({ state }) => state === wanted),
  );
  const readOnly = html`To add one, start the exporter with <code>--web.enable-admin-api</code>.`;
  return {
    title: 'Silences',
    body: [
      pageTitle('Silences', 'A silenced alert still shows, but is not sent.'),
      writable ? form(names, query) : empty(readOnly),
      section('active', 'Active', active.length > 0 ? silenceTable(active, writable) : empty('There is none.')),
      expired.length > 0 && section('expired', 'Expired', silenceTable(expired, false), 'in the last week'),
    ],
  };
}

export function silenceTable(silences: SilenceFacts[], canExpire: boolean): Content {
  const rows = silences.map((silence) => {
    const { id, state, comment, startsAt, endsAt, mutes } = silence;
    const cells = [
      describeMatchers(silence),
      html`<span class="comment">${comment}</span>`,
      moment(ago(startsAt), startsAt),
      [
        moment(state === 'active' ? until(endsAt) : ago(endsAt), endsAt),
        mutes !== undefined && `; mutes ${counted(mutes, 'alert')}`,
      ],
    ];
    const button = html`<button type="button" data-expire="${id}">Expire</button>`;
    return { id: idOf('silence', id), cells: canExpire ? [...cells, button] : cells };
  });
  return table(
    ['Silenced', 'Comment', 'Began', silences[0]?.state === 'active' ? 'Ends' : 'Ended', ...(canExpire ? [''] : [])],
    rows,
  );
}

/** A phone shows no tooltip, so the time itself stands there too. */
function moment(relative: Html, time: string): Html {
  return html`${relative} <span class="quiet date">(${utc(time)})</span>`;
}

function form(names: SilenceList['names'], query: URLSearchParams): Html {
  const choices = (id: string, values: string[]): Html =>
    html`<datalist id="${id}-names">${values.map((value) => html`<option value="${value}"></option>`)}</datalist>`;
  const field = (name: string): Html =>
    html`<label
      >${name}
      <input
        name="${name}"
        value="${query.get(name) ?? ''}"
        list="${name}-names"
        placeholder="any"
        autocapitalize="none"
        spellcheck="false"
    /></label>`;
  return html`<form id="new-silence" class="card padded fields" action="${address('silences')}">
    ${MATCHERS.map(field)}
    <label>Duration <input name="duration" value="2h" list="duration-names" required /></label>
    <label class="wide"
      >Comment
      <input name="comment" maxlength="${LONGEST_COMMENT}" placeholder="Why, for whoever is on call next" required
    /></label>
    <button>Add silence</button>
    <p id="refusal" class="critical" role="alert" data-kept></p>
    <noscript
      ><p>This form needs JavaScript. <code>afs-exporter silence add</code> does the same.</p></noscript
    >
    ${choices('alert', names.alerts)} ${choices('server', names.servers)}
    ${choices('duration', ['30m', '2h', '12h', '1d'])}
  </form>`;
}
