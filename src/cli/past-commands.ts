import { type Command, Option } from 'commander';
import { type Perform, URL_HELP } from './arguments.js';
import type { ChangesFlags } from './changes.js';
import type { ReportFlags } from './report.js';
import type { VolumesFlags } from './volumes.js';

const URL_FLAG = ['--url <url>', `ask no server, but ${URL_HELP}`] as const;
const WHEN = 'a duration such as 7d, or a date';

export function addPastCommands(program: Command, perform: Perform): void {
  program
    .command('volumes')
    .description('list every volume, filtered and sorted')
    .option('--server <name>', 'only those on this server')
    .option('--partition <name>', 'only those on this partition, such as /vicepa or a')
    .option('--match <pattern>', "only those whose name begins with this regular expression, such as 'user\\.'")
    .option('--group <name>', 'only those of this group')
    .addOption(
      new Option('--kind <kind>', 'read/write, read-only or backup volumes')
        .choices(['rw', 'ro', 'bk', 'all'])
        .default('rw'),
    )
    .option('--idle <duration>', 'only those that no user has accessed for this long, such as 180d')
    .option('--min-used <size>', 'only those of at least this size, such as 10G')
    .option('--min-fill <share>', 'only those that use at least this share of their quota, such as 90%')
    .option('--min-accesses <count>', 'only those with at least so many accesses today')
    .option('--min-growth <size>', 'only those that grew by at least this much')
    .addOption(
      new Option('--sort <key>', 'by name, or the largest or oldest first')
        .choices(['name', 'used', 'quota', 'fill', 'accesses', 'growth', 'last-access', 'files'])
        .default('name'),
    )
    .option('--since <when>', `what growth counts from: ${WHEN}`, '7d')
    .option('--limit <count>', 'list no more than this many')
    .addOption(new Option('--format <format>', 'how to print them').choices(['table', 'csv', 'json']).default('table'))
    .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }))
    .option(...URL_FLAG)
    .action((own: VolumesFlags) => perform(async (flags) => (await import('./volumes.js')).volumes(flags, own)));
  program
    .command('changes')
    .description('list the volumes that were created, deleted, moved and so on, oldest first')
    .option('--since <when>', WHEN, '24h')
    .option('--kind <kind>', 'only this kind, such as deleted, moved or quota')
    .option('--volume <name>', 'only those of this volume, by its id or any name that it has had')
    .option('--server <name>', 'only those on this server')
    .addOption(new Option('--format <format>', 'how to print them').choices(['table', 'csv', 'json']).default('table'))
    .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }))
    .option(...URL_FLAG)
    .action((own: ChangesFlags) => perform(async (flags) => (await import('./changes.js')).changes(flags, own)));
  program
    .command('report')
    .description('print the morning report: what fired, changed and grew, and what will be full')
    .option('--since <when>', WHEN, '24h')
    .addOption(new Option('--format <format>', 'how to print it').choices(['text', 'html', 'json']).default('text'))
    .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }))
    .option('--send <receiver>', 'mail it to this receiver of the configuration, and print nothing')
    .option(...URL_FLAG)
    .action((own: ReportFlags) => perform(async (flags) => (await import('./report.js')).report(flags, own)));
}
