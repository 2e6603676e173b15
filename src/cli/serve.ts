import { setTimeout } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Config } from '../app/config.js';
import { showingUsers } from '../cell/logs-settings.js';
import { deliveryWarnings } from '../notify/settings.js';
import { createApp } from '../web/app.js';
import { listen, type Listener } from '../web/listen.js';
import type { Flags } from './flags.js';
import { originOf, servingAt } from './origin.js';
import { createLog } from './log.js';
import { Exporter } from '../app/exporter.js';
import { prepareForTools, dieIfLookingUp, loadConfig } from './setup.js';

const STOP_WITHIN_MS = 1000;

export async function serve(flags: Flags): Promise<number> {
  const log = createLog(flags);
  // Unhandled, SIGHUP would end the process. One that comes while it starts is acted on once it has.
  const reload = { now: (): unknown => (reload.isDue = true), isDue: false };
  process.on('SIGHUP', () => reload.now());
  let listener: Listener | undefined = undefined;
  const isPrivate = (): boolean => listener?.isPrivate() ?? false;
  const load = (): Config => {
    const loaded = loadConfig(flags, { notifies: true });
    for (const warning of deliveryWarnings(loaded.alerting)) log.warn(warning);
    return { ...loaded, cells: loaded.cells.map((cell) => showingUsers(cell, isPrivate)) };
  };
  const config = load();
  prepareForTools();
  const stopped = new Promise<NodeJS.Signals>((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));

  // The port first: an exporter that cannot serve must end before it touches the state.
  let app: ReturnType<typeof createApp> | undefined = undefined;
  listener = await listen({
    addresses: flags['web.listenAddress'],
    webConfigFile: flags['web.config.file'],
    handler: (request, response) => void app?.(request, response),
    log,
  });
  const origin = { ...originOf(flags), url: servingAt(flags) };
  const exporter = new Exporter(
    config,
    { shard: flags.shard, adminApi: flags['web.enableAdminApi'] ?? false, origin, loadConfig: load },
    log,
  );
  reload.now = () => exporter.reload();
  if (reload.isDue) reload.now();
  app = createApp(exporter, { lifecycle: flags['web.enableLifecycle'] ?? false, log });
  announce(log, listener.urls, exporter);

  const signal = await stopped;
  log.info({ signal }, 'stopping');
  await Promise.race([Promise.all([exporter.stop(), listener.close()]), setTimeout(STOP_WITHIN_MS)]);
  dieIfLookingUp(signal);
  return 0;
}

function announce(log: Logger, urls: string[], exporter: Exporter): void {
  const cells = exporter.reports().map(({ cell }) => cell.name);
  log.info(
    { url: urls[0], cells, version: exporter.status().version },
    `watching ${cells.join(', ')}; serving at ${urls.join(' and ')}`,
  );
}
