import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { generateCell, startSimulator } from '../lab/simulator/simulator.js';
import { startExporter } from '../lab/support/exporter.js';
import { projectPath } from '../lab/support/files.js';
import { fetchText, freePort } from '../lab/support/http.js';
import { startService } from '../lab/support/service.js';
import { waitFor } from '../lab/support/wait-for.js';
import { type Figure, inTurns, ms, onlyCollectors, times } from './measure.js';

const VOLUMES = 100_000;

export async function scrapeTime(): Promise<Figure[]> {
  const simulator = startSimulator(generateCell({ servers: 10, volumes: VOLUMES }), {
    logCalls: false,
    answerProbes: true,
  });
  const collectors = onlyCollectors({ discovery: {}, listvol: { interval: '1h' } });
  const exporter = await startExporter({ config: { ...simulator.config, collectors, volumes: { max: VOLUMES } } });
  const stops = [exporter.stop, simulator.stop];
  try {
    const url = `${exporter.url}/metrics`;
    const hasAll = (text: string) => text.split('\nafs_volume_used_bytes{').length - 1 === VOLUMES;
    const text = await waitFor(() => fetchText(url), { until: hasAll, timeout: 120_000, interval: 3000 });
    const file = join(simulator.dir, 'scrape.txt');
    writeFileSync(file, text);
    const port = await freePort();
    const command = [process.execPath, '--import', 'tsx', projectPath('bench/plain-gauges.ts'), file, String(port)];
    stops.unshift((await startService(command, (logs) => logs.includes('listening'))).kill);

    const plain = `http://127.0.0.1:${port}/metrics`;
    const seconds = await inTurns(5, {
      own: () => download(url, 'identity'),
      plain: () => download(plain, 'identity'),
      ownGzip: () => download(url, 'gzip'),
      plainGzip: () => download(plain, 'gzip'),
    });
    const figure = (what: string, own: number, baseline: number, least: number): Figure => ({
      what,
      baseline: `plain prom-client gauges: ${ms(baseline)}`,
      result: `${ms(own)}, ${times(baseline / own)} faster`,
      target: `at least ${least}×`,
      holds: baseline / own >= least,
    });
    return [
      figure(
        `A scrape of 100,000 volumes, all with series (${Math.round(text.length / 1e6)} MB)`,
        seconds.own,
        seconds.plain,
        20,
      ),
      figure('The same with gzip', seconds.ownGzip, seconds.plainGzip, 8),
    ];
  } finally {
    for (const stop of stops) await stop();
  }
}

/** To the last byte, which it neither unpacks nor keeps. Node's HTTP client would be slower than the exporter. */
async function download(url: string, encoding: string) {
  const { hostname, port, pathname } = new URL(url);
  const buffer = Buffer.alloc(2 ** 20);
  let head: string | undefined;
  const callback = (bytes: number) => Boolean((head ??= buffer.toString('latin1', 0, Math.min(bytes, 1000))));
  const socket = connect({ host: hostname, port: Number(port), onread: { buffer, callback } });
  socket.write(
    `GET ${pathname} HTTP/1.1\r\nHost: ${hostname}\r\nAccept-Encoding: ${encoding}\r\nConnection: close\r\n\r\n`,
  );
  await once(socket, 'close');
  const isPacked = /^content-encoding: gzip/im.test(head ?? '');
  if (!head?.startsWith('HTTP/1.1 200') || isPacked !== (encoding === 'gzip')) throw new Error(`${url}: ${head}`);
}
