import { appendFileSync, copyFileSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { projectPath } from '../../lab/support/files.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { now, toWall } from '../../src/clock.js';
import { History } from '../../src/notify/history.js';
import { track } from '../../src/notify/tracked-alert.js';
import { historyPage } from '../../src/web/pages/history.js';
import { alertHistory } from '../../src/web/facts/history.js';
import { setUsed } from '../alerts/diagnosis/fixtures.js';
import { watchCell } from '../app/agent.js';
import { alert, overQuota, page, recordingLog, skip, tempDir } from './fixtures.js';

async function setUp(diagnosis?: object) {
  const dir = await tempDir();
  const path = join(dir, 'history.jsonl');
  const { lines, log } = recordingLog();
  const open = (folder = dir) => {
    const [place, oldPlace] = ['history.jsonl', 'history.json'].map((name) => ({ dir: folder, name }));
    const history = new History({ place, oldPlace, log }, async () => diagnosis);
    onTestFinished(() => history.stop());
    return history;
  };
  /** Opens what a kill would leave behind, once the file has this text. */
  const afterKill = async (text: string) => {
    const copy = await tempDir();
    await waitFor(() => readFileSync(path, 'utf8').includes(text));
    copyFileSync(path, join(copy, 'history.jsonl'));
    return open(copy);
  };
  return { dir, path, lines, open, afterKill };
}

/** Tells the history of a message that names these alerts. */
function send(history: History, alerts, answer = 'HTTP 200', status = 'firing') {
  const about = { firing: [], resolved: [], [status]: alerts.map(track) };
  const counts = { firingCount: about.firing.length, resolvedCount: about.resolved.length };
  const notification = { ...about, ...counts, status, severity: 'critical', groupLabels: {}, receiver: 'pager' };
  const message = { about, notification, traits: {} };
  history.noteAttempt({ message });
  history.noteAttempt({ message, outcome: { isDelivered: true, answer } });
}

function shown(history: History, query = new URLSearchParams()) {
  const source = { history: () => history.entries, downtime: () => history.downtime, reports: () => [] };
  const facts = alertHistory(source, query);
  return { facts, text: historyPage(facts, query).body.flat().join('') };
}

const flood = (count: number, startsAt = now()) => overQuota(count).map((one) => ({ ...one, startsAt }));

test('an alert keeps its times, its diagnosis and every answer, through restarts', async () => {
  const { fs1, receiver, start, isTold } = await watchCell();
  receiver.answer = 404;
  setUsed(fs1, 97);
  const first = start().agent;
  await expect.poll(() => (skip(20), first.history.entries[0]?.notifications[0]?.count)).toBeGreaterThan(1);
  await first.stop();
  receiver.answer = undefined;
  const second = start().agent;
  await isTold('firing critical');
  setUsed(fs1, 10);
  await waitFor(() => second.history.entries[0].notifications.at(-1).status === 'resolved');
  await second.stop();

  const [entry, ...others] = start().agent.history.entries;
  expect(others).toEqual([]);
  expect(entry).toMatchObject({ alert: 'AFSPartitionFull', severity: 'critical', summary: 'fs1 /vicepa is 97% full' });
  expect(entry.endsAt).toBeGreaterThanOrEqual(entry.startsAt);
  expect(entry.diagnosis.facts.join('\n')).toBe(receiver.accepted[0].commonAnnotations.diagnosis);
  // The first stop may have cut a retry short.
  const answered = entry.notifications.filter(({ answer }) => !answer.includes('may have it'));
  expect(answered.map(({ status, delivered, answer }) => [status, delivered, answer])).toEqual([
    ['firing', false, 'HTTP 404: check the URL'],
    ['firing', true, 'HTTP 202'],
    ['resolved', true, 'HTTP 202'],
  ]);
});

test('a flood is its worst few and one row for the rest, which ends with the last of them', async () => {
  const history = (await setUp()).open();
  const all = flood(5000).map((one, at) => ({ ...one, labels: { ...one.labels, server: at === 0 ? 'fs9' : 'fs1' } }));
  history.update(all);
  expect(history.entries.map(({ others }) => others)).toEqual([...Array(20).fill(4980), undefined]);
  history.update(all.slice(0, 3));
  expect(shown(history, new URLSearchParams('server=fs9')).facts.alerts).toMatchObject([
    { summary: '4,980 more AFSVolumeQuotaFull alerts', endsAt: undefined, flood: { firing: 3 } },
  ]);
  history.update([]);
  expect(history.entries.filter(({ endsAt }) => endsAt === undefined)).toEqual([]);
});

test('alerts that trickle in all stay accounted for, in a bounded number of rows, through a kill', async () => {
  const { open, afterKill } = await setUp();
  const history = open();
  const all = flood(3000).map((one, at) => ({ ...one, startsAt: now() + Math.floor(at / 20) }));
  for (let count = 20; count <= all.length; count += 20) history.update(all.slice(0, count));
  send(history, all, 'the last');
  const restarted = await afterKill('the last');
  restarted.update(all.map((one) => ({ ...one })));
  const sum = (read) => restarted.entries.reduce((total, entry) => total + read(entry), 0);
  expect(restarted.entries).toHaveLength(110);
  expect([sum((one) => one.flood?.firing ?? 1), sum((one) => one.notifications[0].named)]).toEqual([3000, 3000]);
});

test('floods push out no page', async () => {
  const history = (await setUp()).open();
  const night = page();
  history.update([night]);
  for (let round = 0; round < 60; round++) history.update(flood(20, now() + round));
  expect([history.entries.length, history.entries[0].summary]).toEqual([1 + 1000 + 20, night.summary]);
});

test('it is bounded in bytes, and keeps what still fires and the newest', async () => {
  const long = { facts: Array(100).fill('é'.repeat(1500)), commands: Array(1000).fill('vos examine user.long') };
  const history = (await setUp(long)).open();
  const lasting = alert('AFSQuorumLost', 'critical', {});
  for (let round = 0; round < 200; round++) {
    history.update([lasting, page(`fs${round}`)]);
    await Promise.resolve();
  }
  expect(Buffer.byteLength(JSON.stringify(history.entries.slice(1, -1)))).toBeLessThan(1_001_000);
  expect([history.entries[0].alert, history.entries.at(-1).labels.server]).toEqual(['AFSQuorumLost', 'fs199']);
  expect(history.entries.length).toBeGreaterThan(50);
});

test('a late all-clear goes to the firing that it ends, even after the clock has jumped', async () => {
  const history = (await setUp()).open();
  const [first, second] = [page(), { ...page(), startsAt: now() }];
  for (const firing of [[first], [], [second]]) history.update(firing);
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => (now() - 3600) * 1000);
  onTestFinished(() => clock.mockRestore());
  send(history, [first], 'HTTP 200', 'resolved');
  send(history, [second]);
  const statuses = history.entries.map(({ notifications }) => notifications.map(({ status }) => status));
  expect(statuses).toEqual([['resolved'], ['firing']]);
});

test('attempts that do not fit are counted', async () => {
  const history = (await setUp()).open();
  const one = page();
  history.update([one]);
  for (let count = 0; count < 50; count++) send(history, [one], `HTTP ${200 + (count % 2)}`);
  expect(history.entries[0].notifications).toHaveLength(30);
  expect(shown(history).text).toContain('Left out from the middle: 20 attempts');
});

test('a silence that has ended is shown as past', async () => {
  const { fs1, start } = await watchCell();
  const { agent } = start();
  const { id } = await agent.silences.add({ server: 'fs1', seconds: 3600, comment: 'new disks' });
  setUsed(fs1, 97);
  await expect.poll(() => agent.history.entries[0]?.muted).toBe('Silenced: new disks');
  await agent.silences.expire(id);
  await expect.poll(() => agent.history.entries[0].muted).toBeUndefined();
  expect(shown(agent.history).text).toMatch(/From \S+ \S+ UTC to \S+ \S+ UTC: Silenced: new disks/);
});

test("the exporter's downtime shows, and is not the alert's time", async () => {
  const { open, afterKill } = await setUp();
  const one = page();
  const first = open();
  first.update([one]);
  const second = await afterKill('"entry"');
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() * 1000);
  onTestFinished(() => clock.mockRestore());
  skip(7200);
  second.update([one]);
  second.update([]);
  const { facts, text } = shown(second);
  expect(facts.alerts).toMatchObject([{ unwatchedSeconds: expect.closeTo(7200, -2) }]);
  expect(text).toMatch(/The exporter was not running for 2h[^]*seen for 1m/);
});

test('an alert that is older than its row does not claim that nobody was told', async () => {
  const history = (await setUp()).open();
  history.update([page()]);
  expect(shown(history).text).toContain('was not recorded');
  expect(shown(history).text).not.toContain('No receiver was sent it');
});

test('the bytes written grow with what changed, not with what is kept', async () => {
  const { path, open } = await setUp({ facts: ['x'.repeat(1000)], commands: [] });
  const history = open();
  const pages = Array.from({ length: 500 }, (_, at) => page(`fs${at}`));
  history.update(pages);
  let [written, last] = [0, { ino: 0, size: 0 }];
  for (const [at, one] of pages.entries()) {
    send(history, [one], `answer ${at}.`);
    if (at % 25 !== 24) continue;
    await waitFor(() => readFileSync(path, 'utf8').includes(`answer ${at}.`), { interval: 2 });
    const stats = statSync(path);
    written += stats.ino === last.ino ? stats.size - last.size : stats.size;
    last = stats;
  }
  expect(last.size).toBeGreaterThan(500_000);
  expect(written).toBeLessThan(2.5 * last.size);
});

test('a line that is damaged or cut short costs only itself', async () => {
  const { path, lines, open } = await setUp();
  const first = open();
  first.update(['fs1', 'fs2', 'fs3'].map(page));
  first.stop();
  writeFileSync(path, readFileSync(path, 'utf8').replace('"fs2"', '\0'));
  appendFileSync(path, '{"type":"ent');
  const second = open();
  expect(second.entries.map(({ labels }) => labels.server)).toEqual(['fs1', 'fs3']);
  expect(lines).toEqual([expect.stringContaining('"lines":1')]);
});

test('the file of format 1 opens whole, and goes only once the new one has all of it', async () => {
  const { dir, open } = await setUp();
  const old = JSON.parse(readFileSync(projectPath('test/compatibility/1.1.0/state/history.json'), 'utf8'));
  Object.assign(old.data[0], { muted: 'Silenced: new disks', others: 3, endsAt: toWall(now()) });
  const expected = old.data.map((entry) => ({ ...entry, key: undefined }));
  // The second round is a return to the old release, and a second upgrade.
  for (let round = 0; round < 2; round++) {
    writeFileSync(join(dir, 'history.json'), JSON.stringify(old));
    open();
    await expect.poll(() => readdirSync(dir)).toEqual(['history.jsonl']);
    expect(open().entries).toMatchObject(JSON.parse(JSON.stringify(expected)));
  }
  expect(readFileSync(join(dir, 'history.jsonl'), 'utf8')).toMatch(/^{"format":2}\n/);
});
