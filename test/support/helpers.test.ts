import { createServer } from 'node:http';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { describe, expect, onTestFinished, test } from 'vitest';
import { forwardTo, startAlertmanager } from '../../lab/support/alertmanager.js';
import { launchBrowser } from '../../lab/support/browser.js';
import { makeTempDir, removeDir, writeFiles } from '../../lab/support/files.js';
import { describeWith } from './guards.js';
import { fetchText, freePort } from '../../lab/support/http.js';
import { startPrometheus } from '../../lab/support/prometheus.js';
import { parseScrape } from '../../lab/support/scrape.js';
import { startService } from '../../lab/support/service.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';

async function serve(type: string, body: string): Promise<string> {
  const port = await freePort();
  const server = createServer((_, response) => response.setHeader('content-type', type).end(body));
  server.listen(port, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  return `127.0.0.1:${port}`;
}

describe('waitFor', () => {
  test('returns the first value that will do', async () => {
    const values = [undefined, [], [7]];
    expect(await waitFor(() => values.shift(), { interval: 1 })).toEqual([7]);
  });

  test.each([
    [() => ({ up: 0 }), 'last value: { up: 0 }'],
    [() => Promise.reject(new Error('refused')), 'last error: Error: refused'],
    [() => new Promise(() => {}), 'it never answered'],
  ])('says what it last saw (%#)', async (probe, message) => {
    await expect(waitFor<unknown>(probe, { until: () => false, timeout: 50 })).rejects.toThrow(message);
  });
});

describe('parseScrape', () => {
  const scrape = parseScrape('# TYPE a gauge\na{x="1",y="q\\"}\\\\n\\n"} 2\na{x="2"} +Inf\nb 0\n');

  test('finds samples by some of their labels', () => {
    expect(scrape.all('a', { x: '1' })).toEqual([{ name: 'a', labels: { x: '1', y: 'q"}\\n\n' }, value: 2 }]);
    expect([scrape.value('a', { x: '2' }), scrape.value('b'), scrape.value('c')]).toEqual([Infinity, 0, undefined]);
  });

  test('refuses an ambiguous lookup and a malformed line', () => {
    expect(() => scrape.value('a')).toThrow('2 samples match');
    expect(() => parseScrape('a{x=1} 2')).toThrow('Not a sample');
    expect(() => parseScrape('a undefined')).toThrow("Not a sample's value");
  });
});

test('a service that ends at once is reported with its logs', async () => {
  const command = [process.execPath, '-e', 'console.error(6 * 7); process.exit(3)'];
  await expect(startService(command, () => false)).rejects.toThrow('It ended with 3\n42');
});

test('the webhook goes down and comes back on the same port', async () => {
  const webhook = await startWebhook();
  onTestFinished(webhook.stop);
  const post = (n: number) => fetchText(webhook.url, { method: 'POST', body: JSON.stringify({ n }) });
  await post(1);
  await webhook.down();
  await expect(post(2)).rejects.toThrow('fetch failed');
  await webhook.up();
  await post(3);
  expect(webhook.posts.map(({ body }) => body)).toEqual([{ n: 1 }, { n: 3 }]);
});

describeWith(['prometheus', 'prometheus-alertmanager'], 'Prometheus and Alertmanager', () => {
  test('carry a scraped value through a reloaded rule to the webhook', async () => {
    const dir = await makeTempDir('rules');
    onTestFinished(() => removeDir(dir));
    const webhook = await startWebhook();
    onTestFinished(webhook.stop);
    const alertmanager = await startAlertmanager(forwardTo(webhook.url));
    onTestFinished(alertmanager.stop);
    const targets = [await serve('text/plain', 'used{partition="a"} 97\n')];
    const prometheus = await startPrometheus({ targets, alertmanagers: [alertmanager.target] });
    onTestFinished(prometheus.stop);

    expect(await waitFor(() => prometheus.value('used{job="afs"}'))).toBe(97);
    await writeFiles(dir, {
      'rules.yml': stringify({ groups: [{ name: 'g', rules: [{ alert: 'Full', expr: 'used > 95' }] }] }),
    });
    await prometheus.reload({ ruleFiles: [join(dir, 'rules.yml')] });
    const labels = { alertname: 'Full', partition: 'a' };
    expect(await waitFor(() => prometheus.alerts('Full'))).toMatchObject([{ labels, state: 'firing' }]);
    // A scrape that times out resolves it for a moment.
    await expect.poll(() => webhook.alerts('Full').at(-1)).toMatchObject({ labels, status: 'firing' });
    await expect.poll(() => alertmanager.alerts('Full')).toMatchObject([{ labels }]);
  });
});

describeWith(['chromium'], 'Chromium', () => {
  test('draws the text of a local page', async () => {
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(`http://${await serve('text/html', '<span>vicepa</span>')}/`);
    // Without a font, text has no width.
    expect((await page.getByText('vicepa').boundingBox())?.width).toBeGreaterThan(20);
  });
});
