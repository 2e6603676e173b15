import { execa } from 'execa';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  columnsOf,
  DASHBOARDS,
  labelValuesOf,
  labelVariables,
  metricsIn,
  PANELS,
  queriesOf,
} from '../../lab/grafana/dashboards.js';
import { LAYOUTS, startLayouts } from '../dashboards/layouts.js';
import { isPlaceholder, type Selection, viewer } from '../dashboards/viewer.js';
import { describeReal } from '../support/guards.js';
import { holdBusy } from '../support/hold-busy.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import type { Prometheus } from '../../lab/support/prometheus.js';
import { insist } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { createCanary } from '../../lab/support/canary.js';

const PATIENCE = { timeout: 90_000, interval: 500 };

describeReal('the dashboards, on a real Prometheus that scrapes a real cell', () => {
  let lab: Lab, prometheus: Prometheus, watchers: Awaited<ReturnType<typeof startLayouts>>;
  const ids: Record<string, number> = {};
  let plantedAt: number | undefined;
  let held: Awaited<ReturnType<typeof holdBusy>> | undefined;
  const view = (selection: Selection = {}) => {
    const __range = `${plantedAt ? Math.ceil((Date.now() - plantedAt) / 1000) : 10}s`;
    return viewer(prometheus, { cell: 'single', volume: 'user.oak', __range, ...selection });
  };
  const site = (server: number, partition: string) => ({ server: lab.host(server), partition: `/vicep${partition}` });

  async function expectShown(
    expected: Record<string, unknown>,
    selections: Selection[] = LAYOUTS.map((cell) => ({ cell })),
  ) {
    for (const selection of selections) {
      for (const [name, shown] of Object.entries(expected)) {
        const message = `${name} for ${JSON.stringify(selection)}`;
        const panel = expect.poll(() => view(selection).show(name), { ...PATIENCE, message });
        await (shown === 'none' ? panel.toBe(shown) : panel.toMatchObject(shown as object));
      }
    }
  }

  const unproven = new Set(PANELS.flatMap((panel) => panel.targets.map((target) => ({ panel, target }))));

  /** Strikes off the queries that now give more than "none", in just the columns that their table names. */
  async function prove(selection: Selection = {}) {
    for (const query of unproven) {
      const { panel, target } = query;
      const answer = (await view(selection).ask(target)).filter((series) => !isPlaceholder(series));
      const labels = new Set(answer.flatMap((series) => Object.keys(series.labels)));
      const named = panel.type === 'table' ? columnsOf(panel).labels : (target.legendFormat.match(/(?<={{)\w+/g) ?? []);
      if (panel.type === 'table') expect(named, panel.name).toEqual(expect.arrayContaining([...labels]));
      if (answer.length > 0 && named.every((label) => labels.has(label))) unproven.delete(query);
    }
    return [...unproven].map(({ panel, target }) => `${panel.name} ${target.refId}`);
  }

  beforeAll(async () => {
    lab = await startLab({ inMemory: true, audit: true });
    ids.oak = await lab.createVolume('user.oak', 1, 'a', { dataK: 998 });
    await lab.createVolume('user.elm', 2, 'a');
    await lab.createVolume('user.fir', 3, 'a');
    await lab.createVolume('sw.gcc', 1, 'b');
    await lab.vos('addsite', lab.host(1), 'b', 'sw.gcc');
    await lab.vos('release', 'sw.gcc');
    await lab.vos('backupsys');

    watchers = await startLayouts(lab);
    ({ prometheus } = watchers);
  });

  afterEach(async ({ task }) => {
    if (task.result?.state !== 'fail') return;
    const { activeTargets } = await prometheus.api<{ activeTargets }>('targets');
    console.error(
      activeTargets.map(({ lastError }) => lastError),
      watchers.logs().slice(-3000),
    );
  });

  afterAll(async () => {
    await Promise.allSettled([watchers?.stop(), held?.end()]);
    await lab?.stop();
  });

  test('a healthy cell shows 0 or "none", and no panel is empty', async () => {
    await expectShown({
      'cell: Critical alerts': [0],
      'cell: Users served': [1],
      'cell: Where users suffer': 'none',
      'cell: Servers down': [0],
      'cell: Quorum': [1, 1],
      'cell: Blocked calls': [0],
      'cell: Volumes down': [0],
      'cell: Failing collectors': [0],
      'cell: Firing alerts': 'none',
      'server: Open transactions': [0],
      'server: Processes down': [0],
      'server: Transactions': 'none',
      'server: Clients behind waiting calls': { none: 0 },
      'volumes: Volumes': [9],
      'volumes: Unreleased': [0],
      'volumes: Longest unreleased': 'none',
      'volumes: Most growth': 'none',
      'compliance: Policy violations': [0],
      'compliance: VLDB problems': [0],
      'compliance: Overdue backups': [0],
      'compliance: Violations': 'none',
      'compliance: Locks': 'none',
      'compliance: Backups by set': [
        { set: 'homes', Fresh: 3, Stale: 0 },
        { set: 'new', Fresh: 0 },
      ],
    });
    for (const { name, targets } of PANELS) {
      for (const target of targets)
        await waitFor(() => view().ask(target), { ...PATIENCE, what: `${name} ${target.refId}` });
    }
  });

  test('a cell of which nothing is known shows neither 0 nor "none"', async () => {
    for (const { name, targets } of PANELS) {
      for (const target of targets)
        expect(await view({ cell: 'unwatched', instance: 'gone' }).ask(target), name).toEqual([]);
    }
  });

  test('each variable offers what the one before it selects', async () => {
    const offered = {
      cell: LAYOUTS.toSorted(),
      server: [1, 2, 3].map(lab.host),
      partition: ['/vicepa', '/vicepb', '/vicepc'],
      volume: ['user.elm'],
      instance: expect.arrayContaining(['single']),
    };
    for (const variable of DASHBOARDS.flatMap(labelVariables)) {
      const { selector, label } = labelValuesOf(variable);
      const match = view({ server: [lab.host(2)] }).fill(selector);
      const values = () => prometheus.api(`label/${label}/values`, { 'match[]': match });
      await expect.poll(values, PATIENCE).toEqual(offered[variable.name]);
    }
  });

  test('planted faults show at their true values, whether one exporter, a pair or shards report them', async () => {
    plantedAt = Date.now();
    await lab.fill(2, 97);
    await lab.read(ids.oak, 5);
    await lab.createVolume('user.ash', 3, 'b');
    await lab.read(await lab.createVolume('new.full', 1, 'c', { dataK: 4898 }), 3);
    await lab.createVolume('orphaned', 2, 'c');
    await lab.vos('delentry', 'orphaned');
    await lab.vos('offline', lab.host(3), 'a', 'user.fir');
    await lab.vos('lock', 'user.fir');
    const [file, ...admin] = [...lab.prefix('localauth'), 'vos'];
    const restore = ['restore', lab.host(1), 'b', 'sw.gcc', '-overwrite', 'full', '-lastupdate', 'new', '-localauth'];
    const dump = () => execa(file, [...admin, 'dump', 'user.oak', '-localauth'], { encoding: 'buffer' });
    await insist(() => dump().pipe(file, [...admin, ...restore]));
    await insist(() => lab.vos('move', 'user.oak', lab.host(1), 'a', lab.host(2), 'a'));
    await insist(() => lab.vos('backup', 'user.oak'));
    await lab.read(ids.oak, 3);
    held = await holdBusy(lab, 2, 'a', 'user.elm');

    await expectShown({
      'cell: Fullest partition': [expect.closeTo(0.97, 2)],
      'cell: Critical alerts': [1],
      'cell: Firing alerts': expect.arrayContaining([
        { severity: 'critical', alertname: 'AFSPartitionFull', ...site(2, 'c') },
      ]),
      'cell: Volumes down': [2],
      'server: Open transactions': [1],
      'server: Transactions': [{ volume: 'user.elm', ...site(2, 'a') }],
      'volumes: Volumes': [12],
      'volumes: Without series': [1],
      'volumes: Unreleased': [1],
      'volumes: Most growth': [{ volume: 'sw.gcc', Growth: 998 * 1024 }],
      'volumes: Longest unreleased': [{ volume: 'sw.gcc' }],
      'volumes: Nearest to quota': expect.arrayContaining([{ volume: 'new.full', ...site(1, 'c'), Used: 0.98 }]),
      'volumes: Size of $volume': { [`${lab.host(1)} /vicepa`]: 1000 * 1024, [`${lab.host(2)} /vicepa`]: 1000 * 1024 },
      'volumes: Sites of $volume': [{ ...site(2, 'a'), Size: 1000 * 1024 }],
      'compliance: Policy violations': [1],
      'compliance: Violations': [{ volume: 'user.ash', reason: 'misplaced', class: 'homes', ...site(3, 'b') }],
      'compliance: Policy by class': [
        { class: 'homes', Violations: 1, Volumes: 4, Compliant: 0.75 },
        { class: 'software', Violations: 0 },
      ],
      'compliance: VLDB problems': [1],
      'compliance: VLDB problems by volume': [{ volume: 'orphaned', reason: 'orphan', ...site(2, 'c') }],
      'compliance: Locked entries': [1],
      'compliance: Locks': [{ volume: 'user.fir' }],
      'compliance: Overdue backups': [1],
      'compliance: Overdue backups by volume': [{ volume: 'new.full', set: 'new' }],
    });
    const free = 1024 * Number(/: (\d+) K/.exec(await lab.vos('partinfo', lab.host(2), 'c'))[1]);
    await expectShown({ 'server: Partitions': [{ ...site(2, 'c'), Free: free, 'Full in': free / 100 }] }, [
      { server: [lab.host(2)], partition: ['/vicepc'] },
    ]);
    await prove();
    await prove({ volume: 'sw.gcc' });
  });

  test('no sum grows with the number of exporters', async () => {
    for (const { name, targets } of PANELS) {
      for (const target of targets.filter(({ expr }) => /\bsum\b/.test(expr))) {
        // Each process lists at moments of its own, so the shards' rates are not the single exporter's.
        const layouts = LAYOUTS.filter((cell) => cell !== 'shards' || !target.expr.includes('rate('));
        const sums = () =>
          Promise.all(
            layouts.map(async (cell) =>
              (await view({ cell }).ask(target)).reduce((sum, { value }) => sum + (value || 0), 0),
            ),
          );
        // Rates and free space differ a little from scrape to scrape.
        await waitFor(sums, { ...PATIENCE, what: name, until: (all) => Math.max(...all) <= 1.25 * Math.min(...all) });
      }
    }
  });

  test("without the rule file, the agent's alerts show", async () => {
    const { expr } = PANELS.find(({ name }) => name === 'cell: Firing alerts').targets[0];
    const alerts = () => view().ask({ expr: expr.replaceAll('ALERTS', 'NO_ALERTS'), instant: true });
    await expect
      .poll(alerts, PATIENCE)
      .toContainEqual({ labels: { severity: 'critical', alertname: 'AFSPartitionFull' }, value: 3 });
  });

  test('a volume that is read between two listings is among the busiest', async () => {
    await lab.read(ids.oak, 2);
    const busiest = expect.arrayContaining([expect.objectContaining({ volume: 'user.oak', ...site(2, 'a') })]);
    await expectShown({ 'volumes: Busiest volumes': busiest }, [{}]);
  });

  test('a canary shows beside the probe', async () => {
    await createCanary(lab, 'canary', 1, 'a');
    await expect.poll(() => prometheus.value('min(afs_canary_success{cell="single"})'), PATIENCE).toBe(1);
    await prove();
  });

  test('the first screen says that users are not served, and where', async () => {
    await insist(() => lab.vos('offline', lab.host(1), 'b', 'sw.gcc.readonly'));
    await lab.fill(2, 100);
    const rows = [
      { trouble: 'partition has no room', ...site(2, 'c') },
      { trouble: 'critical volume down', volume: 'sw.gcc' },
    ];
    await expectShown({
      'cell: Users served': [0],
      'cell: Where users suffer': expect.arrayContaining(rows.map((row) => expect.objectContaining(row))),
    });
    await prove();
  });

  test('a heavy client, its failed calls and a crash show on the dashboard of activity', async () => {
    const reads = 'for _ in $(seq 200); do for fid; do afsio fidread -fid "$fid" -cell lab.test; done; sleep 0.5; done';
    const reader = lab.spawn('sh', '-c', `${reads} >/dev/null 2>&1`, 'sh', `${ids.oak}.2.1`, `${ids.oak}.98.1`);
    onTestFinished(async () => {
      reader.kill();
      await reader;
    });
    process.kill(await lab.pid(2, 'davolserver'), 'SIGSEGV');
    await expectShown({ 'activity: Crashes': [{ server: lab.host(2), cause: expect.stringContaining('SEGV') }] }, [{}]);
    await expect.poll(async () => (await prove()).filter((name) => name.startsWith('activity')), PATIENCE).toEqual([]);
  });

  test('a stopped server and blocked connections are each counted once', async () => {
    await lab.stopServer(3);
    await expectShown({ 'cell: Servers down': [1], 'server: Services down': [2] });
    await lab.block(ids.oak, 20);
    // Beside the 14 clients, a call of each exporter may wait.
    const once = [expect.toSatisfy((calls) => calls >= 14 && calls < 28)];
    await expectShown({ 'cell: Blocked calls': once, 'server: Blocked connections': once });
    await expectShown({ 'server: Blocked connections': [0] }, [{ server: [1, 3].map(lab.host) }]);
  });

  test('by now every metric that a query names has been scraped, and every query has real data', async () => {
    const named = new Set(DASHBOARDS.flatMap(queriesOf).flatMap(metricsIn));
    const scraped = () => prometheus.api<string[]>('label/__name__/values');
    await expect.poll(scraped, PATIENCE).toEqual(expect.arrayContaining([...named]));
    await expect.poll(prove, PATIENCE).toEqual([]);
  });
});
