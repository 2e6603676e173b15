import { type Command, Option } from 'commander';
import { collect, type Perform, URL_HELP } from './arguments.js';
import type { LogsFlags } from './logs.js';
import type { TopFlags } from './top.js';

const LOGS_LISTEN_ON = [':17001'];

export function addActivityCommands(program: Command, perform: Perform): void {
  program
    .command('top')
    .description('show who causes the load; on a terminal it refreshes')
    .option('--server <name>', 'only this file server')
    .addOption(new Option('--by <what>', 'only this list').choices(['client', 'user', 'volume']))
    .option('--url <url>', `ask no server, but ${URL_HELP}`)
    .option('--json', 'print JSON, one time')
    .action((own: TopFlags) => perform(async (flags) => (await import('./top.js')).top(flags, own)));
  program
    .command('logs')
    .description("follow this server's logs, and serve what they say on port 17001")
    .option('--log-dir <dir>', 'where FileLog and the others are; by default it is looked for')
    .option('--audit-log <file>', 'a file that a server writes with -auditlog; may be repeated', collect)
    .option('--show-users', "keep and serve users' names; beyond loopback this needs a password")
    .action((own: LogsFlags) =>
      perform(async (flags) => {
        const isDefault = program.getOptionValueSource('web.listenAddress') === 'default';
        const addresses = isDefault ? LOGS_LISTEN_ON : flags['web.listenAddress'];
        return (await import('./logs.js')).logs({ ...flags, 'web.listenAddress': addresses }, own);
      }),
    );
}
