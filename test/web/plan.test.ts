import { expect, onTestFinished, test } from 'vitest';
import { generateCell } from '../../lab/simulator/generate.js';
import { parseScrape } from '../../lab/support/scrape.js';
import { planFromUrl } from '../../src/cli/plan-from-url.js';
import { EVERYTHING, expose } from '../../src/metrics/exposition.js';
import { setVolumes } from '../alerts/diagnosis/fixtures.js';
import { reportOf, serveReports, textOf } from './known-cell.js';

async function serve(draining: { server: string; partition?: string }[] = []) {
  const simulated = generateCell({ servers: 5 });
  for (const partition of simulated.servers[4].partitions) partition.volumes = [];
  simulated.vldb = simulated.vldb.filter(({ sites }) =>
    sites.every(({ server }) => server !== simulated.servers[4].address),
  );
  const report = reportOf(simulated);
  report.settings.draining = draining;
  const served = await serveReports([report], { external_url: 'http://monitor.example.org:17000' });
  onTestFinished(served.stop);
  const remaining = (name: string) =>
    parseScrape([...expose([report], EVERYTHING)].join(''))
      .all(`afs_drain_remaining_${name}`)
      .map(({ labels, value }) => `${labels.server} ${labels.partition} ${value}`);
  return { ...served, report, remaining };
}

test('the page shows the plan, its picture, and the command that prints it', async () => {
  const { page } = await serve();
  const markup = await page('plan?action=evacuate&place=fs1.sim.test:a');
  expect(textOf(markup)).toContain(
    'afs-exporter plan evacuate fs1.sim.test:/vicepa --url http://monitor.example.org:17000',
  );
  expect(markup).toMatch(/<rect class="leaves"[^]*<rect class="arrives"/);
  expect(textOf(await page('plan'))).toContain('Balance sim.test');
  expect(textOf(await page('plan?action=stop&place=fs1.sim.test'))).toContain('Not safe to stop fs1.sim.test');
});

test.each([
  ['plan?action=burn', 'action: expected one of balance, evacuate, stop'],
  ['plan?server=fs1', 'There is no "server" here'],
  ['plan?action=balance&max_bytes=lots', 'max_bytes: expected bytes'],
  ['plan?action=balance&within=0', 'within: expected percentage points'],
  ['plan?action=stop', 'name the server'],
  ['plan?action=stop&place=fs1.sim.test:a', 'a server is stopped whole'],
])('%s is refused', async (path, message) => {
  expect((await (await serve()).api(path)).error).toContain(message);
});

test('the command takes a plan from the route, but none whose words could be more than words', async () => {
  const { url, report } = await serve();
  const ask = () => planFromUrl(url, undefined, { action: 'balance', areas: [], maxBytes: 0 });
  expect(await ask()).toMatchObject({ action: 'balance', steps: [] });
  report.cell.servers.get('fs5.sim.test')!.addresses = ['-localauth'];
  await expect(ask()).rejects.toThrow('the answer holds no sound plan');
});

test('the status page and the metrics say what is left on a draining place, and when it is empty', async () => {
  const { page, report, remaining } = await serve([
    { server: 'fs1.sim.test', partition: '/vicepa' },
    { server: '127.2.0.5' },
    { server: 'fs9' },
  ]);
  const count = report.cell.servers.get('fs1.sim.test')!.listings.get('/vicepa')!.volumes.size;
  const text = textOf(await page());
  expect(text).toContain(`fs1.sim.test:/vicepa has ${count} volumes left`);
  expect(text).toContain('fs5.sim.test is empty, in the VLDB and on disk.');
  expect(text).toContain('fs9 is no server of the cell');
  const empty = ['a', 'b', 'c'].map((letter) => `fs5.sim.test /vicep${letter} 0`);
  expect(remaining('volumes')).toEqual([`fs1.sim.test /vicepa ${count}`, ...empty]);
  expect(remaining('bytes')).toEqual([expect.stringMatching(/vicepa [1-9]/), ...empty]);
});

test('a place is not empty while the VLDB names it, or while either has not been read', async () => {
  const { page, report, remaining } = await serve([
    { server: 'fs1.sim.test', partition: '/vicepa' },
    { server: 'fs5.sim.test' },
  ]);
  setVolumes(report.cell.servers.get('fs1.sim.test')!, []);
  report.cell.servers.get('fs5.sim.test')!.listings.clear();
  expect(remaining('volumes')).toEqual([expect.stringMatching(/^fs1.sim.test \/vicepa [1-9]/)]);
  expect(textOf(await page())).toContain('fs5.sim.test has nothing in the VLDB, but could not be listed.');
  report.cell.vldb = undefined;
  expect(remaining('volumes')).toEqual([]);
  expect(textOf(await page())).not.toContain('is empty');
});
