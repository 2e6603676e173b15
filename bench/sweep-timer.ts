// Runs on a client machine of the lab, so that no time spent entering it is counted on either side.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { pino } from 'pino';
import { Collection } from '../src/app/collection.js';
import { COLLECTORS } from '../src/collectors/index.js';
import { runJob } from '../src/scheduler/job.js';
import { completeConfig, readConfig } from '../src/app/config.js';
import { inTurns } from './measure.js';

const [program, configFile, others] = process.argv.slice(2);
const { peer, otherOnce } = JSON.parse(others) as { peer?: string; otherOnce?: string[] };
const config = completeConfig(readConfig(configFile));
const collection = new Collection(config, { shard: { number: 1, of: 1 }, once: true, log: pino({ level: 'silent' }) });
await collection.swept();
const [poller] = collection.scheduler.pollers.all;
const servers = [...poller.cell.servers.values()];

async function run(file: string, ...args: string[]) {
  const [status] = await once(spawn(file, args, { stdio: ['ignore', 'ignore', 'inherit'] }), 'exit');
  if (status !== 0) throw new Error(`${file} exited with ${status}`);
}

async function collect(names: string[]) {
  const urgency = { maxWait: Infinity, ignoresQuietHours: () => false };
  const jobs = COLLECTORS.filter(({ name }) => names.includes(name)).flatMap((collector) =>
    servers.map((server) => runJob({ collector, poller, server }, urgency, new AbortController().signal)),
  );
  const failure = (await Promise.all(jobs)).find((outcome) => outcome.failure)?.failure;
  if (failure) throw new Error(failure.message);
}

/** What a running exporter does when all four are due at once, from the first look to the rendered text. */
async function sweep() {
  await collect(['listvol', 'rxdebug', 'partinfo', 'status']);
  await collection.swept();
}

const listing = (host: string) => run('vos', 'listvol', '-server', host, '-long', '-format', '-noresolve', '-noauth');
const floor = () => Promise.all(servers.map(({ host }) => listing(host)));
// The others' calls would look like work to a running exporter, which would rightly wait; its regular poll sees them pass.
const poll = () => collect(['rxdebug']);

const seconds = await inTurns(15, {
  floor,
  once: () => run(process.execPath, program, 'once', '--config.file', configFile),
  ...(otherOnce ? { otherOnce: () => run(process.execPath, ...otherOnce) } : {}),
  spaceFloor: () =>
    run(process.execPath, '-e', '0').then(() => run('vos', 'partinfo', '-server', servers[0].host, '-noauth')),
  space: () =>
    run(
      process.execPath,
      program,
      'check',
      '-H',
      servers[0].name,
      '--alert',
      'AFSPartitionFull',
      '--config.file',
      configFile,
    ),
  ...(peer ? { peer: () => run('sh', '-c', peer) } : {}),
  poll,
  sweep,
});
collection.scheduler.stop();
console.log(JSON.stringify(seconds));
