import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { startExporter } from '../../lab/support/exporter.js';
import { fetchText } from '../../lab/support/http.js';
import { collectorsEvery } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startHttp } from '../notify/fixtures.js';
import { startSmtp } from '../notify/receivers/smtp.js';

const ALERT = 'AFSVolumeQuotaFull';
const STATUSES = ['firing', 'resolved'];

/** One of each type. `heard` gives, for each message that it took, the volumes that it names as firing and resolved. */
async function startReceivers(volumes: string[]) {
  const [webhook, alertmanager, pagerduty, slack] = await Promise.all([1, 2, 3, 4].map(() => startHttp()));
  const email = await startSmtp();
  const inText = (text: string) => {
    const named = (isResolved: boolean) =>
      text
        .split('\n')
        .filter((line) => line.startsWith('Resolved: ') === isResolved)
        .flatMap((line) => line.split(/[\s,]/));
    return { firing: named(false), resolved: named(true) };
  };
  const inList = (alerts, isResolved) => ({
    firing: alerts.filter((one) => !isResolved(one)).map(({ labels }) => labels.volume),
    resolved: alerts.filter(isResolved).map(({ labels }) => labels.volume),
  });
  const messages = {
    webhook: () => webhook.accepted.map(({ alerts }) => inList(alerts, ({ status }) => status === 'resolved')),
    alertmanager: () =>
      alertmanager.accepted.map((all) => inList(all, ({ endsAt }) => Date.parse(endsAt) <= Date.now())),
    pagerduty: () =>
      pagerduty.accepted.map(({ payload }) =>
        inText(payload.custom_details.alerts.map((one) => one.summary).join('\n')),
      ),
    slack: () =>
      slack.accepted.map(({ blocks }) =>
        inText(
          blocks
            .slice(1)
            .map(({ text }) => text?.text)
            .join('\n'),
        ),
      ),
    email: () => email.mails.map(({ body }) => inText(body)),
  };
  const overHttp = [webhook, alertmanager, pagerduty, slack];
  return {
    webhook,
    config: [
      { type: 'webhook', url: webhook.url },
      { type: 'alertmanager', urls: alertmanager.url },
      { type: 'pagerduty', url: pagerduty.url, routing_key: 'key' },
      { type: 'slack', url: slack.url },
      email.keys,
    ].map((keys) => ({ ...keys, min_severity: 'critical', timeout: '1m' })),
    /** How often each receiver was told of these volumes by name. */
    heard: (some = volumes) =>
      Object.entries(messages).flatMap(([type, read]) =>
        STATUSES.map((status) => {
          const times = read().flatMap((message) => some.filter((name) => message[status].includes(name))).length;
          return `${type} ${status} ${times}`;
        }),
      ),
    haveEach: (count: number) => Object.values(messages).every((read) => read().length >= count),
    /** Resolves once each has a message that it will never answer. */
    async hang() {
      const [hung, mails] = [new Set(), email.attempts];
      for (const one of overHttp) one.answer = () => void hung.add(one);
      email.answer = 'hang';
      await waitFor(() => hung.size === overHttp.length && email.attempts > mails);
    },
    recover: () => [...overHttp, email].forEach((one) => (one.answer = undefined)),
  };
}

function unansweredIn(stateDir: string): number {
  const lines = readFileSync(join(stateDir, 'history.jsonl'), 'utf8').split('\n').slice(0, -1);
  const count = (wanted: string) => lines.filter((line) => JSON.parse(line).type === wanted).length;
  return count('sending') - count('answered');
}

test("through a flood and a kill, the history agrees with every receiver's own record", async () => {
  const cell = generateCell({ servers: 1, volumes: 200 });
  // They are on one partition, so that they begin together.
  const volumesOf = ({ servers }) => servers[0].partitions[0].volumes;
  const full = volumesOf(cell)
    .filter(({ kind }) => kind === 'rw')
    .slice(0, 30);
  const flood = full.map(({ name }) => name);
  for (const volume of cell.servers[0].partitions.flatMap(({ volumes }) => volumes))
    Object.assign(volume, { used: 1000, quota: full.includes(volume) ? 1000 : 0 });
  const simulator = startSimulator(cell, { logCalls: false, grammars: ['format'] });
  onTestFinished(simulator.stop);
  const setQuota = (names: string[], quota: number) =>
    simulator.update((now) => volumesOf(now).forEach((one) => names.includes(one.name) && (one.quota = quota)));

  const receivers = await startReceivers(flood);
  const alerts = { [ALERT]: { critical: 0.95, for: 0 } };
  const alerting = { group_wait: 0, group_interval: 0, repeat_interval: '2s', alerts, receivers: receivers.config };
  const collectors = collectorsEvery({ listvol: '1s', partinfo: '1h', discovery: '1h', vldb: '1h' });
  let exporter = await startExporter({ config: { ...simulator.config, collectors, alerting } });
  onTestFinished(async () => void (await exporter.stop()));
  const history = async () => JSON.parse(await fetchText(`${exporter.url}/api/v1/history?alert=${ALERT}`));
  const stillFiring = async () =>
    (await history()).alerts.reduce((sum, { endsAt, flood }) => sum + (flood?.firing ?? Number(!endsAt)), 0);

  const total = (deliveries, field: string) =>
    deliveries.filter(({ delivered }) => delivered).reduce((sum, one) => sum + one.count * (one[field] ?? 1), 0);
  const recorded = (rows) =>
    receivers.config.flatMap(({ type }) =>
      STATUSES.map((status) => {
        const all = rows.flatMap(({ notifications }) => notifications);
        const own = all.filter((one) => one.receiver === type && one.status === status);
        return `${type} ${status} ${total(own, 'named')}`;
      }),
    );
  const expectAgreement = () =>
    waitFor(async () => {
      const rows = (await history()).alerts;
      expect(recorded(rows)).toEqual(receivers.heard());
      for (const name of flood.filter((one) => rows.some(({ labels }) => labels.volume === one)))
        expect(recorded(rows.filter(({ labels }) => labels.volume === name))).toEqual(receivers.heard([name]));
      const toWebhook = rows.flatMap((row) => row.notifications).filter(({ receiver }) => receiver === 'webhook');
      const unnamed = receivers.webhook.accepted.reduce((sum, { truncatedAlerts }) => sum + truncatedAlerts, 0);
      expect(total(toWebhook, 'counted')).toBe(unnamed);
      return rows;
    });

  await waitFor(() => receivers.haveEach(2));
  const listed = (await history()).alerts.flatMap(({ labels }) => labels.volume ?? []);
  expect([listed.length, await stillFiring()]).toEqual([20, 30]);
  setQuota(listed, 0);
  await expect.poll(stillFiring).toBe(10);
  // So that each receiver hangs on a reminder, and not on an all-clear.
  for (const type of ['webhook', 'alertmanager', 'slack', 'email'])
    await expect.poll(() => receivers.heard()).not.toContain(`${type} resolved 0`);
  await expectAgreement();

  await receivers.hang();
  // A message does not wait for the disk, so it can arrive before its line is written.
  await expect.poll(() => unansweredIn(simulator.config.state_dir)).toBe(receivers.config.length);
  await exporter.kill();
  receivers.recover();
  exporter = await exporter.restart();
  const rows = await expectAgreement();
  const [rest] = rows.filter(({ endsAt }) => !endsAt);
  expect([rows.length, rest.flood.examples.toSorted()]).toEqual([
    21,
    flood.filter((one) => !listed.includes(one)).sort(),
  ]);
  const cutShort = rest.notifications.filter(({ answer }) => answer.includes('may have it'));
  expect(cutShort.map(({ receiver }) => receiver).sort()).toEqual(receivers.config.map(({ type }) => type).sort());

  setQuota(listed.slice(0, 1), 1000);
  await expect.poll(stillFiring).toBe(11);
  await waitFor(async () => (await history()).alerts[0].notifications.length >= receivers.config.length);
  const [later, earlier] = (await expectAgreement()).filter(({ labels }) => labels.volume === listed[0]);
  expect(earlier.notifications.filter(({ status, lastAt }) => status === 'firing' && lastAt > later.startsAt)).toEqual(
    [],
  );

  const page = await fetchText(`${exporter.url}/history?alert=${ALERT}`);
  for (const words of ['10 still firing', 'only counted', 'The exporter was not running'])
    expect(page).toContain(words);
  expect(page).not.toContain('No receiver was sent it');
});
