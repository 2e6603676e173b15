import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../../lab/support/browser.js';
import { startExporter } from '../../lab/support/exporter.js';
import { startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';
import { describeRealWithBrowser } from '../support/guards.js';

const COMMENT = '<img src=x onerror="document.title=1"> new disks';

describeRealWithBrowser('a night on call, in Chromium', () => {
  test('an alert is silenced with its button, pages again when that is expired, and stands in the history', async () => {
    const [lab, browser, pager] = await Promise.all([
      startLab({ servers: 2, inMemory: true }),
      launchBrowser(),
      startWebhook(),
    ]);
    onTestFinished(async () => void (await Promise.all([lab.stop(), browser.close(), pager.stop()])));
    await lab.createVolume('user.ann', 1, 'c', { quotaK: 0, dataK: 9000 });
    await Promise.all([lab.fill(1, 70), lab.fill(2, 92)]);
    const alerting = {
      group_wait: 0,
      alerts: { AFSPartitionFull: { for: 0 } },
      receivers: [{ type: 'webhook', url: pager.url, min_severity: 'critical' }],
    };
    const exporter = await startExporter({
      lab,
      args: ['--web.enable-admin-api'],
      config: { collectors: { partinfo: { interval: '2s' } }, alerting },
    });
    onTestFinished(async () => void (await exporter.stop()));
    await waitFor(() => pager.posts, { timeout: 90_000 });

    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    page.setDefaultTimeout(60_000);
    const fits = async (name: string) => {
      for (const width of [360, 1280]) {
        await page.setViewportSize({ width, height: 720 });
        expect(await page.evaluate('document.documentElement.scrollWidth'), `${name} at ${width}`).toBeLessThanOrEqual(
          width,
        );
        if (process.env.SCREENSHOTS)
          await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${width}.png`, fullPage: true });
      }
    };
    await page.goto(exporter.url);
    await page.getByRole('button', { name: 'Silence' }).first().click();
    await page.getByLabel('Comment').fill(COMMENT);
    await page.locator('main').getByLabel('server').fill('fs11.lab.test');
    await page.getByRole('button', { name: 'Add silence' }).click();
    await page.getByText('did you mean fs1.lab.test?').waitFor();
    await page.locator('main').getByLabel('server').fill('fs1');
    await page.getByRole('button', { name: 'Add silence' }).dblclick();
    await page.getByText('mutes 1 alert').waitFor();
    await fits('silences');
    await expect
      .poll(() => page.goto(exporter.url).then(() => page.locator('h1').textContent()))
      .toBe('1 warning, 1 silenced');
    expect([await page.getByText(COMMENT).count(), await page.locator('img').count()]).toEqual([2, 0]);
    await fits('status');

    await page.getByRole('link', { name: 'Add or expire' }).click();
    expect(await page.locator('#active').innerText()).toMatch(/ago \(\d{4}-.* UTC\)[^]*in .* UTC\)/);
    await page.getByRole('button', { name: 'Expire' }).dispatchEvent('click', { detail: 2 });
    await page.reload();
    await page.getByRole('button', { name: 'Expire' }).click();
    await page.getByRole('heading', { name: 'Expired' }).waitFor();
    await waitFor(() => pager.posts.length === 2);
    await lab.fill(1, 0);
    await waitFor(() => pager.posts.length === 3);

    await page.getByRole('link', { name: 'History' }).click();
    await page.locator('#timeline a').nth(1).waitFor();
    await page.locator('#alerts summary', { hasText: 'fs1' }).click();
    expect(await page.locator('#alerts summary', { hasText: 'fs1' }).innerText()).toContain('silenced');
    await fits('history');
    await page.getByLabel('Severity').selectOption('critical');
    await page.locator('select[name=server]').selectOption('fs1.lab.test');
    await page.getByRole('button', { name: 'Show' }).click();
    await page.waitForURL(/server=fs1/);
    expect(await page.getByLabel('Severity').inputValue()).toBe('critical');
    expect(await page.locator('#timeline a').count()).toBe(1);
    await page.locator('#timeline a').click();
    await page.waitForURL(/id=/);
    expect(await page.locator('#alerts').innerText()).toMatch(
      /lasted[^]*Silenced: <img[^]*user\.ann[^]*2 times[^]*\[CRITICAL\][^]*HTTP 200[^]*\[RESOLVED\]/,
    );

    await page.goto(exporter.url);
    await page.route(`${exporter.url}/`, (route) => route.fulfill({ status: 401, body: 'Unauthorized' }));
    await page.evaluate("document.dispatchEvent(new Event('visibilitychange'))");
    await page.getByText('has refused your password').waitFor();

    const other = createServer((_, response) => response.setHeader('content-type', 'text/html').end('<p>')).listen(
      0,
      '127.0.0.1',
    );
    onTestFinished(() => void other.close().closeAllConnections());
    await once(other, 'listening');
    await page.goto(`http://127.0.0.1:${other.address().port}/`);
    const body = JSON.stringify({ server: 'fs2', duration: '1h', comment: 'from elsewhere' });
    for (const init of [{ mode: 'no-cors' }, { headers: { 'content-type': 'application/json' } }]) {
      await page.evaluate(
        `fetch('${exporter.url}/api/v1/silences', ${JSON.stringify({ method: 'POST', body, ...init })}).then(() => 0, () => 0)`,
      );
    }
    expect((await (await fetch(`${exporter.url}/api/v1/silences`)).json()).silences).toHaveLength(1);
  });
});
