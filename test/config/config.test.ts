import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { completeConfig, readConfig } from '../../src/app/config.js';
import { makeTempDir, projectPath, removeDir, writeFiles } from '../../lab/support/files.js';

const dir = await makeTempDir('config');
afterAll(() => removeDir(dir));

function read(content: string | Uint8Array) {
  writeFileSync(join(dir, 'config.yml'), content);
  return readConfig(join(dir, 'config.yml'));
}

const PLAIN = `# The cell
cells:
  - name: example.org
    auth: localauth
    encrypt: true
    servers: [fs1.example.org]
    backups:
      - name: users
        prefix: [user.]
        partition: /vicepb
collectors:
  listvol:
    interval: 90m
    max_share: 0.1
  bos:
    enabled: false
volumes:
  max: 50000
`;

test('reads what is written, and fills in the rest', () => {
  expect(read(PLAIN)).toMatchObject({
    cells: [
      {
        name: 'example.org',
        auth: 'localauth',
        encrypt: true,
        servers: ['fs1.example.org'],
        backups: [{ name: 'users', prefix: ['user.'], partition: '/vicepb', max_age: 26 * 3600 }],
      },
    ],
    collectors: { listvol: { interval: 5400, timeout: 600, max_share: 0.1 }, bos: { enabled: false } },
    volumes: { max: 50_000 },
    concurrency: 16,
  });
});

describe('gives the same result with', () => {
  const crlf = PLAIN.replaceAll('\n', '\r\n');
  test.each(
    Object.entries({
      'a byte-order mark': `\uFEFF${PLAIN}`,
      CRLF: crlf,
      'CR alone': PLAIN.replaceAll('\n', '\r'),
      'UTF-16 as Notepad saves it': Buffer.from(`\uFEFF${crlf}`, 'utf16le'),
      'big-endian UTF-16': Buffer.from(`\uFEFF${PLAIN}`, 'utf16le').swap16(),
      'UTF-16 with no mark': Buffer.from(PLAIN, 'utf16le'),
      'Latin-1 comments': Buffer.from(`# Tromsø\n${PLAIN.replace('90m', '90m # à peu près')}`, 'latin1'),
      'tabs as indentation': PLAIN.replace(/^( {2})+(- )?/gm, (indent) => indent.replace(/ {2}| $/g, '\t')),
      'tabs after colons': PLAIN.replaceAll(': ', ':\t'),
      'no-break spaces': PLAIN.replaceAll(' ', '\u00a0'),
      'trailing blanks': PLAIN.replaceAll('\n', ' \t\n'),
      'no last line end': PLAIN.trimEnd(),
      'document markers': `---\n${PLAIN}...\n`,
      'empty sections and lists': `${PLAIN}  exclude:\ncommands:\n  # vos: [vos]\nalerting:\n  receivers:\n`,
    }),
  )('%s', (_, content) => expect(read(content)).toEqual(read(PLAIN)));

  test.each(
    Object.entries({
      true: ['Yes', 'TRUE', 'True', 'on', '"yes"'],
      false: ['No', 'FALSE', 'Off'],
      localauth: ['LocalAuth'],
      'example.org': ['EXAMPLE.ORG', 'example.org.'],
      '[fs1.example.org]': ['[FS1.Example.Org.]', 'fs1.example.org', '[" fs1.example.org "]'],
      '/vicepb': ['vicepb', 'b', 'B', '/VICEPB/', '1'],
      '90m': ['1h30m', '1h 30m', '1.5h', '5400s', '90 m'],
      '0.1': ['10%', '10 %', '.10'],
      '50000': ['50_000', '"50000"', '5e4'],
    }).flatMap(([usual, spellings]) => spellings.map((spelling) => [spelling, usual])),
  )('%s for %s', (spelling, usual) => {
    expect(PLAIN).toContain(usual);
    expect(read(PLAIN.replace(usual, spelling))).toEqual(read(PLAIN));
  });
});

test.each(['', '# nothing yet\n', '---\n', '{}', 'cells:\n'])('%j is the default configuration', (content) => {
  expect(read(content)).toEqual(readConfig(undefined));
});

test('text that looks like a number stays as written', () => {
  const { cells } = read('cells: {backups: {name: 1e3, prefix: [1.10, 007, 0x1f, 2024.]}}');
  expect(cells[0].backups[0]).toMatchObject({ name: '1e3', prefix: ['1.10', '007', '0x1f', '2024.'] });
});

test('anchors and merges work', () => {
  const { collectors } = read('collectors: {bos: &slow {interval: 5m}, xstat: {<<: *slow, timeout: 1m}}');
  expect(collectors.xstat).toEqual({ enabled: true, interval: 300, timeout: 60 });
});

test('paths are relative to the file', () => {
  expect(read('state_dir: state\ncommands: {vos: [bin/wrap, bin/vos], bos: bos}')).toMatchObject({
    state_dir: join(dir, 'state'),
    commands: { vos: [join(dir, 'bin/wrap'), 'bin/vos'], bos: ['bos'] },
  });
});

describe('refuses past the limit of', () => {
  const lines = (count: number, line: (at: number) => string) =>
    Array.from({ length: count }, (_, at) => `${line(at)}\n`).join('');
  test.each([
    ['size', '#\n'.repeat(2 ** 19 + 1), 'over the limit of 1 MiB'],
    ['a line', `# ${'x'.repeat(65_536)}`, ':1: this line of the configuration file is over the limit of 65536'],
    ['aliases', `a: &a x\n${lines(1001, (at) => `b${at}: *a`)}`, ':1002: its aliases expand more than 1000 times'],
    ['aliases of aliases', `a0: &a0 [x]\n${lines(30, (n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`)}`, '1000 times'],
    ['nesting', `${'['.repeat(200)}${']'.repeat(200)}`, 'nested more than 100 deep'],
    ["the parser's stack", '['.repeat(30_000), 'nested more than 100 deep'],
    ['a list', `cells:\n  servers:\n${lines(10_001, (at) => `  - fs${at}`)}`, 'over the limit of 10000 items'],
    ['a duration', `collectors: {bos: {interval: ${'1'.repeat(60_000)}x}}`, 'expected a duration'],
  ])('%s', (_, content, message) => expect(() => read(content)).toThrow(message));

  test('faults shown', () => {
    expect(() => read(lines(2000, (at) => `key${at}: 1`))).toThrow(/^.{100,2000}$/);
  });
});

describe('--cell', () => {
  const two = 'cells: [{name: a.test, db_servers: 127.0.0.1}, {name: b.test, db_servers: 127.0.0.2}]';
  test('picks one of the cells', () => {
    expect(completeConfig(read(two), 'B.test').cells).toMatchObject([{ name: 'b.test', db_servers: ['127.0.0.2'] }]);
  });
  test('refuses one that is not configured', () => {
    expect(() => completeConfig(read(two), 'c.test')).toThrow('c.test is not in the configuration, which has a.test');
  });
});

describe('docs/configuration.md', () => {
  const page = () => readFileSync(projectPath('docs/configuration.md'), 'utf8');
  const rows = () =>
    page()
      .split('\n')
      .map((line) => line.split('|').map((cell) => cell.trim().replaceAll('`', '')));

  test('has examples that load', async () => {
    await writeFiles(dir, { 'space-policy.ini': '[users]\nregexp = user\\.\n' });
    const examples = [...page().matchAll(/^```yaml\n(.*?)^```/gms)].map(([, text]) => text);
    expect(examples.length).toBeGreaterThan(2);
    for (const example of examples) expect(read(example)).not.toEqual(read(''));
  });

  test('names every key', () => {
    const keysOf = (section: string) => {
      try {
        read(section.replace('?', 'qqqqqqqqqqqq: 1'));
      } catch (error) {
        return /expected one of (.*)\./.exec(error.message)[1].split(', ');
      }
    };
    const keys = [
      '?',
      ...['cells', 'commands', 'collectors', 'volumes', 'alerting'].map((section) => `${section}: {?}`),
      'cells: {backups: {name: a, ?}}',
      'collectors: {listvol: {?}}',
      'collectors: {volscan: {?}}',
    ].flatMap(keysOf);
    expect(keys.length).toBeGreaterThan(50);
    expect(keys.filter((key) => !page().includes(`\`${key}\``))).toEqual([]);
  });

  test("gives the collectors' true defaults", () => {
    const { collectors } = read('');
    const documented = rows()
      .filter(([, name]) => Object.hasOwn(collectors, name))
      .map(([, name, enabled, interval, timeout]) => [name, { enabled, interval, timeout }]);
    expect(documented.map(([name]) => name)).toEqual(Object.keys(collectors));
    expect(read(stringify({ collectors: Object.fromEntries(documented) })).collectors).toEqual(collectors);
  });
});
