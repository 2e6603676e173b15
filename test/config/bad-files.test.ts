import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readConfig } from '../../src/app/config.js';
import { InputError } from '../../src/text/input-error.js';
import { runExporter } from '../../lab/support/exporter.js';
import { projectPath } from '../../lab/support/files.js';

// Each file is named after its fault, and ends with the message for it, after "#> ".
const FIXTURES = projectPath('test/config/fixtures/');

function messageIn(file: string) {
  return [...readFileSync(FIXTURES + file, 'latin1').matchAll(/^#> (.*)/gm)].map(([, line]) => line).join('\n');
}

test.each(readdirSync(FIXTURES).filter((file) => file.endsWith('.yml')))('%s', (file) => {
  let error;
  try {
    readConfig(FIXTURES + file);
  } catch (thrown) {
    error = thrown;
  }
  expect(error).toBeInstanceOf(InputError);
  expect(error.message.replaceAll(FIXTURES, '')).toBe(messageIn(file));
  expect(error.message).not.toContain('hunter2');
});

test.each([
  ['serve --web.listen-address 127.0.0.1:0', 'unknown-key.yml', 2],
  ['--config.check', 'policy-site-bad.yml', 2],
  ['once', 'bad-indentation.yml', 2],
  ['rules', 'several-faults.yml', 2],
  ['volspot user.ann', 'latin1-value.yml', 2],
  ['check', 'unknown-key.yml', 3],
  ['check --json', 'policy-file-missing.yml', 3],
])('`%s` with %s prints the message and exits %i', async (words, file, status) => {
  const { exitCode, stderr, stdout } = await runExporter([...words.split(' '), '--config.file', FIXTURES + file]);
  expect(exitCode).toBe(status);
  expect((stderr + stdout).replaceAll(FIXTURES, '')).toContain(messageIn(file));
  expect(stderr).not.toMatch(/^\s+at /m);
});
