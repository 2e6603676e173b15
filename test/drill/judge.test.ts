import { expect, test } from 'vitest';
import { heardBy, judge } from '../../drill/judge.js';

const PAGE = { alert: 'AFSServerDown', severity: 'critical', within: 100, says: /FileLog/ } as const;

/** Each message is such as "80 firing critical AFSServerDown fs2 FileLog". */
function misses(messages: string[], expected = [PAGE], mayWarn = []) {
  const posts = messages.map((message) => {
    const [seconds, status, severity, alertname, server, summary] = message.split(' ');
    return {
      at: Number(seconds) * 1000,
      body: { alerts: [{ status, labels: { severity, alertname, server }, annotations: { summary } }] },
    };
  });
  return judge({ expected, mayWarn }, heardBy({ posts }), { cause: 0, mended: 200_000 }).misses;
}

const GOOD = '80 firing critical AFSServerDown fs2 FileLog';

test.each([
  ['the right page, repeated', [GOOD, GOOD.replace('80', '300')], undefined],
  ['no page', [], /^no critical/],
  ['a late page', [GOOD.replace('80', '101')], /came at 101 s/],
  ['a page before the cause', [GOOD.replace('80', '-5')], /came at -5 s/],
  ['a page that leads nowhere', [GOOD.replace('FileLog', 'oops')], /does not say/],
  ['an all-clear', [GOOD, '90 resolved critical AFSServerDown fs2'], /all-clear/],
  ['a second page', [GOOD, '85 firing critical AFSServerDown fs3'], /unwanted critical/],
  ['a warning', [GOOD, '85 firing warning AFSPacketLoss fs2'], /unwanted warning/],
])('the judge on %s', (_, messages, miss) => {
  expect(misses(messages)).toEqual(miss ? [expect.stringMatching(miss)] : []);
});

test('an alert that must end does so in time, and not before its cause has', () => {
  const ending = [{ ...PAGE, ends: { after: 'mended', within: 60 } }];
  const counts = [150, 230, 261].map(
    (at) => misses([GOOD, `${at} resolved critical AFSServerDown fs2`], ending).length,
  );
  expect(counts).toEqual([1, 0, 1]);
});
