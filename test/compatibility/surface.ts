import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { configFor, oddCell, settledAndJudged } from '../metrics/odd-cell.js';
import { generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';
import { addSilence, ADMIN_API } from './stored-state.js';

/**
 * What users can write against, as lines of text, read from the outside of the built package at `root`.
 * A later release may add lines, and must keep every one.
 */
export const SURFACES = { commands, exitCodes, catalogue, served } satisfies Record<string, Reader>;
type Reader = (root: string) => Promise<string[]>;

const VIEWS = ['problems', 'servers', 'server?name=127.2.0.2', 'volumes?q=user', 'volume?name=user.elm1'];
const MORE_VIEWS = [
  'volume?name=root.cell',
  'server?name=127.2.0.1',
  'collectors',
  'notes',
  'runbook',
  'history',
  'silences',
  'changes',
  'volumes?sort=used',
  'usage',
  'report',
  'activity',
  'differences',
  'events',
  'plan?action=balance',
];
const OTHER_ROUTES = ['/', '/-/healthy', '/-/ready', '/-/reload', '/metrics?server=-', '/metrics?cell=sim.test'];
const GROUPS =
  'rxdebug partinfo status listvol vldb discovery bos udebug xstat extended volscan volinfo policy backups';
/**
 * They depend on what ran first: xstat is not asked of a server that is seen to be blocked, alerts begin in turn, and
 * the clients are known after the second walk.
 */
const BY_CHANCE =
  /0\.2 \.(usage|probe|.*(error|failing))|\.probe\.error|\.errors\.timeout|\.unknownOn|\.causes\[\]\.(facts|commands)|\/(history|check) .*\.labels\.(?!alertname|severity)/;

async function commands(root: string, command: string[] = []): Promise<string[]> {
  const [help, list = ''] = (await runExporter([...command, '--help'], { root })).stdout.split('Commands:');
  const flags = [...help.matchAll(/^ {2}(?:-\w, )?(--[\w.-]+)( <)?/gm)].map(
    ([, flag, value]) => `${command.join(' ')} ${flag}${value ? ' VALUE' : ''}`,
  );
  const names = list.match(/(?<=^ {2})(?!help )[a-z]+/gm) ?? [];
  const below = await Promise.all(names.map((name) => commands(root, [...command, name])));
  return [...(command.length > 0 ? [command.join(' '), ...flags] : []), ...below.flat()];
}

async function exitCodes(root: string) {
  const simulator = startSimulator(generateCell({ servers: 2 }), { logCalls: false });
  const lines: string[] = [];
  async function run(cell: string, ...commands: string[]) {
    for (const command of commands) {
      const { exitCode, stdout } = await runExporter(command.split(' '), { root, config: simulator.config });
      lines.push(`${command} on ${cell} cell exits ${exitCode}`);
      if (command.endsWith('--json')) lines.push(...fieldsOf(JSON.parse(stdout), `${command} `));
    }
  }
  const fill = (share: number) =>
    simulator.update(({ servers: [{ partitions }] }) => (partitions[0].free = Math.floor(partitions[0].size * share)));
  try {
    await run(
      'a healthy',
      'check',
      'once',
      'doctor',
      'rules',
      '--config.check',
      '--version',
      'once --bad',
      'check --bad',
    );
    await run('a healthy', 'volspot user.new --json', 'volspot user.new --size 9P');
    await run('a healthy', 'volumes --json', 'plan balance --json', 'plan stop 127.2.0.2 --json');
    simulator.setFault('127.2.0.2', { kind: 'garbage' }, 'partinfo');
    await run('an unreadable', 'check', 'once', 'doctor');
    fill(0.08);
    await run('a filling', 'check');
    fill(0.01);
    await run('a full', 'check --json');
  } finally {
    simulator.stop();
  }
  return lines;
}

/** The generated files, which another test keeps equal to what the program does. */
async function catalogue(root: string) {
  const read = (path: string) => readFileSync(join(root, path), 'utf8');
  const metrics = [...read('docs/metrics.md').matchAll(/^\| `(afs_\w+)` \|([^|]*)\|/gm)].flatMap(([, name, labels]) => [
    name,
    ...(labels.match(/\w+/g) ?? []).map((label) => `${name} has ${label}`),
  ]);
  const alerts = [...read('docs/alerts.md').matchAll(/^- Keys: `(\w+): (.*)`\n- Labels: (.*)/gm)].map(
    ([, name, , labels]) => `${name} has exactly ${labels.replaceAll('`', '')}`,
  );
  const rules = parse(read('alerts/afs.rules.yml'))
    .groups.flatMap((group) => group.rules)
    .flatMap(({ record, alert, labels, annotations }) =>
      record ? record : [`${alert} ${labels.severity}`, ...Object.keys(annotations).map((key) => `${alert} ${key}`)],
    );
  const dashboards = readdirSync(join(root, 'dashboards'))
    .filter((name) => name.endsWith('.json'))
    .map((name) => `dashboards/${name} has the uid ${JSON.parse(read(`dashboards/${name}`)).uid}`);
  return [...metrics, ...alerts, ...rules, ...dashboards];
}

async function served(root: string) {
  // A third server, with no volumes and a failing collector, so that the fields of a failure are there in every run.
  const cell = oddCell(2);
  const third = generateCell({ servers: 3 }).servers[2];
  cell.servers.push({ ...third, partitions: third.partitions.map((one) => ({ ...one, volumes: [] })) });
  const simulator = startSimulator(cell, { logCalls: false });
  simulator.setFault('127.2.0.3', { kind: 'garbage' }, 'bos');
  const webhook = await startWebhook();
  const alerting = {
    group_wait: 0,
    alerts: { AFSPartitionFull: { for: 0 } },
    receivers: [{ type: 'webhook', url: webhook.url, min_severity: 'critical' }],
  };
  const exporter = await startExporter({ root, args: ADMIN_API, config: { ...configFor([simulator]), alerting } });
  try {
    await settledAndJudged(exporter);
    const { text } = await waitFor(() => exporter.metrics(), {
      until: ({ value }) => value('afs_exporter_notifications_sent_total') > 0 && value('afs_group_volumes') > 0,
    });
    await addSilence(exporter);
    await waitFor(async () => {
      const { alerts } = await (await fetch(`${exporter.url}/api/v1/history`)).json();
      return alerts.some(({ diagnosis, notifications }) => diagnosis && notifications.length > 0);
    });
    const lines = [...text.match(/(?<=^# TYPE )afs_.*/gm), ...fieldsOf(webhook.posts[0].body, 'webhook ')];
    const views = [...VIEWS, ...MORE_VIEWS];
    const groups = `${GROUPS} exporter`.split(' ').map((group) => `/metrics?collect[]=${group}`);
    for (const route of [...OTHER_ROUTES, ...groups, ...views.map((view) => `/${view}`)]) {
      const response = await fetch(exporter.url + route);
      await response.text();
      lines.push(`${route} answers ${response.status}`);
    }
    for (const route of ['/sd', ...['status', 'check', ...views].map((view) => `/api/v1/${view}`)]) {
      lines.push(...fieldsOf(await (await fetch(exporter.url + route)).json(), `${route} `));
    }
    return lines.filter((line) => !BY_CHANCE.test(line));
  } finally {
    await Promise.all([exporter.stop(), webhook.stop()]);
    simulator.stop();
  }
}

function fieldsOf(value: unknown, path: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, `${path}[]`));
  if (value === null || typeof value !== 'object') return [`${path} is a ${typeof value}`];
  return Object.entries(value).flatMap(([key, item]) => fieldsOf(item, `${path}.${key}`));
}
