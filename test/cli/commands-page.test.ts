import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runExporter } from '../../lab/support/exporter.js';
import { projectPath } from '../../lab/support/files.js';

test('docs/commands.md has every command and flag of --help', async () => {
  const help = async (...command: string[]) => (await runExporter([...command, '--help'])).stdout;
  const page = readFileSync(projectPath('docs/commands.md'), 'utf8');
  const [flags, commands] = (await help()).split('Commands:');
  const names = commands.match(/(?<=^ {2})\w+/gm)!;
  const own = await Promise.all(commands.match(/\w+(?= \[options\])/g)!.map((name) => help(name)));
  const allFlags = [flags, ...own].join().match(/--[a-z][\w.-]*/g)!;
  expect(names.filter((name) => !page.includes(`\n## ${name}\n`))).toEqual([]);
  expect(allFlags.filter((flag) => !page.includes(`\`${flag}`))).toEqual([]);
});
