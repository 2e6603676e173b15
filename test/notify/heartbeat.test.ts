import { expect, onTestFinished, test, vi } from 'vitest';
import { startHeartbeat } from '../../src/notify/heartbeat.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { recordingLog, startHttp } from './fixtures.js';

test('it calls only while healthy, and counts failures without showing the URL', async () => {
  const server = await startHttp();
  const { lines, log } = recordingLog();
  const isHealthy = vi.fn(() => false);
  const heartbeat = startHeartbeat({ url: `${server.url}/s3cret`, interval: 0.02 }, isHealthy, log);
  onTestFinished(heartbeat.stop);
  await waitFor(() => isHealthy.mock.calls.length > 3);
  expect(server.requests).toEqual([]);

  isHealthy.mockReturnValue(true);
  await waitFor(() => heartbeat.status().sent > 1);
  expect(server.requests[0]).toMatchObject({ method: 'GET', path: '/s3cret' });

  server.answer = 404;
  await waitFor(() => heartbeat.status().failed > 2);
  expect(lines).toEqual([expect.stringContaining('HTTP 404')]);
  expect(lines[0]).not.toContain('s3cret');
});

test('stopping aborts a call that hangs', async () => {
  const server = await startHttp();
  const closed = vi.fn();
  server.answer = (response) => response.on('close', closed);
  const heartbeat = startHeartbeat({ url: server.url, interval: 0.02 }, () => true, recordingLog().log);
  await waitFor(() => server.requests);
  heartbeat.stop();
  await waitFor(() => closed.mock.calls, { timeout: 5000 });
  expect(heartbeat.status()).toEqual({ sent: 0, failed: 0 });
});
