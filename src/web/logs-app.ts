import type { RequestListener } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { DIGEST_PATH } from '../logs/digest.js';
import type { Follower } from '../logs/follower.js';
import { LOG_METRICS } from '../metrics/catalogue/activity.js';
import { heading, label, sampleLines } from '../metrics/text-format.js';
import { printable } from '../text/format.js';

/** A follower that cannot keep up would otherwise never serve. */
const READY_WITHIN_MS = 30_000;
const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

interface Answer {
  status?: number;
  type?: string;
  text: string;
}

/** What `afs-exporter logs` serves. `labels` go on every sample. */
export function logsApp(
  follower: Follower,
  { labels, mayShowUsers }: { labels: Record<string, string>; mayShowUsers: () => boolean },
): RequestListener {
  let isReady = false;
  void Promise.race([follower.caughtUp, sleep(READY_WITHIN_MS, undefined, { ref: false })]).then(
    () => (isReady = true),
  );

  function answerTo({ pathname, searchParams }: URL): Answer {
    if (pathname === '/-/healthy') return { text: 'afs-exporter logs is healthy.\n' };
    if (pathname === '/') return { text: overview(follower) };
    if (!['/-/ready', '/metrics', DIGEST_PATH].includes(pathname)) {
      return { status: 404, text: 'Not found. This is afs-exporter logs, and its metrics are at /metrics.\n' };
    }
    // After a crash the counts begin at the last save, and would seem to have been reset until they have caught up.
    if (!isReady) return { status: 503, text: 'The lines that were there at the start are still being read.\n' };
    if (pathname === '/-/ready') return { text: 'afs-exporter logs is ready.\n' };
    if (pathname === '/metrics') return { type: METRICS_TYPE, text: metricsOf(follower, labels) };
    if (!mayShowUsers()) {
      return {
        status: 403,
        text: 'With --show-users it needs a password, and the web configuration no longer has one.\n',
      };
    }
    const [eventsVersion, deedSerial] = ['eventsVersion', 'deedSerial'].map((key) =>
      Number(searchParams.get(key) ?? NaN),
    );
    const known = { run: searchParams.get('run') ?? undefined, eventsVersion, deedSerial: deedSerial || 0 };
    return { type: 'application/json', text: `${JSON.stringify(follower.digest(known))}\n` };
  }

  return ({ method, url = '/' }, response) => {
    const {
      status = 200,
      type = 'text/plain; charset=utf-8',
      text,
    } = (method === 'GET' || method === 'HEAD') && URL.canParse(url, 'http://logs')
      ? answerTo(new URL(url, 'http://logs'))
      : { status: 405, text: 'Use GET.\n' };
    response.writeHead(status, {
      'Content-Type': type,
      'Cache-Control': 'no-store',
      'X-Content-Type-Options': 'nosniff',
    });
    response.end(text);
  };
}

function metricsOf(follower: Follower, labels: Record<string, string>): string {
  const common = Object.entries(labels)
    .map(([name, value]) => label(name, value))
    .join();
  const reading = {
    files: follower.files(),
    badLines: follower.badLines,
    skippedBytes: follower.skippedBytes,
    eventCounts: Object.fromEntries(follower.events.counts),
    calls: follower.hasAuditLogs ? follower.audit.calls() : undefined,
  };
  return LOG_METRICS.map((metric) => {
    const samples = sampleLines(metric.name, common, metric.labels, metric.rows(reading));
    return samples && heading(metric) + samples;
  }).join('');
}

function overview(follower: Follower): string {
  const files = follower
    .files()
    .map(({ path, state, error }) => printable(`${state.padEnd(10)} ${path}${error ? `: ${error}` : ''}`));
  return `This is afs-exporter logs. Its metrics are at /metrics, and the exporter polls ${DIGEST_PATH}.\n\n${files.join('\n')}\n`;
}
