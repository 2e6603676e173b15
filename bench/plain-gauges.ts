// The baseline for scrapes: it serves the series of a saved scrape from ordinary prom-client gauges.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { constants, gzipSync } from 'node:zlib';
import { Gauge, register } from 'prom-client';
import { parseScrape } from '../lab/support/scrape.js';

const [file, port] = process.argv.slice(2);
const gauges = new Map<string, Gauge>();
for (const { name, labels, value } of parseScrape(readFileSync(file, 'utf8')).samples) {
  if (!name.startsWith('afs_volume_')) continue;
  if (!gauges.has(name)) gauges.set(name, new Gauge({ name, help: name, labelNames: Object.keys(labels) }));
  gauges.get(name)!.set(labels, value);
}

createServer(async (request, response) => {
  const text = await register.metrics();
  if (request.headers['accept-encoding'] !== 'gzip') return response.end(text);
  response.setHeader('content-encoding', 'gzip').end(gzipSync(text, { level: constants.Z_BEST_SPEED }));
}).listen(Number(port), '127.0.0.1', () => console.log('listening'));
