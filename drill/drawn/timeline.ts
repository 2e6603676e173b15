// One scene as text, for whoever asks why it was judged as it was.
import { describe } from './places.js';
import type { SceneRecord, User } from './record.js';
import { type Trouble, troubleOf } from './suffering.js';
import type { Verdict } from './verdict.js';

const BUCKET = 10;
const FIRST = -30;
const SIGNS: Record<Trouble, string> = { refused: 'X', blocked: 'H', slowed: 's' };

export function timelineOf(record: SceneRecord, { unstaged, duties, pagers }: Verdict): string {
  const events = [
    ...record.marks,
    ...Object.entries(record.pagers).flatMap(([pager, messages]) =>
      messages.flatMap(({ at, alerts }) => alerts.map((alert) => ({ at, text: `${pager}: ${wordsOf(alert)}` }))),
    ),
  ].sort((a, b) => a.at - b.at);
  return [
    `Seed ${record.seed}: ${record.title}${record.canaries ? '; with canaries' : ''}`,
    ...unstaged.map((reason) => `NOT STAGED: ${reason}`),
    ...duties.map(
      ({ severity, place, due, why, began }) =>
        `Owed: ${severity} for ${describe(place)} by ${due} s (${why} from ${began} s)`,
    ),
    ...Object.entries(pagers).flatMap(([pager, misses]) =>
      misses.length === 0 ? `${pager}: right` : misses.map(({ kind, text }) => `${pager}: MISS, ${kind}: ${text}`),
    ),
    '',
    ...usersOf(record),
    '',
    ...events.map(
      ({ at, text }) => `${String(Math.round(at)).padStart(4)} s  ${text.replaceAll('\n', '\n          ')}`,
    ),
    '',
  ].join('\n');
}

function wordsOf({ status, labels, annotations }: SceneRecord['pagers'][string][number]['alerts'][number]): string {
  const { alertname, severity, ...rest } = labels;
  const shown = Object.entries(rest).filter(([name]) => !['cell', 'job', 'instance'].includes(name));
  const heading = [status, severity, alertname, ...shown.map((pair) => pair.join('='))].join(' ');
  const { summary, description, diagnosis, commands } = annotations;
  const isTold = status === 'firing' && severity !== 'info';
  return [heading, ...(isTold ? [summary, description, diagnosis, commands] : [])].filter(Boolean).join('\n');
}

/** A row for each user who had trouble. */
function usersOf({ users, ended }: SceneRecord): string[] {
  const starts = Array.from({ length: Math.ceil((ended - FIRST) / BUCKET) }, (_, at) => FIRST + at * BUCKET);
  const signOf = ({ tries }: User, start: number) => {
    const troubles = tries
      .filter(({ began }, at) => began < start + BUCKET && (tries[at + 1]?.began ?? ended) > start)
      .map(troubleOf);
    return Object.entries(SIGNS).find(([trouble]) => troubles.includes(trouble as Trouble))?.[1] ?? '.';
  };
  const rows = users.flatMap((user) => {
    const signs = starts.map((start) => signOf(user, start)).join('');
    const errors = [...new Set(user.tries.map(({ error }) => error).filter(Boolean))].slice(0, 2).join('; ');
    const who = `${user.volume} ${user.client} ${user.operation}`;
    return /[^.]/.test(signs) ? `${who.padEnd(22)}${signs}  ${errors.slice(0, 120)}` : [];
  });
  const scale = starts.flatMap((start) => (start >= 0 && start % 60 === 0 ? String(start).padEnd(60 / BUCKET) : []));
  return [
    `${rows.length} of ${users.length} users had trouble. A sign is ${BUCKET} s: X is failed, H is hung, and s is slow.`,
    ...(rows.length > 0 ? [' '.repeat(22 - FIRST / BUCKET) + scale.join(''), ...rows] : []),
  ];
}
