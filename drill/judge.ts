import type { Labels } from '../lab/support/scrape.js';
import type { Webhook } from '../lab/support/webhook.js';
import type { Expected, Incident } from './incident.js';

/** One alert as a pager had it, from its first message to its all-clear. Times are epoch milliseconds. */
export interface Heard {
  labels: Labels;
  text: string;
  at: number;
  /** The message that brought it. */
  message: number;
  endedAt?: number;
}

export interface Verdict {
  /** What came, in words, such as "critical AFSServerDown in 81 s". */
  came: string[];
  misses: string[];
}

export function heardBy({ posts }: Pick<Webhook, 'posts'>): Heard[] {
  const heard: Heard[] = [];
  posts.forEach(({ at, body }, message) => {
    for (const { labels, annotations, status } of body.alerts.filter((alert) => alert.labels.severity !== 'info')) {
      const open = heard.find((one) => one.endedAt === undefined && keyOf(one.labels) === keyOf(labels));
      if (open && status === 'resolved') open.endedAt = at;
      if (!open && status === 'firing')
        heard.push({ labels, text: Object.values(annotations).join('\n'), at, message });
    }
  });
  return heard;
}

/** `marks` has the time of the cause under that name. With a `slack` of Infinity, nothing is late. */
export function judge(
  incident: Pick<Incident, 'expected' | 'mayWarn'>,
  heard: Heard[],
  marks: Record<string, number>,
  slack = 1,
): Verdict {
  const verdict: Verdict = { came: [], misses: [] };
  const since = (mark: string, time: number) => Math.round((time - marks[mark]) / 1000);
  const unexplained = new Set(heard);

  for (const expected of incident.expected) {
    const { alert, severity, within, after = 'cause', says, ends } = expected;
    const what = `${severity} ${alert}`;
    const found = heard.find((one) => fits(one, expected));
    if (!found) {
      verdict.misses.push(`no ${what}`);
      continue;
    }
    // Alerts of one name in one message are one page.
    for (const one of heard)
      if (one.message === found.message && one.labels.alertname === alert) unexplained.delete(one);
    const seconds = since(after, found.at);
    const ending = found.endedAt !== undefined && ends && since(ends.after, found.endedAt);
    verdict.came.push(`${what} in ${seconds} s${typeof ending === 'number' ? `, over in ${ending} s` : ''}`);
    if (!(seconds >= 0 && seconds <= within * slack))
      verdict.misses.push(`${what} came at ${seconds} s, not within ${within}`);
    if (says && !says.test(found.text)) verdict.misses.push(`${what} does not say ${says}: ${found.text}`);
    if (!ends && found.endedAt !== undefined)
      verdict.misses.push(`an all-clear for ${what} at ${since('cause', found.endedAt)} s`);
    if (ends && !(typeof ending === 'number' && ending >= 0 && ending <= ends.within * slack)) {
      verdict.misses.push(`${what} did not end within ${ends.within} s of "${ends.after}"`);
    }
  }

  for (const { labels, at } of unexplained) {
    const what = `${labels.severity} ${labels.alertname}${labels.server ? ` for ${labels.server}` : ''} at ${since('cause', at)} s`;
    if (labels.severity === 'critical' || !incident.mayWarn?.includes(labels.alertname))
      verdict.misses.push(`unwanted ${what}`);
  }
  return verdict;
}

function fits({ labels }: Heard, { alert, severity, labels: wanted = {} }: Expected) {
  const all = { alertname: alert, severity, ...wanted };
  return Object.entries(all).every(([name, value]) => (labels[name] ?? '') === value);
}

function keyOf(labels: Labels) {
  return JSON.stringify(Object.entries(labels).sort());
}
