import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ALERTS } from '../../src/alerts/catalogue/index.js';
import { ruleFile } from '../../src/alerts/rule-file.js';
import { hasThreshold } from '../../src/alerts/spec.js';
import { alertingSchema } from '../../src/app/schema.js';

const read = (written: object) => alertingSchema('/').parse(written);
const levelsOf = (name: string, keys: object) =>
  read({ alerts: { [name]: keys } }).alerts[name].levels.map((level) => Object.values(level).join(' '));

test.each([
  ['AFSVolumeQuotaFull', { warning: 0.9, critical: 0.98 }, ['critical 0.98 900', 'warning 0.9 900']],
  ['AFSVolumeQuotaFull', { critical: 0.99, critical_for: 0 }, ['critical 0.99 0', 'info 0.95 900']],
  ['AFSPartitionFull', { info: 0.8 }, ['critical 0.95 60', 'warning 0.9 60', 'info 0.8 60']],
  ['AFSPartitionFillingUp', { info: '2d', for: '1m' }, ['critical 14400 60', 'warning 86400 60', 'info 172800 60']],
  ['AFSClockSkew', { critical: '5s' }, ['critical 5 300']],
])('%s with %j has the levels %j', (name, keys, expected) => expect(levelsOf(name, keys)).toEqual(expected));

test.each([
  [
    { alerts: { AFSVolumeQuotaFull: { warning: 0.99, critical: 0.9 } } },
    'critical (0.9) is milder than warning (0.99)',
  ],
  [{ alerts: { AFSPartitionFull: { warning: 0.97 } } }, 'critical (0.95) is milder than warning (0.97)'],
  [{ alerts: { AFSVolumeHot: { warning_for: '1m' } } }, 'no effect without a threshold'],
  [{ labels: { server: 'a' } }, 'have this label themselves'],
  [{ labels: { 'my-team': 'a' } }, 'letters, digits and _'],
  [{ labels: { team: '{{ $value }}' } }, 'for a template'],
])('%j is refused', (written, words) => expect(() => read(written)).toThrow(words));

test("with every severity, no group is over Mimir's 20 rules, each has the site's labels, and causes come first", () => {
  const every = ALERTS.filter(hasThreshold).map(({ name, unit, comparison }) => {
    const steps = { ratio: [0.9, 0.8, 0.7], count: [9, 8, 7], seconds: ['9s', '8s', '7s'] }[unit];
    const [critical, warning, info] = comparison === '<' ? steps.toReversed() : steps;
    return [name, { critical, warning, info }];
  });
  const { groups } = parse(ruleFile(read({ alerts: Object.fromEntries(every), labels: { team: 'disks' } })));
  for (const { rules } of groups) {
    expect(rules.length).toBeLessThanOrEqual(20);
    for (const { alert, expr, labels } of rules.filter((rule) => rule.alert)) {
      const causes = [...expr.matchAll(/ALERTS\{alertname="(\w+)"/g)].map(([, name]) => name);
      expect(
        rules.map((rule) => rule.alert),
        alert,
      ).toEqual(expect.arrayContaining(causes));
      expect(labels.team).toBe('disks');
    }
  }
});
