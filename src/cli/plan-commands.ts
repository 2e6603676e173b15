import type { Command } from 'commander';
import type { PlanRequest } from '../plans/request.js';
import { type Perform, readSize, URL_HELP } from './arguments.js';
import type { PlanFlags } from './plan.js';

export function addPlanCommands(program: Command, perform: Perform): void {
  const plan = program
    .command('plan')
    .description('plan moves as a script for you to run, or say what stopping a server would cost')
    .option('--url <url>', `ask no server, but ${URL_HELP}`)
    .option('--json', 'print JSON');
  const run = (action: PlanRequest['action']) => (places: string[], _: unknown, own: Command) =>
    perform(async (flags) => (await import('./plan.js')).plan(flags, action, places, own.optsWithGlobals<PlanFlags>()));
  plan
    .command('evacuate')
    .description('print a script that empties servers or partitions; exits 1 if something cannot be placed')
    .argument('[place...]', 'SERVER or SERVER:PARTITION; without any, those that are draining')
    .action(run('evacuate'));
  plan
    .command('balance')
    .description('print a script that evens out the fill of partitions')
    .argument('[place...]', 'SERVER or SERVER:PARTITION; without any, the whole cell')
    .option('--accesses', "even out today's accesses between servers too")
    .option('--max-bytes <size>', 'move no more than this, such as 500G; a bare number is in K, as for vos', readSize)
    .option(
      '--within <points>',
      'how far apart the fullest and the emptiest may end, in percentage points (default: 5)',
    )
    .action(run('balance'));
  plan
    .command('stop')
    .description('say what stopping servers would cost; exits 0 if users would lose nothing')
    .argument('<server...>', 'any name or address of each')
    .action(run('stop'));
}
