import { expect, test } from 'vitest';
import { waitFor } from '../../lab/support/wait-for.js';
import { History } from '../../src/notify/history.js';
import { setUsed } from '../alerts/diagnosis/fixtures.js';
import { watchCell } from '../app/agent.js';
import { alert, overQuota, page, skip } from './fixtures.js';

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
  await waitFor(() => second.history.entries[0].notifications.length === 3);
  await second.stop();

  const [entry, ...others] = start().agent.history.entries;
  expect(others).toEqual([]);
  expect(entry).toMatchObject({ alert: 'AFSPartitionFull', severity: 'critical', summary: 'fs1 /vicepa is 97% full' });
  expect(entry.endsAt).toBeGreaterThanOrEqual(entry.startsAt);
  expect(entry.diagnosis.facts.join('\n')).toBe(receiver.accepted[0].commonAnnotations.diagnosis);
  expect(entry.notifications.map(({ status, delivered, answer }) => [status, delivered, answer])).toEqual([
    ['firing', false, 'HTTP 404: check the URL'],
    ['firing', true, 'HTTP 202'],
    ['resolved', true, 'HTTP 202'],
  ]);
});

test('a flood is kept as its worst few, and pushes out no page', () => {
  const history = new History(
    [],
    async () => undefined,
    () => undefined,
  );
  const [night, flood] = [page(), overQuota(5000)];
  history.update([night, ...flood], [night, ...flood]);
  expect(history.entries.map(({ others }) => others)).toEqual([undefined, ...Array(20).fill(4980)]);
  for (let round = 0; round < 60; round++) {
    const some = flood.slice(20 * round, 20 * round + 20);
    history.update(some, some);
  }
  expect([history.entries.length, history.entries[0].summary]).toEqual([1001, night.summary]);
});

test('it is bounded in bytes, and keeps what still fires and the newest', async () => {
  const long = { facts: Array(100).fill('é'.repeat(1500)), commands: Array(1000).fill('vos examine user.long') };
  const history = new History(
    [],
    async () => long,
    () => undefined,
  );
  const lasting = alert('AFSQuorumLost', 'critical', {});
  history.update([lasting], [lasting]);
  for (let round = 0; round < 200; round++) {
    history.update([lasting, page(`fs${round}`)], [page(`fs${round}`)]);
    await Promise.resolve();
  }
  expect(Buffer.byteLength(JSON.stringify(history.entries))).toBeLessThan(1_010_000);
  expect([history.entries[0].alert, history.entries.at(-1).labels.server]).toEqual(['AFSQuorumLost', 'fs199']);
  expect(history.entries.length).toBeGreaterThan(50);
});
