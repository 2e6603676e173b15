import { expect, onTestFinished, test } from 'vitest';
import { waitFor } from '../../lab/support/wait-for.js';
import { MorningReports } from '../../src/app/morning-reports.js';
import { endOfLastReport, noteReport } from '../../src/cli/report-runs.js';
import { DAY, HOUR } from '../../src/clock.js';
import { isDue, latestTurn, reportsSchema } from '../../src/notify/report-schedule.js';
import { morningReport } from '../../src/web/facts/report.js';
import { reportMail } from '../../src/web/pages/report.js';
import { startSmtp } from '../notify/receivers/smtp.js';
import { log, makeWorld, MIB, wall, type Watcher, type World } from './world.js';

test.each([
  ['skips', '2027-03-26T12:00Z', {}, ['03-27T01:30', '03-28T01:00', '03-29T00:30']],
  ['repeats', '2027-10-29T12:00Z', {}, ['10-30T00:30', '10-31T00:30', '11-01T01:30']],
  ['repeats, on weekdays only', '2027-10-29T12:00Z', { days: ['mon', 'fri'] }, ['11-01T01:30']],
])('a time that the clock %s comes once a day', (_, start, more, times) => {
  const [schedule] = reportsSchema.parse({ at: '02:30', timezone: 'Europe/Stockholm', receiver: 'x', ...more });
  const from = Date.parse(start) / 1000;
  let last = latestTurn(schedule, from).date;
  const sent = [];
  for (let time = from; time < from + 3 * DAY; time += 600) {
    const turn = latestTurn(schedule, time);
    if (!isDue(turn, last)) continue;
    last = turn.date;
    sent.push(new Date(time * 1000).toISOString().slice(5, 16));
  }
  expect(sent).toEqual(times);
});

test('a quiet day fits one screen, and a bad one names what matters, as text', async () => {
  const world = await makeWorld();
  const made = Array.from({ length: 30 }, (_, at) => world.create(`v${at}`, '1a'));
  const odd = world.create('<b>\x1b', '2a');
  const watcher = await (await world.watch()).sweep({ save: true });
  world.pass(DAY + HOUR);
  const history = [];
  const mail = async () => {
    const source = { reports: () => [watcher.report as never], history: () => history };
    return reportMail(await morningReport(source, { since: wall() - DAY }), 'http://monitor:17000');
  };
  await watcher.sweep();
  const quiet = await mail();
  expect([quiet.subject, quiet.text.split('\n').length < 14]).toEqual([
    'AFS report for example.org: a quiet day',
    true,
  ]);

  made.forEach(world.remove);
  odd.usedBytes = 99 * MIB;
  history.push({
    severity: 'critical',
    summary: 'fs3 is down',
    labels: {},
    startsAt: wall() - HOUR,
    endsAt: wall() - 60,
  });
  await watcher.sweep();
  const { subject, text, html } = await mail();
  expect(subject).toContain('1 alert, 30 volumes deleted, 1 near quota');
  expect(text).toMatch(/critical: fs3 is down .*for 59m.*30 deleted.*and 20 more.*<b>\\x1b grew by 98 MiB.*is at 99%/s);
  expect(html).toContain('&#60;b&#62;\\x1b is at 99%');
});

test('a report from cron begins where the one of about a day before ended', async () => {
  const { stateDir } = await makeWorld();
  const place = { dir: stateDir, name: 'runs.json' };
  for (const at of [0, 5 * HOUR]) await noteReport(place, { at, until: at + 300 }, log);
  const since = (at: number, span = DAY) => endOfLastReport(place, at, span);
  expect([since(DAY - 1), since(DAY + 1), since(DAY - HOUR), since(DAY + HOUR), since(7 * DAY, 7 * DAY)]).toEqual(
    Array(5).fill(300),
  );
  expect([since(2 * DAY), since(DAY + 2 * HOUR), since(6 * HOUR, HOUR)]).toEqual([undefined, undefined, undefined]);
});

async function mailingWorld(schedules: object[] = [{}]) {
  const smtp = await startSmtp();
  const receiver = { ...smtp.keys, name: 'ops' };
  const world = await makeWorld({
    cells: [{ name: 'example.org' }],
    alerting: { receivers: [receiver] },
    reports: schedules.map((more) => ({ at: '12:00', timezone: 'UTC', receiver: 'ops', ...more })),
  });
  return { smtp, world };
}

async function startMailing({ config, stateDir }: World, { report }: Watcher) {
  const source = { config, reports: () => [report], history: () => [], downtime: () => [] };
  const place = { dir: stateDir, name: `reports-${report.shard.number}.json` };
  const swept = Promise.resolve();
  const reports = new MorningReports(source as never, { place, swept, shard: report.shard, origin: {}, log });
  onTestFinished(() => reports.stop());
  // It sends nothing until it has learnt that the cell has been read.
  await swept;
  return reports;
}

test('the mail goes once a day, after a mail server that was down and across restarts', async () => {
  const { smtp, world } = await mailingWorld();
  const watcher = await (await world.watch()).sweep();
  smtp.answer = 421;
  let mailing = await startMailing(world, watcher);
  await waitFor(() => smtp.attempts > 1);
  smtp.answer = undefined;
  await waitFor(() => smtp.mails);
  for (const hours of [1, 30]) {
    await mailing.send();
    await mailing.stop();
    world.pass(hours * HOUR);
    mailing = await startMailing(world, watcher);
  }
  await mailing.send();
  await mailing.send();
  expect(smtp.mails).toHaveLength(2);
  expect(smtp.mails[0].head).toContain('multipart/alternative');
});

test('two schedules that differ only in their days each mail once a week', async () => {
  const { smtp, world } = await mailingWorld([{ days: ['mon'] }, { days: ['fri'] }]);
  const watcher = await (await world.watch()).sweep();
  const mailing = await startMailing(world, watcher);
  await mailing.send();
  const before = smtp.mails.length;
  for (let day = 0; day < 7; day++) {
    world.pass(DAY);
    await mailing.send();
    await mailing.send();
  }
  expect(smtp.mails.length - before).toBe(2);
});

test('shards that share a folder send one mail, about them all', async () => {
  const { smtp, world } = await mailingWorld();
  const made = [world.create('on.first', '1a'), world.create('on.second', '3a')];
  const shards = await Promise.all(
    [[1, 2], [3]].map((servers, at) => world.watch({ shard: { number: at + 1, of: 2 }, servers })),
  );
  for (const shard of shards) await shard.sweep({ save: true });
  made.forEach(world.remove);
  for (const shard of shards) await shard.sweep();
  for (const shard of shards) await (await startMailing(world, shard)).send();
  expect(
    smtp.mails.map(({ body }) =>
      body
        .match(/on\.\w+ was deleted from/g)
        .slice(0, 2)
        .sort(),
    ),
  ).toEqual([['on.first was deleted from', 'on.second was deleted from']]);
});
