import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import type { Shard } from '../cell/shard.js';
import { type CheckFlags, printRefusal } from './plugin-output.js';
import type { SilenceFlags } from './silence.js';
import { printable } from '../text/format.js';
import { InputError, PassingError } from '../text/input-error.js';
import type { Flags } from './flags.js';
import { unknownCommand, unknownFlag } from './misspelt.js';
import { VERSION } from '../app/version.js';
import { addActivityCommands } from './activity-commands.js';
import { type Action, collect, readSize, URL_HELP } from './arguments.js';
import { addPastCommands } from './past-commands.js';
import { addPlanCommands } from './plan-commands.js';

const LISTEN_ON = [':17000'];

const program: Command = new Command('afs-exporter')
  .description('Prometheus exporter and alerting agent for OpenAFS. It only reads.')
  .version(`afs-exporter ${VERSION}`, '-V, --version')
  .option('--config.file <file>', "YAML configuration; without one it watches this machine's own cell")
  .option('--config.check', 'validate the configuration, its policy files and the web configuration, and exit')
  .option('--cell <name>', 'the cell to watch, or one of those configured')
  .addOption(
    new Option('--shard <N/M>', "watch the Nth of M shares of the cell's servers")
      .argParser(readShard)
      .default({ number: 1, of: 1 }, '1/1'),
  )
  .addOption(
    new Option('--web.listen-address <address>', 'where to serve; repeat it for several')
      .argParser((address, before: string[]) => (before === LISTEN_ON ? [address] : [...before, address]))
      .default(LISTEN_ON, '":17000", or ":17001" for logs'),
  )
  .option('--web.config.file <file>', "TLS and passwords, in exporter-toolkit's format")
  .option('--web.enable-lifecycle', 'let POST /-/reload reload the configuration')
  .option('--web.enable-admin-api', 'let silences be added and expired')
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
      const message = flag === undefined ? text.trimEnd() : unknownFlag(program, flag);
      write(`${printableLines(message)}\n`);
      if (isCheck()) printRefusal(message.replace(/^error: /, ''), process.argv.includes('--json'));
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
  .option('--output <file>', 'write this file, whole or not at all')
  .action((own: { output?: string }) => perform(async (flags) => (await import('./once.js')).once(flags, own)));
program
  .command('check')
  .description('collect once and list what is wrong; exits as a Nagios plugin does')
  .option('-H, --server <name>', 'judge only this server; may be repeated', collect)
  .option('--hostname <name>', 'the same as --server', collect)
  .option('--alert <name>', 'judge only this alert; may be repeated', collect)
  .addOption(
    new Option('--volume <name>', 'judge one volume and all that it depends on; a name or an id').conflicts([
      'server',
      'hostname',
      'alert',
      'warning',
      'critical',
    ]),
  )
  .option('-w, --warning <threshold>', 'a number or a Nagios range, for the one --alert; a share is in percent')
  .option('-c, --critical <threshold>', 'for the one --alert')
  .option('-t, --timeout <duration>', 'give the verdict so far after this long; a bare number is seconds', readTimeout)
  .option('-v, --verbose', 'list every problem and reading; twice, log on standard error too', countUp)
  .option('--perfdata', 'add Nagios performance data')
  .option('--url <url>', `ask no server, but ${URL_HELP}`)
  .option('--json', 'print JSON')
  .action(({ hostname = [], server = [], ...rest }: CheckFlags & { hostname?: string[] }) => {
    const own = { ...rest, server: [...server, ...hostname] };
    return perform(async (flags) => {
      if (own.url !== undefined) return (await import('./check-url.js')).checkUrl(flags, own);
      if (own.volume !== undefined) return (await import('./check-volume.js')).checkVolume(flags, own);
      return (await import('./check.js')).check(flags, own);
    });
  });
const silence = program
  .command('silence')
  .description("add, list and expire a running exporter's silences")
  .option('--url <url>', URL_HELP, 'http://127.0.0.1:17000')
  .option('--json', 'print JSON');
silence
  .command('add')
  .description('mute the alerts that match all that is given, --cell included, and print the id')
  .option('--alert <name>', "the alert's name", oneOnly)
  .option('--server <name>', 'any name or address of the server', oneOnly)
  .option('--partition <name>', 'such as /vicepa', oneOnly)
  .option('--volume <name>', 'a volume, with its clones', oneOnly)
  .requiredOption('--duration <duration>', 'such as 2h')
  .requiredOption('--comment <text>', 'why')
  .action((_, own: Command) =>
    perform(async () => (await import('./silence.js')).add(own.optsWithGlobals<SilenceFlags>())),
  );
silence
  .command('list')
  .description('list the active silences')
  .action(() => perform(async () => (await import('./silence.js')).list(silence.opts<SilenceFlags>())));
silence
  .command('expire')
  .description('end a silence now')
  .argument('<id>', 'as `silence list` gives it')
  .action((id: string) => perform(async () => (await import('./silence.js')).expire(silence.opts<SilenceFlags>(), id)));
addPastCommands(program, perform);
addActivityCommands(program, perform);
addPlanCommands(program, perform);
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
  return (await import('./serve.js')).serve(flags);
}

async function perform(action: Action): Promise<void> {
  const flags = program.opts<Flags>();
  process.exitCode = await (flags['config.check']
    ? (await import('./config-check.js')).configCheck(flags)
    : action(flags));
}

function countUp(_: string, before: number | undefined): number {
  return (before ?? 0) + 1;
}

function oneOnly(value: string, before: string | undefined): string {
  if (before === undefined) return value;
  throw new InvalidArgumentError('A silence takes one; add a silence for each.');
}

function readTimeout(text: string): number {
  const [, count, unit = 's'] = /^(\d{1,6}(?:\.\d+)?)(ms|s|m|h)?$/.exec(text) ?? [];
  const seconds = Number(count) * ({ ms: 0.001, m: 60, h: 3600 }[unit] ?? 1);
  if (seconds > 0 && seconds <= 86_400) return seconds;
  throw new InvalidArgumentError('Expected seconds, or a duration such as 50s or 2m, of up to a day.');
}

function readShard(text: string): Shard {
  const [number = NaN, of = NaN] = /^(\d{1,4})\/(\d{1,4})$/.exec(text)?.slice(1).map(Number) ?? [];
  if (number >= 1 && number <= of) return { number, of };
  throw new InvalidArgumentError('Expected N/M with N from 1 to M, such as 1/3.');
}

/** A bad flag may have stopped the reading before the command. */
function isCheck(): boolean {
  const names = program.commands.map((one) => one.name());
  return [...program.args, ...process.argv.slice(2)].find((word) => names.includes(word)) === 'check';
}

/** To Nagios, 1 and 2 would be a verdict on the cell. */
function exitStatus(usual: number): number {
  return isCheck() ? 3 : usual;
}

// A reader that has seen enough, such as head, is no fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') process.stderr.write(`afs-exporter: cannot write the output: ${error.message}\n`);
  process.exit(error.code === 'EPIPE' ? process.exitCode : exitStatus(1));
});

function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

function fail(error: unknown): void {
  if (error instanceof InputError) process.stderr.write(`afs-exporter: ${printableLines(error.message)}\n`);
  else if (!(error instanceof CommanderError)) console.error(error);
  if (isCheck() && !(error instanceof CommanderError))
    printRefusal((error as Error).message, process.argv.includes('--json'));
  const isMistake =
    error instanceof CommanderError || (error instanceof InputError && !(error instanceof PassingError));
  if (error instanceof CommanderError && error.exitCode === 0) process.exitCode = 0;
  else process.exitCode = exitStatus(isMistake ? 2 : 1);
}

// Whatever is still in flight, such as a probe of a dead server, is of no more use.
void program
  .parseAsync()
  .catch(fail)
  .then(() => process.stdout.write('', () => process.stderr.write('', () => process.exit())));
