import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { TOOLS } from '../afs/tools.js';
import { type Failure, isWrongKey } from '../afs/failure.js';
import { losesTimeZone } from '../afs/runner/invocation.js';
import { sendTest } from '../notify/send-test.js';
import { blindSpots, likelyTypos, mistypedNames } from '../alerts/notes.js';
import { fileServers, isResolved, type Run, type Server, watchedServers } from '../cell/cell.js';
import { lostPartitions } from '../cell/partition-loss.js';
import { failingSites } from '../checks/reach.js';
import { reachesDisks } from '../collectors/disk-scans.js';
import type { CellPoller } from '../scheduler/cell-poller.js';
import { enabledCollectors } from '../collectors/settings.js';
import { commandsOf, completeConfig, type Config, readConfig, type WrittenConfig } from '../app/config.js';
import type { CellReport } from '../metrics/report.js';
import { counted, listed, printable } from '../text/format.js';
import { checkWebConfig } from '../web/web-config.js';
import { onAccess, onLogs } from './doctor-access.js';
import { onCanaries } from './doctor-canaries.js';
import { onDraining } from './doctor-draining.js';
import type { Verdict } from './doctor-verdict.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { readOnce, without } from './one-reading.js';
import { toolFault } from './setup.js';
import { deliveryWarnings } from '../notify/settings.js';

export async function doctor(flags: Flags, options: { sendTest?: boolean }): Promise<number> {
  const written = readConfig(flags['config.file']);
  if (flags['web.config.file'] !== undefined) checkWebConfig(flags['web.config.file']);
  let faults = 0;
  const tell = (verdicts: Iterable<Verdict>): void => {
    for (const { level, text, advice = [] } of verdicts) {
      if (level === 'FAIL') faults++;
      const lines = [
        `${level.padEnd(5)} ${text}`,
        ...advice.flatMap((line) => (line === undefined ? [] : `      ${line}`)),
      ];
      process.stdout.write(`${lines.map(printable).join('\n')}\n`);
    }
  };

  tell(onTools(written));
  if (toolFault('vos', commandsOf(written).vos) === undefined) {
    const config = completeConfig(written, flags.cell);
    // The opt-in collectors can take hours.
    const quick = without(config, 'extended', 'volscan', 'volinfo');
    const collection = await readOnce(quick, flags, createLog({ ...flags, 'log.level': 'error' }));
    for (const report of collection.reports()) {
      tell(onCell(report));
      tell(onDiskScans(config, collection.scheduler.pollers.byName.get(report.cell.name)));
    }
    // With --cell, a window may be about another cell's server.
    const mistyped =
      config.cells.length < written.cells.length ? [] : mistypedNames(config.alerting, collection.reports());
    tell(mistyped.map(({ summary }) => ({ level: 'FAIL', text: summary, advice: ['Correct or remove it.'] })));
  }
  tell(deliveryWarnings(written.alerting).map((text) => ({ level: 'note', text })));
  tell([onStateDir(written.state_dir)]);
  tell(await onReceivers(written, options.sendTest ?? false));
  process.stdout.write(faults === 0 ? '\nAll is well.\n' : `\n${counted(faults, 'fault')} to mend.\n`);
  return faults === 0 ? 0 : 1;
}

function* onTools(config: WrittenConfig): Generator<Verdict> {
  const commands = commandsOf(config);
  // vos and rxdebug are always needed, since they also tell whether a server answers.
  const needed = new Set(['vos', 'rxdebug', ...enabledCollectors(config.collectors).map(({ tool }) => tool)]);
  for (const tool of TOOLS.filter((one) => needed.has(one))) {
    const fault = toolFault(tool, commands[tool]);
    yield fault === undefined
      ? { level: 'ok', text: `${tool}: ${commands[tool].join(' ')}` }
      : { level: 'FAIL', text: fault };
  }
  if (losesTimeZone(commands.vos)) {
    const text = 'through ssh, vos prints dates in an unknown zone, so `check` cannot tell a stuck transaction';
    yield { level: 'note', text, advice: ['In commands.vos, put "env, TZ=UTC" after the host.'] };
  }
}

function* onCell(report: CellReport): Generator<Verdict> {
  const { cell, settings, findings } = report;
  const databases = [...cell.servers.values()].filter(({ holdsDatabases }) => holdsDatabases);
  const found = `cell ${cell.name}: ${counted(fileServers(cell).length, 'file server')}, ${counted(databases.length, 'database server')}`;
  if (fileServers(cell).length > 0) yield { level: 'ok', text: `${found}, auth ${settings.auth}` };
  else yield { level: 'FAIL', text: found, advice: ['Check the cell\'s name, or give its "db_servers" or "servers".'] };
  yield* onRuns(cell.name, cell.runs, report);

  for (const server of watchedServers(cell)) {
    const { name, up, runs, version } = server;
    if (!isResolved(server)) {
      yield {
        level: 'FAIL',
        text: `${name}: DNS gives no address for it`,
        advice: ['Mend the resolver, or correct the name.'],
      };
      continue;
    }
    const silent = [...up].filter(([, answers]) => !answers).map(([service]) => service);
    if (silent.length > 0) {
      const advice =
        'Start it, open UDP ports 7000 to 7007 to this machine, or list it under exclude_servers if it is retired.';
      yield { level: 'FAIL', text: `${name}: no answer from its ${silent.join(', ')}`, advice: [advice] };
    }
    const isExplained = ({ failure }: Run): boolean =>
      silent.length > 0 && (failure?.reason === 'unreachable' || failure?.reason === 'timeout');
    const failures = [
      ...onService(server),
      ...onRuns(name, new Map([...runs].filter(([, run]) => !isExplained(run))), report),
    ];
    yield* failures;
    if (silent.length + failures.length === 0) {
      yield {
        level: 'ok',
        text: `${name}: answers ${[...runs.keys()].sort().join(', ')} (${version?.value || 'version unknown'})`,
      };
    }
  }

  yield* onProbes(report);
  yield* onCanaries(report);
  yield* onAccess(report);
  yield* onLogs(report);
  yield* onDraining(report);
  for (const { summary } of likelyTypos(report))
    yield { level: 'FAIL', text: summary, advice: ['Correct or remove it.'] };
  for (const { summary } of blindSpots(report)) yield { level: 'note', text: summary };
  if (!settings.policy) return;
  const hosts = new Set(settings.policy.classes.flatMap(({ sites }) => sites.map(({ host }) => host)));
  const unknown = findings.policy?.unknownHosts ?? [...hosts].filter((host) => !cell.aliases.has(host));
  const policy = `policy ${settings.policy.file}`;
  if (unknown.length === 0)
    yield { level: 'ok', text: `${policy}: ${counted(settings.policy.classes.length, 'class', 'classes')}` };
  else
    yield {
      level: 'FAIL',
      text: `${policy} names no server of the cell: ${unknown.join(', ')}`,
      advice: ['Correct or remove those sites.'],
    };
}

function* onService(server: Server): Generator<Verdict> {
  const { name, up, probes } = server;
  const error = probes.at(-1)?.error;
  if (error !== undefined && up.get('fileserver') !== false) {
    yield {
      level: 'FAIL',
      text: `${name}: its fileserver answers, but did not serve the probe: ${error}`,
      advice: ['Read its FileLog.'],
    };
  }
  for (const partition of lostPartitions(server)) {
    yield {
      level: 'FAIL',
      text: `${name}: ${partition} serves none of its volumes`,
      advice: ['`afs-exporter check` says why.'],
    };
  }
}

function* onProbes({ cell }: CellReport): Generator<Verdict> {
  const unrouted = fileServers(cell).filter(({ probes, up }) => probes.at(-1)?.isStandIn && up.get('fileserver'));
  if (unrouted.length > 0) {
    const text = `the exporter's own packets do not reach ${listed(unrouted.map(({ name }) => name))}, so xstat stands in for the probe`;
    yield {
      level: 'note',
      text,
      advice: ['Open UDP ports 7000 to 7007 to this machine to probe critical volumes and measure loss there.'],
    };
  }
  for (const volume of cell.criticalVolumes.values()) {
    const served = volume.sites.filter(({ result }) => result && result.error === undefined).length;
    const text = `${volume.name}: ${served} of ${counted(volume.sites.length, 'site')} served the probe`;
    if (!volume.entry || failingSites(cell, volume).length > 0)
      yield { level: 'FAIL', text, advice: ['`afs-exporter check` says why.'] };
    else if (served > 0) yield { level: 'ok', text };
  }
}

/** Collectors that fail alike are one fault. */
function* onRuns(where: string, runs: Map<string, Run>, report: CellReport): Generator<Verdict> {
  const failed = [...runs].flatMap(([collector, { failure }]) => (failure ? { collector, failure } : []));
  // The logs come by HTTP, so their failure has another cause than a tool's.
  const faultOf = ({ collector, failure }: (typeof failed)[number]): string =>
    collector === 'logs' ? collector : failure.reason;
  for (const fault of new Set(failed.map(faultOf))) {
    const alike = failed.filter((one) => faultOf(one) === fault);
    const [first] = alike;
    if (!first) continue;
    const { reason, message, command } = first.failure;
    const text = `${where}: ${alike.map(({ collector }) => collector).join(', ')}: ${reason}: ${message}`;
    yield { level: 'FAIL', text, advice: [cure(first.collector, first.failure, report), command && `$ ${command}`] };
  }
}

function cure(collector: string, failure: Failure, { settings }: CellReport): string {
  if (collector === 'logs') return 'Mend what the message names, or take logs_url out.';
  if (settings.auth === 'localauth' && isWrongKey(failure)) {
    return "Copy the cell's current KeyFileExt to whichever machine lacks it: the exporter's, if every server refuses.";
  }
  const permission = {
    noauth:
      'The server refuses anonymous queries (-restricted_query admin). Set "auth: localauth" on a machine that has the server keys, or "auth: token" with an administrator\'s token.',
    token: "Get a token for a user in the servers' UserList, and keep it fresh with k5start in commands.vos.",
    localauth: "Run as a user who can read the cell's current KeyFileExt, or put sudo in commands.vos.",
  };
  return {
    permission: permission[settings.auth],
    timeout: `If the command works by hand but takes long, raise collectors.${collector}.timeout.`,
    unreachable: 'Check that the servers are up, and that CellServDB or db_servers gives their addresses.',
    tool: 'Install the tool, or correct it under "commands".',
    parse: 'The answer was cut off or is in an unknown form. Run the command by hand.',
    other: 'Mend what the message names.',
  }[failure.reason];
}

function* onDiskScans({ collectors }: Config, poller: CellPoller | undefined): Generator<Verdict> {
  for (const tool of (['volscan', 'volinfo'] as const).filter((one) => collectors[one].enabled)) {
    const reached = poller ? fileServers(poller.cell).filter((server) => reachesDisks(tool, server, poller)) : [];
    const advice = [`Run the exporter on a file server, or set commands.${tool} to [ssh, '{server}', ${tool}].`];
    if (reached.length === 0)
      yield { level: 'FAIL', text: `${tool} is enabled, but reaches no server's disks`, advice };
    else
      yield {
        level: 'note',
        text: `${tool} will read ${reached.map(({ name }) => name).join(', ')}; it is too slow to try here`,
      };
  }
}

function onStateDir(dir: string): Verdict {
  let existing = dir;
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    accessSync(`${existing}/`, constants.W_OK | constants.X_OK);
    return { level: 'ok', text: `state_dir ${dir} can be written` };
  } catch {
    const advice = ['Without it a restart may repeat pages. Create it for this user, or set another state_dir.'];
    return { level: 'FAIL', text: `state_dir ${dir} cannot be written`, advice };
  }
}

async function onReceivers({ alerting: { receivers, labels } }: WrittenConfig, send: boolean): Promise<Verdict[]> {
  if (receivers.length === 0) {
    return [
      {
        level: 'note',
        text: 'no receivers: nobody is paged unless Prometheus loads the output of `afs-exporter rules`',
      },
    ];
  }
  if (!send)
    return [{ level: 'note', text: `${counted(receivers.length, 'receiver')} configured; --send-test tries them` }];
  return (await sendTest(receivers, labels)).map(({ name, error }) =>
    error === undefined
      ? { level: 'ok', text: `receiver ${name} took the test notification` }
      : {
          level: 'FAIL',
          text: `receiver ${name}: ${error}`,
          advice: ['See that it runs, and check its keys under alerting.receivers.'],
        },
  );
}
