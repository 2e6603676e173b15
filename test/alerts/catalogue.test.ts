import { readdirSync, readFileSync } from 'node:fs';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { RULE_FILE_ALERTS } from '../../src/alerts/catalogue/rule-file-only.js';
import { ALERTS } from '../../src/alerts/catalogue/index.js';
import { alertingSchema } from '../../src/app/schema.js';
import { METRICS } from '../../src/metrics/catalogue/index.js';
import { EXPORTER_METRICS } from '../../src/metrics/exporter.js';
import { runExporter } from '../../lab/support/exporter.js';
import { projectPath } from '../../lab/support/files.js';
import { describeWith } from '../support/guards.js';
import type { Labels } from '../../lab/support/scrape.js';

interface WrittenRule {
  alert?: string;
  expr: string;
  labels: Labels;
  annotations: Labels;
}

interface Check {
  alertname: string;
  exp_alerts?: { exp_labels: Labels }[];
}

const read = (path: string) => readFileSync(projectPath(path), 'utf8');
const RUNBOOK = read('docs/alerts.md');
const RULES: WrittenRule[] = parse(read('alerts/afs.rules.yml')).groups.flatMap(({ rules }: { rules: [] }) => rules);
const TEST_FILES = readdirSync(projectPath('test/alerts/rules')).map((name) => `test/alerts/rules/${name}`);
const CHECKS: Check[] = TEST_FILES.flatMap((path) => parse(read(path)).tests).flatMap(
  (one) => one.alert_rule_test ?? [],
);
const SPECS = [...ALERTS, ...RULE_FILE_ALERTS];

describe.each(SPECS)('$name', ({ name, labels, summary, description, runbook, ...spec }) => {
  const rules = RULES.filter(({ alert }) => alert === name);

  test('has promtool tests in which each severity fires, and one in which none does', () => {
    const expected = CHECKS.filter(({ alertname }) => alertname === name).map(({ exp_alerts = [] }) => exp_alerts);
    const tested = new Set(expected.flat().map(({ exp_labels }) => exp_labels.severity));
    expect(rules).not.toEqual([]);
    expect(tested).toEqual(new Set(rules.map((rule) => rule.labels.severity)));
    expect(expected).toContainEqual([]);
  });

  test('has a runbook entry where its runbook_url points', () => {
    const entry = RUNBOOK.split(/^### /m).find((section) => section.startsWith(`${name}\n`));
    for (const { annotations } of rules) expect(annotations.runbook_url).toBe(`docs/alerts.md#${name.toLowerCase()}`);
    expect(runbook.commands).not.toEqual([]);
    for (const text of [runbook.meaning, runbook.mend]) {
      expect(text).toMatch(/\w\W*\.$/);
      expect(entry).toContain(text);
    }
  });

  test('fills its texts only with labels that it has', () => {
    const levels = 'levels' in spec ? spec.levels : [];
    const words = [spec, ...levels].flatMap((one) => Object.keys(one.words ?? {}));
    const cures = runbook.cures?.flatMap(({ run }) => run) ?? [];
    const texts = [summary, description, ...levels.map((level) => level.summary), ...runbook.commands, ...cures];
    const names = (texts.join().match(/(?<=\{).*?(?=\})/g) ?? []).flatMap((braces) => braces.split('|'));
    expect([...labels, ...words, 'value']).toEqual(expect.arrayContaining(names.filter((one) => one[0] !== "'")));
  });
});

test('the rules read only metrics that the exporter has', () => {
  const known = new Set([...METRICS, ...EXPORTER_METRICS].map(({ name }) => name));
  const named = RULES.flatMap(({ expr }) => expr.match(/(?<![:\w])afs_\w+/g) ?? []);
  expect(named.filter((name) => !known.has(name))).toEqual([]);
});

describe('docs/alerts.md', () => {
  const schema = alertingSchema('.');

  test('lists keys that give the defaults', () => {
    const alerts = parse(RUNBOOK.match(/(?<=^- Keys: `).*(?=`$)/gm)!.join('\n'));
    expect(Object.keys(alerts)).toEqual(SPECS.map(({ name }) => name));
    expect(schema.parse({ alerts })).toEqual(schema.parse({}));
  });

  test('has a configuration that is accepted', async () => {
    const [, config] = /```yaml\n(alerting:.*?)```/s.exec(RUNBOOK)!;
    const { exitCode, stdout, stderr } = await runExporter(['rules'], { config });
    expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: '' });
    expect(stdout).toContain('https://wiki.example.org/afs-alerts#afspartitionfull');
  });
});

describeWith(['promtool'], 'promtool', () => {
  test('accepts the rule file', async () => {
    const { stdout } = await execa('promtool', ['check', 'rules', '--lint-fatal', projectPath('alerts/afs.rules.yml')]);
    expect(stdout).toContain(`SUCCESS: ${RULES.length} rules found`);
  });

  test.each(TEST_FILES)('passes %s', async (path) => {
    expect((await execa('promtool', ['test', 'rules', projectPath(path)])).stdout).toContain('SUCCESS');
  });
});

const TOOLS = ['vos', 'bos', 'rxdebug', 'udebug', 'xstat_fs_test'];

describeWith(TOOLS, 'the commands that alerts name', () => {
  const commands = SPECS.flatMap(({ description, runbook: { meaning, mend, commands: lines, cures = [] } }) => [
    ...lines,
    ...cures.flatMap(({ run }) => run.flatMap((line) => line.split(' && '))),
    ...[description, meaning, mend].flatMap((text) => text.split('`').filter((_, at) => at % 2 === 1)),
  ]).map((line) => line.split(' '));
  const programOf = ([tool, verb]: string[]) =>
    /^(vos|bos|afs-exporter)$/.test(tool!) && verb ? `${tool} ${verb}` : tool;
  const programs = (tools: string[]) => [...new Set(commands.filter(([tool]) => tools.includes(tool!)).map(programOf))];
  const flagsOf = (program?: string) =>
    commands.filter((words) => programOf(words) === program).flatMap((words) => words.filter((w) => w.startsWith('-')));

  test.each(programs(TOOLS).filter((program) => program !== 'vos' && program !== 'bos'))(
    '%s is as its -help says',
    async (program) => {
      const [tool, ...verb] = program!.split(' ');
      const { all } = await execa(tool!, [...verb, '-help'], { all: true, reject: false });
      expect(all).toContain(`Usage: ${program} `);
      expect(all.match(/-\w+/g)).toEqual(expect.arrayContaining(flagsOf(program)));
    },
  );

  test.each(programs(['afs-exporter']))('%s is as its --help says', async (program) => {
    const { stdout } = await runExporter([program!.split(' ')[1]!, '--help']);
    expect(stdout).toContain(`Usage: ${program} `);
    expect(stdout.match(/--[\w.-]+/g)).toEqual(expect.arrayContaining(flagsOf(program)));
  });
});
