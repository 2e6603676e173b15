import { readFileSync } from 'node:fs';
import { pino } from 'pino';
import { expect, it, vi } from 'vitest';
import { CheckRunner } from '../../src/checks/check-runner.js';
import { CellPoller } from '../../src/scheduler/cell-poller.js';
import { configSchema } from '../../src/app/schema.js';
import { CELL_MEMORY, recall, remember } from '../../src/app/cell-memory.js';
import { atOnce } from '../../src/sliced.js';
import { readStore } from '../../src/state/store.js';
import { entry, nextTime, readVldb } from '../checks/cell-builder.js';
import { projectPath } from '../../lab/support/files.js';

vi.mock('node:dns/promises', () => {
  const fail = () => Promise.reject(new Error('DNS is down'));
  return { lookup: fail, lookupService: fail };
});

// Sites have files like this one. Never edit it: a new layout takes a new format, and must still read this.
const FILE = { dir: projectPath('test/app/fixtures'), name: 'cells.json' };
const WRITTEN = JSON.parse(readFileSync(`${FILE.dir}/${FILE.name}`, 'utf8')).data;

async function restarted() {
  const settings = { ...configSchema('/').parse({}).cells[0], name: 'example.org' };
  const poller = new CellPoller(settings, { shard: { number: 1, of: 1 }, onServers: () => undefined } as never);
  const log = pino({ enabled: false });
  const checkRunner = new CheckRunner(poller.cell, {
    settings: () => settings,
    trustOneReading: false,
    cellWide: true,
    log,
  });
  recall(readStore({ ...FILE, ...CELL_MEMORY })['example.org'], poller, checkRunner);
  await poller.discovery.update();
  return {
    poller,
    checkRunner,
    cell: poller.cell,
    save: () => JSON.parse(JSON.stringify(atOnce(remember(poller, checkRunner, new Map())))),
  };
}

it('a file of format 1 opens whole, and all of it is written back', async () => {
  expect(readStore({ ...FILE, ...CELL_MEMORY })).toMatchObject(WRITTEN);
  expect((await restarted()).save()).toMatchObject(WRITTEN['example.org']);
});

it('gives the servers their names with neither the databases nor DNS', async () => {
  const { cell } = await restarted();
  expect(
    [...cell.servers.values()].map(({ name, addresses, services }) => [name, addresses, services.has('fileserver')]),
  ).toEqual([
    ['192.0.2.12', ['192.0.2.12'], true],
    ['192.0.2.13', ['192.0.2.13'], true],
    ['db1.example.org', ['192.0.2.1'], false],
    ['fs1.example.org', ['192.0.2.11', '198.51.100.11'], true],
  ]);
});

it('a finding that was confirmed needs only one reading after the restart', async () => {
  const { cell, checkRunner } = await restarted();
  const sites = [{ host: '192.0.2.11', partition: '/vicepa', kind: 'rw' as const }];
  readVldb(cell, [entry('user.bob', 536870915, ['1a'], { sites }), entry('new', 10, ['1a'], { sites })]);
  cell.servers.get('fs1.example.org').listed = { ...nextTime(), whole: true };
  await Promise.all(checkRunner.checks.map((check) => check.settle()));
  expect(checkRunner.findings.audit.problems).toMatchObject([{ reason: 'missing', volume: 'user.bob' }]);
});

it('a host that could not be read back is not written', async () => {
  const { poller, save } = await restarted();
  poller.discovery.vldbHosts.push('[2001:db8::1]');
  poller.discovery.registered[1].addresses.push('-odd');
  expect(save()).toMatchObject(WRITTEN['example.org']);
});
