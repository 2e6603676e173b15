import { expect, onTestFinished, test } from 'vitest';
import { MOST_NAMED } from '../../src/checks/finding.js';
import { now } from '../../src/clock.js';
import { parsePolicy } from '../../src/policy/policy.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { VIEWS } from '../../src/web/views.js';
import { type Cell, findVolume, generateCell } from '../../lab/simulator/simulator.js';
import { reportOf, serveReports, textOf } from './known-cell.js';

async function serve(...models: Cell[]) {
  const reports = models.map(reportOf);
  for (const { cell } of reports) for (const server of cell.servers.values()) server.isWatched = true;
  const site = await serveReports(reports);
  onTestFinished(site.stop);
  async function search(q: string) {
    const found = [];
    for (let after = ''; after !== undefined;) {
      const page = await site.api(`volumes?${new URLSearchParams({ q, after })}`);
      expect(page.offset).toBe(found.length);
      expect(page.volumes.length).toBeLessThanOrEqual(50);
      found.push(...page.volumes);
      after = page.next;
      if (after === undefined) expect(page.total).toBe(found.length);
    }
    return found;
  }
  const names = async (q: string) => (await search(q)).map(({ name }) => name);
  return { ...site, report: reports[0], search, names };
}

const places = ({ copies }) =>
  copies.map((one) => `${one.kind} ${one.server} ${one.partition} ${one.state} ${one.inVldb}`);

test('paging gives every match once and in order, over two cells with the same names', async () => {
  const models = ['a.test', 'b.test'].map((name) => generateCell({ name, volumes: 400 }));
  const site = await serve(...models);
  for (const q of ['', 'user.', '1', 'nothing']) {
    const all = models.flatMap(({ name: cell, vldb }) => vldb.map(({ name }) => [name, cell]));
    const wanted = all.filter(([name]) => name.includes(q)).map((pair) => pair.join(' '));
    expect((await site.search(q)).map(({ name, cell }) => `${name} ${cell}`)).toEqual(wanted.sort());
  }
  expect((await site.api('volume?name=root.afs&cell=b.test')).cell).toBe('b.test');
});

test("a search takes a clone's name, any id and capitals, and puts the exact name first", async () => {
  const model = generateCell();
  model.vldb.push({ name: 'old.root.cell', rwId: 7, sites: [] });
  const site = await serve(model);
  const { rwId, roId, backupId } = model.vldb[0];
  for (const q of ['root.afs.readonly', ' Root.AFS ', rwId, roId, backupId]) {
    expect(await site.names(String(q))).toEqual(['root.afs']);
  }
  expect(await site.names('root.cell')).toEqual(['root.cell', 'old.root.cell']);
  const only = await fetch(`${site.url}/volumes?q=oot.af`, { redirect: 'manual' });
  expect(only.headers.get('location')).toBe('./volume?cell=sim.test&name=root.afs');
});

test('a search ignores the case of a name, and finds servers too', async () => {
  const model = generateCell();
  model.vldb.push({ name: 'user.NoQuota', rwId: 7, sites: [] });
  const site = await serve(model);
  expect(await site.names('noquota')).toEqual(['user.NoQuota']);
  expect((await site.api('volumes?q=SIM.test')).servers).toHaveLength(3);
  for (const q of ['fs2', model.servers[1].address]) {
    const only = await fetch(`${site.url}/volumes?q=${q}`, { redirect: 'manual' });
    expect(only.headers.get('location')).toBe('./server?cell=sim.test&name=fs2.sim.test');
  }
});

test("a volume's page gives its quota in K, and its last backup when the clone is gone", async () => {
  const model = generateCell();
  const { partition } = findVolume(model, 'user.oak0');
  partition.volumes = partition.volumes.filter(({ name }) => name !== 'user.oak0.backup');
  const site = await serve(model);
  const { backup, copies } = await site.api('volume?name=user.oak0');
  expect(backup).toEqual({ lastAt: copies[0].backedUpAt });
  expect(backup.lastAt).toBeDefined();
  expect(textOf(await site.page('volume?name=user.oak0'))).toMatch(/5242880 K; \d+ K are used.*its clone is gone/);
});

test('the verdict of check gives the quota and the backup, and says that writes fail only if there is no room', async () => {
  const model = generateCell();
  const { volume } = findVolume(model, 'user.oak0');
  volume.used = volume.quota - 30_000;
  const site = await serve(model);
  const { status, summary, causes } = await site.api('check?volume=user.oak0');
  expect(`${status} ${summary}`).toBe(
    'CRITICAL Writes to user.oak0 will soon fail, because it has used 99.4% of its quota',
  );
  expect(causes.at(-1).facts).toEqual([
    'Its quota is 5242880 K, of which 5212880 K are used.',
    expect.stringContaining(`last backed up at ${new Date(volume.backedUp * 1000).toISOString().slice(0, 10)}`),
  ]);
});

test('the verdict counts a replica that is off-line or cannot be attached as one that cannot be read', async () => {
  const model = generateCell();
  const replicas = model.servers
    .flatMap(({ partitions }) => partitions.flatMap(({ volumes }) => volumes))
    .filter(({ name }) => name === 'root.cell.readonly');
  [replicas[0].state, replicas[1].state] = ['offline', 'unattachable'];
  const { verdict } = await (await serve(model)).api('volume?name=root.cell');
  expect(verdict.summary).toBe('Only 1 of the 3 replicas of root.cell can be read');
  expect(verdict.causes[0].facts).toContain('The replica on fs2.sim.test cannot be attached.');
});

test('the search does not call a volume on-line while its server is down', async () => {
  const site = await serve(generateCell());
  for (const { up } of site.report.cell.servers.values()) up.set('fileserver', false);
  const text = textOf(await site.page('volumes?q=user.'));
  expect(text).toContain('out of reach');
  expect(text).not.toContain('on-line');
});

test('a volume has its sites, figures, class, backup and release', async () => {
  const model = generateCell();
  const site = await serve(model);
  const { volume } = findVolume(model, 'root.cell');
  const time = (name: string) => new Date(findVolume(model, name).volume.created * 1000).toISOString();
  const found = await site.api('volume?name=root.cell.backup');
  expect(places(found)).toEqual([
    'rw fs2.sim.test /vicepc online true',
    ...[1, 2, 3].map((number) => `ro fs${number}.sim.test /vicepc online true`),
    'bk fs2.sim.test /vicepc online true',
  ]);
  expect(found).toMatchObject({
    name: 'root.cell',
    classes: ['software'],
    backup: { at: time('root.cell.backup') },
    release: { at: time('root.cell.readonly') },
    commands: ['vos examine -id root.cell -cell sim.test'],
  });
  expect(found.copies[0]).toMatchObject({
    id: volume.id,
    usedBytes: volume.used * 1024,
    quotaBytes: 10 * 2 ** 30,
    files: volume.files,
    accessesToday: volume.accesses,
  });
  expect(textOf(await site.page('volume?name=user.oak0'))).toMatch(/of 5 GiB .*Class users .*Release not replicated/);
});

test("a volume's page shows what is wrong with it, and with no other", async () => {
  const model = generateCell();
  const { volume, partition } = findVolume(model, 'root.afs');
  volume.state = 'offline';
  findVolume(model, 'user.oak0').volume.state = 'offline';
  findVolume(model, 'root.afs.backup').volume.state = 'unattachable';
  partition.volumes = partition.volumes.filter(({ name }) => name !== 'root.afs.readonly');
  model.servers[1].partitions[0].volumes.push({ ...volume, state: 'online' });
  model.vldb[0].lock = 'move';
  const site = await serve(model);
  const { cell, findings } = site.report;
  cell.servers.get('fs3.sim.test')!.listings.clear();
  cell.locks.set('root.afs', { operation: 'move', since: now() - 125 });
  site.evaluate();
  findings.backups = [{ name: 'nightly', overdue: [{ volume: 'root.afs' }] }];
  site.report.settings.policy = parsePolicy('[all]\nreplicated = no', 'policy.ini');
  findings.replicas = { count: 1, unreleased: new Map([['root.afs', { since: now() - 7200 }]]) };

  const found = await site.api('volume?name=root.afs');
  expect(places(found).sort()).toEqual([
    'bk fs1.sim.test /vicepc unattachable true',
    'ro fs1.sim.test /vicepc missing true',
    'ro fs2.sim.test /vicepc online true',
    'ro fs3.sim.test /vicepc unknown true',
    'rw fs1.sim.test /vicepc offline true',
    'rw fs2.sim.test /vicepa online false',
  ]);
  const concerned = found.groups.flatMap(({ problems }) => problems.map(({ labels }) => labels.volume));
  expect([...new Set(concerned)].sort()).toEqual(['root.afs', 'root.afs.backup']);
  expect(textOf(await site.page('volume?name=root.afs'))).toMatch(
    /unexpectedly replicated.*Backup .* ago .* UTC overdue in nightly.*changed 2h.* ago, not released.*locked for move first seen 2m/,
  );
});

test('a volume that the findings have no room to name is not taken for sound', async () => {
  const site = await serve(generateCell());
  const { settings, findings } = site.report;
  settings.policy = parsePolicy('[all]\nreplicated = yes', 'policy.ini');
  findings.policy = { violations: Array(MOST_NAMED).fill({ volume: 'other', reason: 'not_replicated' }) };
  findings.backups = [{ name: 'nightly', overdue: Array(MOST_NAMED).fill({ volume: 'other' }) }];
  const { violations, backup } = await site.api('volume?name=user.oak0');
  expect(violations).toMatchObject([{ class: 'all', reason: 'not_replicated' }]);
  expect(backup).not.toHaveProperty('overdueIn');
  findings.backups[0].overdue.pop();
  expect((await site.api('volume?name=user.oak0')).backup.overdueIn).toEqual([]);
});

test('volumes with no VLDB entry are found on the disks, once each', async () => {
  const model = generateCell();
  const names = model.vldb.map(({ name }) => name).sort();
  const [lost] = model.vldb.splice(0, 1);
  const site = await serve(model);
  expect(await site.names('')).toEqual(names);
  expect(await site.names('backup')).toEqual([]);
  expect(await site.search('root.afs')).toMatchObject([{ id: lost.rwId, inVldb: false, replicas: 3 }]);
  expect(textOf(await site.page('volumes?q=root.afs'))).toMatch(/VLDB no entry.*vos examine -id \d+ /);

  site.report.cell.vldb = undefined;
  expect(await site.names('')).toEqual(names);
  expect(textOf(await site.page('volumes'))).toContain('The VLDB has not been read');
  expect(textOf(await site.page('volumes'))).not.toContain('not in the VLDB');
  expect((await site.search('root.afs'))[0]).not.toHaveProperty('locked');
  const unchecked = await site.api('volume?name=root.afs');
  expect([unchecked.violations, unchecked.backup.overdueIn]).toEqual([undefined, undefined]);
  expect((await site.api('volume?name=nothing')).error).toContain('may exist all the same');
});

test('searches wait in a bounded queue, and the status page does not wait for them', async () => {
  const site = await serve(generateCell());
  const view = VIEWS.find(({ name }) => name === 'volumes')!;
  const { read } = view;
  let isHeld = true;
  view.read = function* (...request) {
    while (isHeld) yield;
    return yield* read(...request);
  };
  onTestFinished(() => {
    isHeld = false;
    view.read = read;
  });
  const statuses: number[] = [];
  const searches = Array.from({ length: 40 }, () =>
    fetch(`${site.url}/api/v1/volumes`).then(({ status }) => statuses.push(status)),
  );
  await waitFor(() => statuses.length === 7);
  expect((await site.api('status')).state).toBe('ok');
  isHeld = false;
  await Promise.all(searches);
  expect(statuses).toEqual([...Array(7).fill(503), ...Array(33).fill(200)]);
});
