#!/usr/bin/env node
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import type { Shard } from '../cell/shard.js';
import { InputError } from '../text/input-error.js';
import type { Flags } from './flags.js';
import { fitHeapTo } from './heap.js';
import { unknownCommand, unknownFlag } from './misspelt.js';
import { VERSION } from '../app/version.js';

const SIZE_UNITS = 'KMGTP';

/** A command resolves to its exit status. Each is loaded only when it is run, since start-up time counts under cron. */
type Action = (flags: Flags) => Promise<number>;

const program: Command = new Command('afs-exporter')
  .description('Prometheus exporter and alerting agent for OpenAFS. It only reads.')
  .version(`afs-exporter ${VERSION}`, '--version')
  .option('--config.file <file>', "YAML configuration; without one it watches this machine's own cell")
  .option('--config.check', 'validate the configuration, its policy files and the web configuration, and exit')
  .option('--cell <name>', 'the cell to watch, or one of those configured')
  .addOption(
    new Option('--shard <N/M>', "watch the Nth of M shares of the cell's servers")
      .argParser(readShard)
      .default({ number: 1, of: 1 }, '1/1'),
  )
  .option('--web.listen-address <address>', 'where to serve', ':17000')
  .option('--web.config.file <file>', "TLS and passwords, in exporter-toolkit's format")
  .option('--web.enable-lifecycle', 'let POST /-/reload reload the configuration')
  .addOption(
    new Option('--log.level <level>', 'the least to log').choices(['debug', 'info', 'warn', 'error']).default('info'),
  )
  .addOption(
    new Option('--log.format <format>', 'how to log, on standard error')
      .choices(['text', 'logfmt', 'json'])
      .default(process.stderr.isTTY ? 'text' : 'json', 'text on a terminal, else json'),
  )
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({
    outputError(text, write) {
      const flag = /^error: unknown option '(.*)'\n$/s.exec(text)?.[1];
      write(flag === undefined ? text : `${unknownFlag(program, flag)}\n`);
    },
  })
  .showSuggestionAfterError(false)
  .showHelpAfterError('afs-exporter --help lists the commands and flags.')
  .exitOverride()
  .argument('[command]')
  .usage('[command] [options]')
  .action((command?: string) =>
    command === undefined ? perform(serve) : program.error(unknownCommand(program, command)),
  );

program
  .command('serve')
  .description('poll and serve until stopped (the default)')
  .action(() => perform(serve));
program
  .command('once')
  .description("collect once and print the metrics, for cron or node_exporter's textfile collector")
  .action(() => perform(async (flags) => (await import('./once.js')).once(flags)));
program
  .command('check')
  .description('collect once and list what is wrong; exits as a Nagios plugin does')
  .option('--json', 'print JSON')
  .action((own: { json?: boolean }) => perform(async (flags) => (await import('./check.js')).check(flags, own)));
program
  .command('volspot')
  .description('list the sites that the policy allows for a volume, best first')
  .argument('<volume>', "the volume's name")
  .option('--size <size>', 'the room that it needs, such as 10G; a bare number is in K, as for vos', readSize)
  .option('--json', 'print JSON')
  .action((volume: string, own: { size?: number; json?: boolean }) =>
    perform(async (flags) => (await import('./volspot.js')).volspot(flags, volume, own)),
  );
program
  .command('rules')
  .description("print the Prometheus rule file with this configuration's thresholds")
  .action(() => perform(async (flags) => (await import('./rules.js')).rules(flags)));
program
  .command('doctor')
  .description('check tools, cell, authentication, policy and receivers, and say how to mend each fault')
  .option('--send-test', 'send a test notification to every receiver')
  .action((own: { sendTest?: boolean }) => perform(async (flags) => (await import('./doctor.js')).doctor(flags, own)));

async function serve(flags: Flags): Promise<number> {
  // Before the libraries load, which would grow it.
  fitHeapTo([]);
  return (await import('./serve.js')).serve(flags);
}

async function perform(action: Action): Promise<void> {
  const flags = program.opts<Flags>();
  process.exitCode = await (flags['config.check']
    ? (await import('./config-check.js')).configCheck(flags)
    : action(flags));
}

function readShard(text: string): Shard {
  const [number = NaN, of = NaN] = /^(\d{1,4})\/(\d{1,4})$/.exec(text)?.slice(1).map(Number) ?? [];
  if (number >= 1 && number <= of) return { number, of };
  throw new InvalidArgumentError('Expected N/M with N from 1 to M, such as 1/3.');
}

function readSize(text: string): number {
  const [, count, unit = ''] = /^(\d+(?:\.\d+)?) ?(?:([KMGTP])(?:I?B)?)?$/.exec(text.toUpperCase()) ?? [];
  if (count === undefined) throw new InvalidArgumentError('Expected a size such as 500M or 10G.');
  return Number(count) * 1024 ** (SIZE_UNITS.indexOf(unit) + 1);
}

/** To Nagios, 1 and 2 would be a verdict on the cell. A bad flag may have stopped the reading before the command. */
function exitStatus(usual: number): number {
  const names = program.commands.map((one) => one.name());
  return [...program.args, ...process.argv.slice(2)].find((word) => names.includes(word)) === 'check' ? 3 : usual;
}

// A reader that has seen enough, such as head, is no fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') process.stderr.write(`afs-exporter: cannot write the output: ${error.message}\n`);
  process.exit(error.code === 'EPIPE' ? process.exitCode : exitStatus(1));
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof InputError) process.stderr.write(`afs-exporter: ${error.message}\n`);
  else if (!(error instanceof CommanderError)) console.error(error);
  if (error instanceof CommanderError && error.exitCode === 0) process.exitCode = 0;
  else process.exitCode = exitStatus(error instanceof InputError || error instanceof CommanderError ? 2 : 1);
}
// Whatever is still under way, such as a probe of a dead server, is of no more use.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
