import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { now } from '../../src/clock.js';
import { startAgent, watchCell } from './agent.js';
import { volume } from '../cell/volumes.js';
import { projectPath } from '../../lab/support/files.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { failWith, skip, startHttp, tempDir } from '../notify/fixtures.js';
import { setBlocked, setUsed, setVolumes } from '../alerts/diagnosis/fixtures.js';
import { smtpRefusal, startSmtp } from '../notify/receivers/smtp.js';

test('a reload that disables an alert resolves it', async () => {
  const { fs1, start, isTold } = await watchCell();
  setUsed(fs1, 92);
  const { agent, lines, reload } = start();
  await isTold('firing warning');
  expect(agent.status().firing).toContainEqual({ name: 'AFSPartitionFull', severity: 'warning', count: 1 });
  expect(lines.join()).toContain('firing: fs1 /vicepa is 92% full');
  reload({ alerts: { AFSPartitionFull: { enabled: false } } });
  await isTold('firing warning', 'resolved warning');
});

test.each([
  [{}, 'http://monitor:17000', 'http://monitor:17000/runbook#afspartitionfull'],
  [{ external_url: 'https://ops/afs/' }, 'http://monitor:17000', 'https://ops/afs/runbook#afspartitionfull'],
  [{ runbook_url: 'https://wiki/afs' }, 'http://monitor:17000', 'https://wiki/afs#afspartitionfull'],
  [{}, undefined, undefined],
])('with %j, an exporter at %s links to %s', async (written, url, link) => {
  const [{ fs1, report, receiver }, alertmanager] = await Promise.all([watchCell(), startHttp()]);
  const receivers = [
    { type: 'webhook', url: receiver.url },
    { type: 'alertmanager', urls: alertmanager.url },
  ];
  setUsed(fs1, 92);
  startAgent(await tempDir(), () => [report], { receivers, ...written }, { url });
  const [[{ alerts }], [posted]] = await Promise.all(
    [receiver, alertmanager].map((one) => waitFor(() => one.accepted)),
  );
  expect([alerts[0], posted[0]].map(({ annotations }) => annotations.runbook_url)).toEqual([link, link]);
});

test('a command of its own that a page suggests has the flags that the exporter was given', async () => {
  const { fs1, receiver, start } = await watchCell({ alerts: { AFSCollectorFailing: { for: 0 } } });
  fs1.runs.set('bos', { failure: { reason: 'other', message: 'odd' }, at: now(), seconds: 0, errors: {} });
  start({ configFile: '/etc/afs exporter.yml' });
  const [{ alerts }] = await waitFor(() => receiver.accepted);
  expect(alerts[0].annotations.commands).toBe(
    "afs-exporter doctor --config.file '/etc/afs exporter.yml' --cell example.org",
  );
});

test('after a restart an alert holds until its collector has run, and ends 15 minutes after its partition is seen to be gone', async () => {
  const { fs1, start, told, isTold } = await watchCell();
  setUsed(fs1, 97);
  const first = start().agent;
  await waitFor(() => first.status().receivers[0].sent);
  await first.stop();
  fs1.space.clear();
  const second = start().agent;
  fs1.runs.delete('partinfo');
  skip(3 * 3600);
  await waitFor(() => second.firing[0].summary.startsWith('fs1 /vicepa is 97% full (no longer known: no data since '));
  fs1.runs.set('partinfo', { at: now(), seconds: 0, errors: {} });
  skip(14 * 60);
  await sleep(1200);
  expect(told()).toEqual(['firing critical']);
  skip(2 * 60);
  await isTold('firing critical', 'resolved critical');
});

test('a page that cleared during an outage tells what it was about', async () => {
  const { fs1, receiver, start, isTold } = await watchCell();
  receiver.answer = failWith(503);
  setUsed(fs1, 99);
  const first = start().agent;
  await waitFor(() => first.status().receivers[0].failing);
  setUsed(fs1, 50);
  await waitFor(() => first.firing.length === 0);
  await first.stop();
  receiver.answer = undefined;
  start();
  await isTold('firing critical', 'resolved critical');
  expect(receiver.accepted.map(({ commonAnnotations }) => commonAnnotations.summary)).toEqual([
    'fs1 /vicepa is 99% full',
    'fs1 /vicepa is 50% full',
  ]);
});

test('a page that is due at the start waits for the listing that explains it', async () => {
  const { fs2, receiver, start } = await watchCell();
  setUsed(fs2, 97);
  const { agent } = start();
  // However slow the machine, it is still the start.
  skip(-60);
  await waitFor(() => agent.firing, { interval: 5 });
  await sleep(100);
  setVolumes(fs2, [volume(1)]);
  const [{ alerts }] = await waitFor(() => receiver.accepted);
  expect(alerts[0].annotations.diagnosis).toContain('Largest volumes: v1');
});

test('a listing is asked for halfway through the wait, and no more once the alert has begun', async () => {
  const { fs1, start, isTold } = await watchCell({ alerts: { AFSBlockedConnections: { for: '10m' } } });
  setBlocked(fs1, 3);
  const { lookCloser } = start();
  await sleep(1200);
  expect(lookCloser).not.toHaveBeenCalled();
  skip(301);
  await waitFor(() => lookCloser.mock.calls);
  expect(lookCloser).toHaveBeenCalledWith('urgent_listing', fs1);
  skip(300);
  await isTold('firing warning');
  lookCloser.mockClear();
  await sleep(1200);
  expect(lookCloser).not.toHaveBeenCalled();
});

test.each([
  [0, 1000],
  [1, 4000],
])('an evaluation of a second, %d of it on the processor, is followed by a rest of %d ms', async (cpu, rest) => {
  const { agent } = startAgent(await tempDir(), () => [], {});
  const status = agent.status();
  vi.spyOn(agent, 'status').mockImplementation(() => (skip(1), status));
  const usage = vi.spyOn(process, 'cpuUsage').mockReturnValue({ user: cpu * 1e6, system: 0 });
  const timer = vi.spyOn(globalThis, 'setTimeout');
  onTestFinished(() => [usage, timer].forEach((spy) => spy.mockRestore()));
  const [, delay] = await waitFor(() => timer.mock.calls.find(([run]) => String(run).includes('#step')));
  expect(delay).toBe(rest);
});

async function expectSilence(watcher: { requests: unknown[] }) {
  // One call may be under way already.
  const beats = watcher.requests.length + 1;
  await sleep(900);
  expect(watcher.requests.length).toBeLessThanOrEqual(beats);
  return beats;
}

test('the heartbeat stops while no page can get through', async () => {
  const watcher = await startHttp();
  const { fs1, receiver, start } = await watchCell({ heartbeat: { url: watcher.url, interval: '100ms' } });
  const { agent } = start();
  await waitFor(() => watcher.requests.length > 1);
  receiver.answer = 503;
  setUsed(fs1, 97);
  await waitFor(() => agent.status().receivers[0].failing);
  const beats = await expectSilence(watcher);
  receiver.answer = undefined;
  await waitFor(() => watcher.requests.length > beats);
});

test('the heartbeat goes on while mail reaches some of its recipients', async () => {
  const [watcher, smtp] = await Promise.all([
    startHttp(),
    startSmtp({
      onRcptTo: ({ address }, _, done) => done(address.startsWith('gone') ? smtpRefusal(550, 'unknown') : undefined),
    }),
  ]);
  const receivers = [{ ...smtp.keys, to: ['gone@example.org', 'ops@example.org'] }];
  const { fs1, start } = await watchCell({ receivers, heartbeat: { url: watcher.url, interval: '100ms' } });
  setUsed(fs1, 97);
  const { agent } = start();
  await waitFor(() => agent.status().receivers[0].failing);
  const beats = watcher.requests.length;
  await waitFor(() => watcher.requests.length > beats + 2);
});

test('the heartbeat stops while the alerts cannot be evaluated', async () => {
  const watcher = await startHttp();
  const reports = vi.fn(() => []);
  const { lines } = startAgent(await tempDir(), reports, { heartbeat: { url: watcher.url, interval: '100ms' } });
  await waitFor(() => watcher.requests);
  reports.mockImplementation(() => {
    throw new Error('broken');
  });
  await waitFor(() => lines.join().includes('could not be evaluated'));
  skip(31);
  const beats = await expectSilence(watcher);
  reports.mockImplementation(() => []);
  await waitFor(() => watcher.requests.length > beats);
});

// The file is as format 1 wrote it, and is never written anew: a release must read what the one before it left.
// It knows its receiver by the URL, hence the fixed port. That was told of fs1, and is owed fs2 and fs3, which cleared.
test('a state file of format 1 opens whole', async () => {
  const [dir, receiver] = await Promise.all([tempDir(), startHttp(undefined, 19_471)]);
  const path = join(dir, 'alerts.json');
  copyFileSync(projectPath('test/app/fixtures/alerts-format-1.json'), path);
  const saved = JSON.parse(readFileSync(path, 'utf8'));
  const ahead = Math.ceil(saved.data.firing[0].since + 600 - now()) * 1000;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() * 1000 + ahead);
  onTestFinished(() => clock.mockRestore());

  const { agent } = startAgent(dir, () => [], { receivers: [{ type: 'webhook', url: receiver.url }] });
  expect(agent.firing.map(({ summary }) => summary).sort()).toEqual([
    'No answer from the fileserver on fs2',
    'fs1 /vicepa is 97% full',
  ]);
  await waitFor(() => agent.status().receivers[0], { until: ({ sent, queued }) => sent >= 3 && queued === 0 });
  const sent = receiver.accepted.map(({ status, alerts: [{ labels }] }) => `${labels.server} ${status}`);
  expect(sent.sort()).toEqual(['fs2 firing', 'fs3 firing', 'fs3 resolved']);
  expect(JSON.stringify(receiver.accepted)).toMatch(/fs3 \/vicepa is 99% full.*fs3 \/vicepa is 50% full/);
  await agent.stop();
  expect(readdirSync(dir).filter((name) => !name.includes('.tmp-'))).toEqual(['alerts.json', 'history.jsonl']);
  expect(JSON.parse(readFileSync(path, 'utf8')).data.firing).toEqual(
    expect.arrayContaining(saved.data.firing.map((one) => ({ ...one, since: expect.closeTo(one.since, 1) }))),
  );
});

test.each([
  ['its collector is turned off', ({ cell }) => (cell.disabledCollectors = ['partinfo'])],
  ['its cell leaves the configuration', (report) => (report.cell.name = 'other.org')],
])('an alert whose data is lost ends when %s', async (_, change) => {
  const { fs1, report, start, isTold } = await watchCell();
  setUsed(fs1, 97);
  const { agent } = start();
  await isTold('firing critical');
  fs1.space.clear();
  fs1.runs.delete('partinfo');
  skip(3600);
  await waitFor(() => agent.firing[0].summary.includes('no longer known'));
  change(report);
  await isTold('firing critical', 'resolved critical');
});

test('new site labels reach an open alert, and page nobody again', async () => {
  const { fs1, receiver, start, isTold } = await watchCell({ labels: { team: 'a' } });
  setUsed(fs1, 97);
  const { agent, reload } = start();
  await isTold('firing critical');
  reload({ labels: { rota: 'b' } });
  await waitFor(() => agent.firing[0].labels.rota);
  setUsed(fs1, 10);
  await isTold('firing critical', 'resolved critical');
  expect(receiver.accepted.map(({ commonLabels: { team, rota } }) => [team, rota])).toEqual([
    ['a', undefined],
    [undefined, 'b'],
  ]);
});

test('a window for a server that does not exist is warned of, once', async () => {
  const { report, start } = await watchCell({
    maintenance: [{ from: '01:00', to: '02:00', servers: ['fs1', 'fss2'] }],
  });
  report.cell.runs.set('discovery', { at: now(), lastSuccess: now(), seconds: 0, errors: {} });
  const { lines } = start();
  await waitFor(() => lines);
  await sleep(1200);
  expect(lines).toEqual([
    expect.stringMatching(/window names fss2, which is no server of example.org.*did you mean fs2/),
  ]);
});
