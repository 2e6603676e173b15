import { join } from 'node:path';
import { execa } from 'execa';
import { stringify } from 'yaml';
import { makeTempDir, projectPath, removeDir, writeFiles } from './files.js';
import { fetchText, freePort } from './http.js';
import type { Client, Lab } from './lab.js';
import { parseScrape, type Scrape } from './scrape.js';
import { type Service, startService } from './service.js';
import { waitFor } from './wait-for.js';

const CONFIG_FILE = 'config.yml';

interface RunOptions {
  /** An object or YAML text. Without it there is no --config.file. */
  config?: object | string;
  /** Written beside the configuration, such as a policy file. */
  files?: Record<string, string | Uint8Array>;
  /** Runs it on a client machine of this cell. */
  lab?: Lab;
  client?: Client;
  env?: NodeJS.ProcessEnv;
  /** A folder for the configuration and the state, which is then left in place. */
  dir?: string;
  /** The built package to run, if it is not this one. */
  root?: string;
}

interface StartOptions extends RunOptions {
  args?: string[];
  port?: number;
  /** Replaces the request for /-/healthy, which TLS or a password would refuse. */
  isReady?: (url: string, logs: string) => unknown;
}

export interface Exporter extends Service {
  url: string;
  /** host:port, as Prometheus names a target. */
  target: string;
  dir: string;
  configFile: string;
  stateDir: string;
  /** Scrapes it. The query is such as `collect[]=partinfo`. */
  metrics(query?: string): Promise<Scrape>;
  writeConfig(config: object | string): Promise<void>;
  /** A new process with the same port, files and state. This one is killed first, if it still runs. */
  restart(): Promise<Exporter>;
}

/** Starts the built program and waits until it is healthy. `stop` removes its folder; `kill` does not. */
export async function startExporter(options: StartOptions = {}): Promise<Exporter> {
  const { args = [], isReady = (url) => fetchText(`${url}/-/healthy`).then(() => true) } = options;
  const target = `127.0.0.1:${options.port ?? (await freePort())}`;
  const url = `http://${target}`;
  const { command, env, cleanUp, ...folder } = await prepare([...args, '--web.listen-address', target], options);

  async function start(): Promise<Exporter> {
    const service = await startService(command, (logs) => isReady(url, logs), env);
    return {
      ...service,
      ...folder,
      url,
      target,
      metrics: async (query) => parseScrape(await fetchText(`${url}/metrics${query ? `?${query}` : ''}`)),
      restart: () => service.kill().then(start),
      stop: () => service.stop().finally(cleanUp),
    };
  }
  return start();
}

/** Waits until every collector and check has run, or the exporter has stopped waiting for them. */
export async function untilReady({ url }: Exporter): Promise<void> {
  await waitFor(() => fetchText(`${url}/-/ready`), { timeout: 60_000 });
}

/** Runs a command of the built program to its end. A failure is a result like any other. */
export async function runExporter(args: string[], options: RunOptions & { timeout?: number } = {}) {
  const { command, env, cleanUp } = await prepare(args, options);
  const { timeout = 120_000 } = options;
  const [file, ...rest] = command;
  return execa(file!, rest, { env, timeout, reject: false, stdin: 'ignore', stripFinalNewline: false }).finally(
    cleanUp,
  );
}

async function prepare(args: string[], options: RunOptions) {
  const { config, files = {}, lab, client, env, dir: givenDir, root = projectPath('.') } = options;
  const dir = givenDir ?? (await makeTempDir('exporter'));
  const configFile = join(dir, CONFIG_FILE);
  const stateDir = join(dir, 'state');
  const writeConfig = (content: object | string) =>
    writeFiles(dir, {
      [CONFIG_FILE]: typeof content === 'string' ? content : stringify({ state_dir: stateDir, ...content }),
    });
  await writeFiles(dir, files);
  if (config !== undefined) await writeConfig(config);
  const program = [...(lab?.prefix(client) ?? []), process.execPath, join(root, 'dist/cli/main.js')];
  return {
    command: [...program, ...args, ...(config === undefined ? [] : ['--config.file', configFile])],
    env: { STATE_DIRECTORY: stateDir, ...env },
    cleanUp: () => (givenDir ? undefined : removeDir(dir)),
    dir,
    configFile,
    stateDir,
    writeConfig,
  };
}
