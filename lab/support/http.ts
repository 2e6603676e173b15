import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

// Below the range that the kernel gives to outgoing connections, so that it stays free across a restart.
// A port is bound only some time after it is chosen, so each vitest worker goes round a thousand of its own.
const FIRST_PORT = 20_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 12) * 1000;
let turn = randomInt(1000);
const nextPort = () => FIRST_PORT + (turn++ % 1000);

/** That port if it is free, else another. */
export async function freePort(preferred = nextPort()): Promise<number> {
  for (let triesLeft = 50, port = preferred; ; triesLeft--, port = nextPort()) {
    const server = createServer().listen(port, '127.0.0.1');
    try {
      await once(server, 'listening');
      await once(server.close(), 'close');
      return port;
    } catch (error) {
      if (triesLeft === 0) throw error;
    }
  }
}

/** The body of a successful answer. Any other is an error that quotes it. */
export async function fetchText(url: string, init?: RequestInit): Promise<string> {
  const response = await fetch(url, { signal: AbortSignal.timeout(30_000), ...init });
  const text = await response.text();
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${text}`);
  return text;
}
