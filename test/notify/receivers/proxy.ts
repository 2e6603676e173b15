import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { writeFiles } from '../../../lab/support/files.js';
import { freePort } from '../../../lab/support/http.js';
import { startService } from '../../../lab/support/service.js';
import { tempDir } from '../fixtures.js';

/** A real tinyproxy on loopback, with these further lines of configuration. */
export async function startProxy(...lines: string[]) {
  const [dir, port] = [await tempDir(), await freePort()];
  await writeFiles(dir, {
    conf: [`Port ${port}`, 'Listen 127.0.0.1', 'MaxClients 20', 'Timeout 30', 'LogLevel Info', ...lines, ''].join('\n'),
  });
  const proxy = await startService(['tinyproxy', '-d', '-c', join(dir, 'conf')], (logs) =>
    logs.includes('Accepting connections'),
  );
  onTestFinished(async () => void (await proxy.kill()));
  return { url: `http://127.0.0.1:${port}`, logs: proxy.logs };
}
