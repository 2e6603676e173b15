import { readFileSync } from 'node:fs';
import { pino } from 'pino';
import { expect, it, vi } from 'vitest';
import { Assessor } from '../../src/checks/assessor.js';
import { CellPoller } from '../../src/scheduler/cell-poller.js';
import { configSchema } from '../../src/config/schema.js';
import { CELL_MEMORY, recall, remember } from '../../src/state/cell-memory.js';
import { readStore } from '../../src/state/store.js';
import { entry, nextTime, readVldb } from '../checks/cell-builder.js';
import { projectPath } from '../support/files.js';

vi.mock('node:dns/promises', () => {
  const fail = () => Promise.reject(new Error('DNS is down'));
  return { lookup: fail, lookupService: fail };
});

// Sites have files like this one. Never edit it: a new layout takes a new format, and must still read this.
const FILE = { dir: projectPath('test/state/fixtures'), name: 'cells.json' };
const WRITTEN = JSON.parse(readFileSync(`${FILE.dir}/${FILE.name}`, 'utf8')).data;

async function restarted() {
  const settings = { ...configSchema('/').parse({}).cells[0], name: 'example.org' };
  const poller = new CellPoller(settings, { shard: { number: 1, of: 1 }, onServers: () => undefined } as never);
  const log = pino({ enabled: false });
  const assessor = new Assessor(poller.cell, { settings: () => settings, trustOneReading: false, cellWide: true, log });
  recall(readStore({ ...FILE, ...CELL_MEMORY })['example.org'], poller, assessor);
  await poller.discovery.update();
  return {
    poller,
    assessor,
    cell: poller.cell,
    save: () => JSON.parse(JSON.stringify(remember(poller, assessor, new Map()))),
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
  const { cell, assessor } = await restarted();
  const sites = [{ host: '192.0.2.11', partition: '/vicepa', kind: 'rw' as const }];
  readVldb(cell, [entry('user.bob', 536870915, ['1a'], { sites }), entry('new', 10, ['1a'], { sites })]);
  cell.servers.get('fs1.example.org').listed = { ...nextTime(), whole: true };
  await Promise.all(assessor.checks.map((check) => check.settle()));
  expect(assessor.findings.audit.problems).toMatchObject([{ reason: 'missing', volume: 'user.bob' }]);
});

it('a host that could not be read back is not written', async () => {
  const { poller, save } = await restarted();
  poller.discovery.vldbHosts.push('[2001:db8::1]');
  poller.discovery.registered[1].addresses.push('-odd');
  expect(save()).toMatchObject(WRITTEN['example.org']);
});
