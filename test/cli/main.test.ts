import { expect, onTestFinished, test } from 'vitest';
import { only, simulate } from '../scheduler/polling.js';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { waitFor } from '../../lab/support/wait-for.js';

test.each([
  ['--config x', 2, "unknown flag '--config'; did you mean --config.file?"],
  ['-cell x', 2, "unknown flag '-cell'; did you mean --cell?"],
  ['once --web.listen_address=:1', 2, "unknown flag '--web.listen_address'; did you mean --web.listen-address?"],
  ['--config.check=true', 2, '--config.check takes no value'],
  [
    'once --json',
    2,
    "unknown flag '--json'; did you mean --json, which goes after check, silence, volumes, changes, report, top, plan or volspot?",
  ],
  ['--bogus check', 3, "unknown flag '--bogus'"],
  ['volspot check --sise 1', 2, "unknown flag '--sise'; did you mean --size?"],
  ['doctr', 2, "unknown command 'doctr'; did you mean doctor?"],
  [
    'help',
    2,
    "unknown command 'help'; expected one of serve, once, check, silence, volumes, changes, report, top, logs, plan, volspot, rules, doctor",
  ],
])('`%s` exits %i with the nearest word, if one is near', async (words, exitCode, message) => {
  expect(await runExporter(words.split(' '))).toMatchObject({
    exitCode,
    stdout: exitCode === 3 ? `AFS UNKNOWN: ${message}\n` : '',
    stderr: `error: ${message}\nafs-exporter --help lists the commands and flags.\n`,
  });
});

test('each line of logfmt is keys with bare or quoted values, lists included', async () => {
  const config = { ...simulate({ servers: 1 }).config, collectors: only({}) };
  const exporter = await startExporter({ config, args: ['--log.format', 'logfmt'] });
  onTestFinished(async () => void (await exporter.stop()));
  const [line] = await waitFor(() => /^.*serving at.*(?=\n)/m.exec(exporter.logs()));
  expect(line).toMatch(/^(\w+=([^\s"=]+|"(\\.|[^\\"])*")( |$))+$/);
  expect(line).toContain(String.raw`cells="[\"sim.test\"]"`);
});
