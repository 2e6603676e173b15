import { once } from 'node:events';
import { rm, writeFile } from 'node:fs/promises';
import { createServer, request as forward, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../../lab/support/browser.js';
import { type Exporter, startExporter } from '../../lab/support/exporter.js';
import { describeRealWithBrowser } from '../support/guards.js';
import { fetchText } from '../../lab/support/http.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';

const NAME = '<b>"x"&amp;\'</b><hr>';
const ERROR = '<img src=x onerror="document.title=1"><script>document.title=1</script>';
const PREFIX = '/ops/afs/';

describeRealWithBrowser('the status page of a real cell, in Chromium, behind a proxy', () => {
  let lab: Lab;
  let exporter: Exporter;
  let browser: Browser;
  let proxy: Server;
  let home: string;
  let volumeId: number;
  let isProxyDown = false;

  const api = async (path: string) => JSON.parse(await fetchText(`${exporter.url}/api/v1/${path}`));
  const shows = (page: Page, selector: string, words: string | RegExp) =>
    page.locator(selector).filter({ hasText: words }).first().waitFor();

  /** The browser's clock is ours, so that a refresh costs no wait. */
  const refreshUntil = (page: Page, selector: string, words: string | RegExp) =>
    waitFor(
      async () => {
        await page.clock.fastForward(10_000);
        return page.locator(selector).filter({ hasText: words }).first().isVisible();
      },
      { interval: 500, timeout: 60_000, what: `${selector} to show ${words}` },
    );

  async function open(path = '', options: BrowserContextOptions = {}) {
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, ...options });
    const complaints: string[] = [];
    page.on('pageerror', ({ message }) => complaints.push(message));
    page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && complaints.push(line.text()));
    page.on('request', (request) => request.url().startsWith(home) || complaints.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(complaints).toEqual([]);
    });
    page.setDefaultTimeout(60_000);
    await page.clock.install();
    await page.goto(home + path);
    return page;
  }

  async function wrapper(tool: string, script: string) {
    const path = join(lab.dir, `${tool}-wrapper`);
    await writeFile(path, `#!/bin/bash\n${script}\n`, { mode: 0o755 });
    return path;
  }

  beforeAll(async () => {
    [lab, browser] = await Promise.all([startLab({ servers: 2, inMemory: true }), launchBrowser()]);
    volumeId = await lab.createVolume('user.oak', 2, 'c', { quotaK: 10_240, dataK: 4094 });
    await lab.createVolume('user.elm', 1, 'a');
    await lab.createVolume('placeholder', 1, 'a');
    await lab.vos('backup', 'user.oak');
    await lab.read(volumeId, 3);
    // The VL server refuses a name with markup, so a wrapper puts one into what the real vos prints.
    const vos = await wrapper('vos', 'set -o pipefail; vos "$@" | sed -f "$0.sed"');
    await writeFile(`${vos}.sed`, `s|placeholder|${NAME.replaceAll('&', '\\&')}|`);
    const bos = await wrapper('bos', 'if [ -f "$0.error" ]; then cat "$0.error" >&2; exit 1; fi; exec bos "$@"');
    exporter = await startExporter({
      lab,
      files: { 'policy.ini': '[users]\nregexp = user\\.\n' },
      config: {
        cells: [{ name: lab.name, policy_file: 'policy.ini' }],
        commands: { vos: [vos], bos: [bos] },
        collectors: { partinfo: { interval: '1s' }, bos: { interval: '1s' } },
        alerting: { alerts: { AFSPartitionFull: { for: '0s' } } },
      },
    });
    proxy = createServer((request, response) => {
      if (isProxyDown || !request.url!.startsWith(PREFIX)) return void response.writeHead(502).end();
      const url = `${exporter.url}/${request.url!.slice(PREFIX.length)}`;
      forward(url, { headers: request.headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
      )
        .on('error', () => response.destroy())
        .end();
    }).listen(0, '127.0.0.1');
    await once(proxy, 'listening');
    home = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}${PREFIX}`;
    await waitFor(() => api('status'), {
      until: ({ ready, cells }) => ready && cells[0].vldb && cells[0].volumes === 4,
      timeout: 90_000,
    });
  });

  afterAll(async () => {
    proxy?.close().closeAllConnections();
    await Promise.all([browser?.close(), exporter?.stop()]);
    await lab?.stop();
  });

  test('a partition that fills appears on the first screen by itself, and the reader keeps their place', async () => {
    const page = await open('', { permissions: ['clipboard-read', 'clipboard-write'] });
    await shows(page, 'article', '/vicepc');
    expect(await page.locator('main').innerText()).not.toContain('/vicepc is');
    await page.getByRole('searchbox').fill('half typed');

    await lab.fill(2, 85);
    await refreshUntil(page, '.problem[open]', /critical\s*fs2.lab.test \/vicepc is 9[5-9].*% full/);
    expect(await page.title()).toMatch(/^\d critical problem/);
    const problem = page.locator('.problem', { hasText: 'fs2.lab.test /vicepc is' });
    expect(await problem.innerText()).toContain('user.oak (4 MiB)');
    const { y, height } = (await problem.boundingBox())!;
    expect(y + height).toBeLessThan(720);
    await shows(page, 'article.critical', /fs2.lab.test.*\/vicepc\s*9[5-9]/s);
    expect(await page.locator('input:focus').inputValue()).toBe('half typed');

    await problem.getByRole('button', { name: 'Copy' }).first().press('Enter');
    expect(await waitFor(() => page.evaluate(() => navigator.clipboard.readText()))).toMatch(
      /^vos move -id user.oak -fromserver fs2.lab.test -frompartition \/vicepc -toserver \S+ -topartition \S+ -cell lab.test$/,
    );

    await problem.locator('summary').press('Enter');
    await lab.fill(2, 87);
    await refreshUntil(page, '.problem:not([open]) > summary:focus', /is 99(\.\d)?% full/);
  });

  test('the keyboard alone finds a volume, whose figures are those of vos examine', async () => {
    const page = await open();
    await page.keyboard.type('/user');
    await page.keyboard.press('Enter');
    await page.waitForURL(`${home}volumes?q=user`);
    const focused = () => page.evaluate(() => document.activeElement!.textContent);
    for (let presses = 0; presses < 60 && (await focused()) !== 'user.oak'; presses++) await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
    await page.waitForURL(`${home}volume?cell=lab.test&name=user.oak`);

    const text = (await page.locator('main').innerText()).replace(/\s+/g, ' ');
    const examined = await lab.vos('examine', 'user.oak');
    expect(examined).toMatch(/ 4096 K /);
    expect(text).toContain('4 MiB of 10 MiB 40%');
    expect(text).toContain(`Accesses ${/(\d+) accesses/.exec(examined)![1]} today`);
    expect(text).toMatch(/Class users Backup [\dms ]+ ago .* Release not replicated/);
    expect(text).toContain(`Read/write fs2.lab.test /vicepc ${volumeId} on-line`);
    expect(text).toContain(`Backup fs2.lab.test /vicepc ${volumeId + 2} on-line`);
  });

  test('a click on a heading sorts a table by value, and a refresh keeps that order', async () => {
    const page = await open('volumes?q=user');
    const names = () => page.locator('tbody td:first-child a').allTextContents();
    const heading = page.getByRole('button', { name: 'Size and quota' });
    await heading.click();
    expect(await names()).toEqual(['user.oak', 'user.elm']);
    const shownAt = await page.locator('footer time').getAttribute('datetime');
    await refreshUntil(page, `footer time:not([datetime="${shownAt}"])`, 'UTC');
    expect(await names()).toEqual(['user.oak', 'user.elm']);
    expect(await page.locator('[aria-sort=descending] :focus').textContent()).toBe('Size and quota');
    await heading.click();
    expect(await names()).toEqual(['user.elm', 'user.oak']);

    for (const largestFirst of [
      ['1.5 GiB of 2 GiB', '900 MiB, no quota', '+3 KiB', '1,000 B', '-2 MiB', 'not growing', 'unknown'],
      ['1.2 s', '30 ms', '4 ms', '-'],
      ['192.0.2.9', '192.0.2.10', '198.51.100.1'],
    ]) {
      const rows = largestFirst.toReversed().map((text) => `<tr><td>${text}`);
      const body = `<main id="main"><table><thead><tr><th>Figure<tbody>${rows.join('')}</table></main>`;
      await page.route(`${home}made`, (route) =>
        route.fulfill({ contentType: 'text/html', body: `${body}<script src="assets/page.js"></script>` }),
      );
      await page.goto(`${home}made`);
      await page.getByRole('button').click();
      expect(await page.locator('td').allTextContents()).toEqual(largestFirst);
    }
  });

  test('a volume name and an error text full of HTML show as plain text', async () => {
    const page = await open();
    const error = join(lab.dir, 'bos-wrapper.error');
    await writeFile(error, `${ERROR}\n`);
    onTestFinished(() => rm(error));
    await refreshUntil(page, '.error', ERROR);
    const intruders = page.locator('main :is(img, script, hr), h1 b');
    expect(await intruders.count()).toBe(0);
    await page.reload();
    await shows(page, '.error', ERROR);
    expect(await intruders.count()).toBe(0);

    await page.getByRole('searchbox').fill('<b>');
    await page.keyboard.press('Enter');
    await page.waitForURL(/\/volume\?/);
    expect(await page.locator('h1').innerText()).toBe(NAME);
    expect(await page.title()).toBe(`${NAME} - afs-exporter`);
    expect(await intruders.count()).toBe(0);
  });

  test('a command is copied whole where there is no clipboard API, as over plain HTTP', async () => {
    const page = await open('volume?name=user.oak', { viewport: { width: 360, height: 740 } });
    await page.evaluate(() => Object.defineProperty(navigator, 'clipboard', { value: undefined }));
    // Or the button might change back before it is seen.
    await page.clock.pauseAt(Date.now() + 60_000);
    await page.locator('#examine button').click();
    await shows(page, 'button', 'Copied');
    await page.getByRole('searchbox').press('ControlOrMeta+V');
    expect(await page.getByRole('searchbox').inputValue()).toBe('vos examine -id user.oak -cell lab.test');
  });

  test('no page is wider than a phone, even with text of twice the size', async () => {
    const page = await open('', { viewport: { width: 360, height: 740 }, colorScheme: 'dark' });
    const paths = [
      '',
      'server?name=fs2',
      'volumes',
      'volume?name=user.oak',
      'collectors',
      'usage',
      'plan?action=balance',
      'runbook',
    ];
    for (const path of paths) {
      await page.goto(home + path);
      expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(360);
      await page.evaluate(() => (document.documentElement.style.fontSize = '200%'));
      expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(360);
    }
    expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe('rgb(16, 19, 24)');
  });

  test('a page that cannot be refreshed says that it is stale, until it can', async () => {
    const page = await open();
    isProxyDown = true;
    onTestFinished(() => void (isProxyDown = false));
    await refreshUntil(page, '[role=alert]', 'Stale: the exporter does not answer');
    await shows(page, 'article', 'fs1.lab.test');
    isProxyDown = false;
    await refreshUntil(page, 'body:has(#lost[hidden])', 'fs1.lab.test');
    expect(await page.title()).not.toContain('Stale');
  });
});
