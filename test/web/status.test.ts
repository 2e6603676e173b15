import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ALERTS } from '../../src/alerts/catalogue/index.js';
import { VolumeTable } from '../../src/cell/volume-table.js';
import { now } from '../../src/clock.js';
import { BATCH } from '../../src/sliced.js';
import { VIEWS } from '../../src/web/views.js';
import { type Cell, findVolume, generateCell } from '../../lab/simulator/simulator.js';
import { projectPath } from '../../lab/support/files.js';
import { reportOf, run, serveReports, textOf } from './known-cell.js';

const MARKUP = '<img src=x>"\'&';

async function serve(change: (model: Cell) => void = () => {}, alerting = {}, size = {}) {
  const model = generateCell(size);
  change(model);
  const report = reportOf(model);
  const site = await serveReports([report], alerting);
  onTestFinished(site.stop);
  const text = async (path = '') => textOf(await site.page(path));
  return { ...site, report, text, server: (number: number) => report.cell.servers.get(`fs${number}.sim.test`)! };
}

function fill({ servers }: Cell, number: number, share: number) {
  const [partition] = servers[number - 1].partitions;
  partition.size = Math.ceil((partition.size - partition.free) / 1000) * 1000;
  partition.free = Math.round(partition.size * (1 - share));
}

function ruin({ servers }: Cell) {
  for (const volume of servers.flatMap(({ partitions }) => partitions.flatMap(({ volumes }) => volumes))) {
    Object.assign(volume, { state: 'offline', accesses: 200_000, used: volume.quota });
  }
}

const failed = (message: string) =>
  run({ failure: { reason: 'permission', message, command: 'vos partinfo -server x' }, errors: { permission: 2 } });

describe('the verdict', () => {
  test('is that nothing is wrong in a healthy cell', async () => {
    const site = await serve();
    site.evaluate();
    expect(await site.api('status')).toMatchObject({
      state: 'ok',
      groups: [],
      cells: [{ name: 'sim.test', servers: 3, serversUp: 3, serversUnread: 0, volumes: 60 }],
      collectors: { total: 10, failing: 0 },
    });
    expect(await site.text()).toContain('Nothing is wrong sim.test 3 of 3 servers up 60 volumes');
  });

  test('is pending until an alert fires, and then gives the diagnosis', async () => {
    const site = await serve((model) => fill(model, 2, 0.97));
    expect(await site.api('status')).toMatchObject({
      state: 'pending',
      pending: ['fs2.sim.test /vicepa is 97% full'],
    });
    expect(await site.text()).toContain('Trouble, but no alert yet');

    site.evaluate();
    const { state, counts, groups, servers } = await site.api('status');
    expect([state, counts.critical, counts.warning]).toEqual(['critical', 1, 0]);
    expect(servers.map(({ name, state }) => `${name} ${state}`)).toEqual([
      'fs2.sim.test critical',
      'fs1.sim.test ok',
      'fs3.sim.test ok',
    ]);
    const [{ summary, diagnosis }] = groups[0].problems;
    expect(summary).toBe('fs2.sim.test /vicepa is 97% full');
    expect(diagnosis.commands[0]).toMatch(/^vos move -id user\.\w+ -fromserver fs2.sim.test/);
    const text = await site.text();
    for (const words of [summary, ...diagnosis.facts, ...diagnosis.commands]) expect(text).toContain(words);
    expect((await site.page()).match(/<details[^>]* open/g)).toHaveLength(1);
  });

  test('is pending for any alert that check would report, such as an off-line volume', async () => {
    const site = await serve((model) => (findVolume(model, 'user.oak0').volume.state = 'offline'));
    expect(await site.api('status')).toMatchObject({
      state: 'pending',
      pending: [expect.stringContaining('user.oak0')],
    });
  });

  test("goes by the site's thresholds", async () => {
    for (const AFSPartitionFull of [{ warning: 0.98, critical: 0.99 }, { enabled: false }]) {
      const site = await serve((model) => fill(model, 2, 0.97), { alerts: { AFSPartitionFull } });
      expect((await site.api('status')).state).toBe('ok');
    }
  });

  test('is unknown while the exporter starts, a collector fails, or no server is found', async () => {
    const site = await serve();
    const verdict = async () => `${(await site.api('status')).state} ${await site.text()}`;
    site.source.isReady = false;
    expect(await verdict()).toMatch(/^unknown .*The first readings are under way/);
    site.source.isReady = true;
    site.server(3).runs.set('partinfo', failed('not an administrator'));
    expect(await verdict()).toMatch(
      /^unknown .*partinfo on fs3.sim.test: not an administrator.*vos partinfo -server x/,
    );
    site.report.cell.servers.clear();
    expect(await verdict()).toMatch(/^unknown .*No server was found/);
    expect((await site.api('status')).cells[0]).not.toHaveProperty('volumes');
  });

  test('is unknown until the first listings have come, which may be long after it is ready', async () => {
    const site = await serve();
    const { cell } = site.report;
    for (const [runs, collector] of [
      [site.server(2).runs, 'listvol'],
      [cell.runs, 'vldb'],
    ]) {
      runs.delete(collector);
      expect(await site.api('status')).toMatchObject({ state: 'unknown', ready: true });
      expect(await site.text()).toContain('The first readings are under way');
      site.source.config.collectors[collector].enabled = false;
      expect((await site.api('status')).state).toBe('ok');
    }
  });

  test("shows a cell's lost quorum as pending while another cell's alert fires", async () => {
    const reports = ['a.test', 'b.test'].map((name) => reportOf(generateCell({ name, servers: 1 })));
    const site = await serveReports(reports);
    onTestFinished(site.stop);
    const loseQuorum = ({ cell }) => {
      const [server] = cell.servers.values();
      server.services.add('vlserver');
      server.ubik.set('vlserver', {
        at: now(),
        value: { isSyncSite: false, hasQuorum: false, version: [1, 1], clockSkewSeconds: 0, peers: [] },
      });
      server.up.set('vlserver', true);
    };
    loseQuorum(reports[0]);
    site.evaluate();
    loseQuorum(reports[1]);
    site.notePending();
    expect((await site.api('status')).pending.filter((line) => line.endsWith('quorum'))).toEqual([
      'b.test: The vlserver of b.test has no quorum',
    ]);
  });

  test('says that its sums leave out a server that is down', async () => {
    const site = await serve();
    Object.assign(site.server(1), { up: new Map([['fileserver', false]]), space: new Map(), listings: new Map() });
    expect(await site.text()).toMatch(/2 of 3 servers up .* not counting 1 unread server .* No answer: fileserver/);
  });

  test('does not let problems in maintenance hide a milder one that is not', async () => {
    const servers = [1, 2, 3, 4, 5, 6];
    const maintenance = [{ servers: servers.map((number) => `fs${number}.sim.test`), from: '00:00', to: '24:00' }];
    const site = await serve(
      (model) => [...servers, 7].forEach((number) => fill(model, number, number === 7 ? 0.96 : 0.99)),
      { maintenance },
      { servers: 7, volumes: 100 },
    );
    site.evaluate();
    const { state, counts, groups } = await site.api('status');
    expect([state, counts.critical]).toEqual(['critical', 1]);
    expect(groups[0].problems.map(({ labels }) => labels.server)).toEqual(['fs7.sim.test']);
    expect((await site.api('server?name=fs1.sim.test')).state).toBe('maintenance');
  });
});

test('servers in one state are ranked by how bad they are, and can be put in other orders', async () => {
  const site = await serve(
    (model) => [fill(model, 47, 0.885), fill(model, 9, 0.87)],
    {},
    { servers: 60, volumes: 900 },
  );
  site.server(30).rx.get('fileserver')!.value.blocked = 1;
  const first = async (path: string) =>
    (await site.api(path)).servers.slice(0, 2).map(({ name }) => name.split('.')[0]);
  expect((await first('status')).concat(await first('servers'))).toContain('fs47');
  expect(await first('servers?sort=fill')).toEqual(['fs47', 'fs9']);
  expect(await first('servers?sort=blocked')).toEqual(['fs30', 'fs47']);
  expect(await first('servers?sort=name')).toEqual(['fs1', 'fs2']);
  expect((await site.api('servers?sort=size')).error).toContain('expected one of worst, name, fill');
});

test("a pending server's page says why, and leads to its silences and its history", async () => {
  const site = await serve((model) => fill(model, 2, 0.97));
  for (const path of ['servers', 'server?name=fs2.sim.test']) {
    expect(await site.text(path)).toContain('fs2.sim.test /vicepa is 97% full');
  }
  const page = (await site.page('server?name=fs2.sim.test')).replaceAll('&#38;', '&');
  for (const path of ['silences', 'history']) expect(page).toContain(`./${path}?cell=sim.test&server=fs2.sim.test`);
});

test("a server's first sign is the reason for its state, however many milder ones it has", async () => {
  const site = await serve(ruin, {}, { servers: 1 });
  site.evaluate();
  const firing = site.source.firing();
  const [worst] = firing.filter(({ severity }) => severity === 'warning').slice(-1);
  const last = Object.create(worst, { severity: { value: 'critical' }, summary: { value: 'the worst' } });
  site.source.firing = () => [...firing.filter((one) => one !== worst), last];
  const [{ state, signs }] = (await site.api('servers')).servers;
  expect([state, signs[0], signs.length]).toEqual(['critical', 'the worst', 10]);
});

test('the history and the collectors can be put in other orders', async () => {
  const site = await serve();
  const entry = (id: string, severity: string, startsAt: number, endsAt: number) => ({
    id,
    severity,
    startsAt,
    endsAt,
    labels: {},
    summary: id,
    notifications: [],
  });
  site.source.history = () => [
    entry('a', 'info', 10, 20),
    entry('b', 'critical', 30, 31),
    entry('c', 'warning', 40, 90),
  ];
  const ids = async (sort: string) => (await site.api(`history?sort=${sort}`)).alerts.map(({ id }) => id).join('');
  expect(await Promise.all(['', 'oldest', 'worst', 'longest'].map(ids))).toEqual(['cba', 'abc', 'bca', 'cab']);
  site.server(2).runs.set('partinfo', run({ seconds: 9 }));
  expect((await site.api('collectors?sort=slowest')).runs[0]).toMatchObject({
    server: 'fs2.sim.test',
    collector: 'partinfo',
  });
});

test('with two cells, a problem names its own, and no link loses the cell that was chosen', async () => {
  const models = ['a.test', 'b.test'].map((name) => generateCell({ name, volumes: 20 }));
  findVolume(models[1], 'user.oak0').volume.state = 'offline';
  const site = await serveReports(models.map(reportOf));
  onTestFinished(site.stop);
  expect((await site.api('status')).pending).toEqual([expect.stringMatching(/^b\.test: user\.oak0/)]);
  site.evaluate();
  const past = { id: 'x', severity: 'info', labels: { cell: 'b.test' }, summary: 'it is hot', notifications: [] };
  site.source.history = () => [{ ...past, startsAt: Date.now() / 1000 }];
  expect(textOf(await site.page('problems'))).toContain('b.test: user.oak0');
  expect(textOf(await site.page('history'))).toContain('b.test: it is hot');
  expect(textOf(await site.page('volume?name=root.afs'))).toContain('There is also one of this name in b.test.');
  for (const { path } of VIEWS) {
    const name = { server: 'fs1.b.test', volume: 'user.oak0' }[path];
    const page = await site.page(`${path}?cell=b.test${name ? `&name=${name}` : ''}`);
    const links = [...page.matchAll(/<a [^>]*href="\.\/([a-z][^"]*)"/g)].map(([, link]) => link);
    expect(links.length).toBeGreaterThan(10);
    expect(
      links.filter((link) => !/cell=b\.test|^metrics/.test(link)),
      path,
    ).toEqual([]);
  }
});

test('a reading is stale when a later run failed or none has come, and fresh otherwise', async () => {
  const site = await serve();
  // The run that was cut off read the other two partitions.
  const { at } = site.server(1).space.get('/vicepb')!;
  site.server(1).space.get('/vicepa')!.at -= 40;
  site.server(1).runs.set('partinfo', { ...failed('cut off'), at, lastSuccess: at - 40 });
  site.server(2).space.get('/vicepb')!.at -= 700;
  site.server(3).space.get('/vicepc')!.at -= 300;
  const { servers } = await site.api('servers?sort=name');
  expect(servers.map(({ partitions }) => partitions.map(({ space }) => space.stale))).toEqual([
    [true, false, false],
    [false, true, false],
    [false, false, false],
  ]);
  expect((await site.text()).match(/stale, \d+[ms]/g)).toEqual([expect.any(String), expect.stringMatching(/1[12]m/)]);
});

test("notes carry volscan's paths, and the exporter's own faults show without its secrets", async () => {
  const site = await serve(undefined, { receivers: [{ type: 'webhook', url: 'http://127.0.0.1:1/s3cret' }] });
  const none = { count: 0, paths: [] };
  const setuid = { count: 1, paths: [{ volume: 'user.oak0', path: '/bin/su' }] };
  const value = { partition: '/vicepa', setuid, setgid: none, anyuserWritable: none, mounts: [], mountsOmitted: 0 };
  site.server(2).contents.set('/vicepa', { at: now(), value });
  site.status.reloads.lastSucceeded = false;
  site.status.receivers.push({ name: 'ops', type: 'webhook', failing: true, lastError: 'refused', sent: 0, queued: 3 });
  expect((await site.api('notes?server=fs2.sim.test')).notes).toMatchObject([{ paths: ['user.oak0: /bin/su'] }]);
  expect((await site.api('notes?server=fs1.sim.test')).total).toBe(0);
  expect(await site.text()).toMatch(/The last reload failed.*user.oak0: \/bin\/su.*ops \(webhook\).*failing refused/);
  for (const { name } of VIEWS) expect(JSON.stringify(await site.api(name))).not.toContain('s3cret');
});

test('100 servers and 30,000 problems make short pages, and paging reaches each problem once', async () => {
  const site = await serve(ruin, {}, { servers: 100, volumes: 30_000 });
  site.evaluate();
  const status = await site.api('status');
  expect(status.counts).toMatchObject({ warning: 30_000, info: 43_033 });
  expect([status.serverCount, status.servers.length]).toEqual([100, 24]);
  expect(await site.text()).toContain('29,995 more of AFSVolumeUnavailable');
  for (const path of ['', 'problems', 'problems?page=600', 'servers', 'collectors', 'volumes', 'api/v1/status']) {
    expect((await site.page(path)).length, path).toBeLessThan(150_000);
  }
  expect((await site.api('servers?sort=name&page=5')).servers.map(({ name }) => name).at(-1)).toBe('fs100.sim.test');

  const { total, pages } = await site.api('problems?server=fs7.sim.test&severity=warning');
  const ids = new Set();
  for (let page = 1; page <= pages; page++) {
    const { groups } = await site.api(`problems?server=fs7.sim.test&severity=warning&page=${page}`);
    for (const { labels } of groups.flatMap(({ problems }) => problems)) ids.add(labels.id);
  }
  const onServer = [...site.server(7).listings.values()].reduce((sum, { volumes }) => sum + volumes.size, 0);
  expect([total, ids.size, pages > 1]).toEqual([onServer, onServer, true]);
});

test('between two pauses a page reads two batches at most of alerts and volumes, however many there are', async () => {
  const blockAndRuin = (model: Cell) => {
    ruin(model);
    model.servers[0].rx.fileserver!.waiting = Array(5).fill('192.0.2.1');
  };
  const site = await serve(blockAndRuin, {}, { servers: 1, volumes: 3 * BATCH });
  site.evaluate();
  const read = new Set();
  const firing = site.source
    .firing()
    .map((alert) => new Proxy(alert, { get: (one, key) => read.add(one) && one[key] }));
  const unpack = vi.spyOn(VolumeTable.prototype, 'at');
  onTestFinished(() => unpack.mockRestore());
  expect(firing.length).toBeGreaterThan(5 * BATCH);

  for (const path of ['status', 'problems', 'servers', 'server?name=fs1.sim.test', 'volume?name=root.afs']) {
    const [name, query] = path.split('?');
    const view = VIEWS.find((one) => one.name === name)!;
    const work = view.read({ ...site.source, firing: () => firing, pending: () => [] }, new URLSearchParams(query));
    for (let done = false; !done;) {
      read.clear();
      unpack.mockClear();
      ({ done } = work.next());
      expect(read.size + unpack.mock.calls.length, path).toBeLessThanOrEqual(2 * BATCH);
    }
  }
});

test('every link of every page is relative and leads somewhere, and outside text is never markup', async () => {
  const site = await serve(
    (model) => {
      fill(model, 1, 0.97);
      Object.assign(findVolume(model, 'user.oak0').volume, { name: MARKUP, state: 'offline' });
      model.vldb.find(({ name }) => name === 'user.oak0')!.name = MARKUP;
    },
    {},
    { volumes: 20 },
  );
  site.server(1).runs.set('partinfo', failed(MARKUP));
  site.server(1).version = { value: MARKUP, at: now() };
  site.evaluate();
  const paths = new Set(['', 'problems', 'notes', `volumes?q=${MARKUP}x`]);
  let withMarkup = 0;
  for (const path of paths) {
    const response = await fetch(`${site.url}/${path}`);
    const page = await response.text();
    expect(response.status, path).toBe(200);
    if (!response.headers.get('content-type')!.startsWith('text/html')) continue;
    expect(response.headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
    expect(page, path).not.toMatch(/<img| style=|undefined|NaN|\[object/);
    if (textOf(page).includes(MARKUP)) withMarkup++;
    for (const [, link] of page.matchAll(/ (?:href|src|action)="([^"#][^"]*)"/g)) {
      expect(link).toMatch(/^\.\//);
      if (link !== './metrics') paths.add(link.slice(2).replaceAll('&#38;', '&'));
    }
  }
  for (const { path } of VIEWS) expect([...paths].map((one) => one.split(/[?#]/)[0])).toContain(path);
  expect(withMarkup).toBeGreaterThanOrEqual(7);
});

test("the runbook has an entry at every alert's runbook_url, with the site's thresholds", async () => {
  const alerts = { AFSPartitionFull: { warning: 0.8 }, AFSClockSkew: { enabled: false } };
  const site = await serve((model) => fill(model, 1, 0.97), { external_url: 'http://127.0.0.1/afs/', alerts });
  site.evaluate();
  const [{ runbookUrl }] = (await site.api('status')).groups[0].problems;
  expect(runbookUrl).toBe('http://127.0.0.1/afs/runbook#afspartitionfull');
  const page = await site.page('runbook');
  for (const { name } of [...ALERTS, { name: 'AFSExporterDown' }]) expect(page).toContain(`id="${name.toLowerCase()}"`);
  expect(textOf(page)).toMatch(/AFSPartitionFull critical from 95% for 1m warning from 80% for 1m/);
  expect(textOf(page)).toMatch(/AFSClockSkew turned off here/);
  expect(textOf(page)).toContain('vos partinfo -server SERVER -cell CELL');
  const slashed = await fetch(`${site.url}/runbook/`, { redirect: 'manual' });
  expect(slashed.headers.get('location')).toBe('../runbook');
});

test('docs/api.md names every route and field of the API, and none is null', async () => {
  const site = await serve((model) => fill(model, 1, 0.97));
  const at = now();
  const instance = {
    name: 'fs',
    type: 'fs',
    state: 'running',
    status: '',
    starts: 2,
    coreFile: true,
    salvaging: false,
  };
  const transaction = { procedure: 'Dump', volumeId: 1, partition: '/vicepa', startedAt: at, progressAt: at };
  Object.assign(site.server(1), { instances: { at, value: [instance] }, transactions: { at, value: [transaction] } });
  site.server(1).waits.current = { reason: 'busy', since: at };
  site.server(1).runs.set('bos', failed('refused'));
  site.evaluate();
  const words = new Set<string>();
  const collect = (value: unknown, key: string) => {
    expect(value, key).not.toBeNull();
    // The keys of these are data.
    if (typeof value !== 'object' || ['labels', 'errors', 'quorum'].includes(key)) return;
    for (const [field, inner] of Object.entries(value)) {
      if (!Array.isArray(value)) words.add(field);
      collect(inner, field);
    }
  };
  for (const { name } of VIEWS) {
    words.add(`/api/v1/${name}`);
    collect(await site.api(`${name}?name=${name === 'server' ? 'fs1.sim.test' : 'root.afs'}`), name);
  }
  const api = readFileSync(projectPath('docs/api.md'), 'utf8');
  const linked = [...api.matchAll(/\(([\w-]+\.md)#the-api\)/g)].map(([, name]) => projectPath(`docs/${name}`));
  const page = [api, ...linked.map((path) => readFileSync(path, 'utf8'))].join();
  expect(words.size).toBeGreaterThan(120);
  expect([...words].filter((word) => !page.includes(`\`${word}\``))).toEqual([]);
});

test.each([
  ['status?cell=other.test', 404, 'The cell "other.test" is not watched here. These are: sim.test.'],
  ['server?name=<b>', 404, 'No server is called "<b>".'],
  ['server', 400, 'Add name= to the address'],
  ['servers?page=0', 400, 'page: expected a whole number from 1, got "0".'],
  ['problems?severity=bad', 400, 'severity: expected one of critical, warning, info, got "bad".'],
  ['volumes?after=x', 400, 'after: expected the "next" of an earlier answer'],
  ['volume?name=nothing', 404, 'No volume "nothing" is known.'],
  ['volume?name=%E0%A4%A', 404, 'is known.'],
])('%s is refused with the reason, as JSON and as a page', async (path, status, reason) => {
  const site = await serve();
  const [api, page] = await Promise.all(
    [`api/v1/${path}`, path.replace(/^status/, '')].map((one) => fetch(`${site.url}/${one}`)),
  );
  expect([api.status, page.status]).toEqual([status, status]);
  expect((await api.json()).error).toContain(reason);
  expect(textOf(await page.text())).toContain(reason);
});
