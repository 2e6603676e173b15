import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { clockCommand, readCalls } from './calls.js';
import type { Cell, Server } from './model.js';
import type { Grammar } from './print-listvol.js';
import { printListvolHelp } from './print-vos.js';
import { startResponder } from './responder.js';
import { cellWriter, replaceFile } from './write-cell.js';

export { type Call, mostAtOnce } from './calls.js';
export { generateCell } from './generate.js';
export * from './model.js';

export interface SimulatorOptions {
  /** The version of the tools. 1.6 lacks -config; 1.4 also lacks -format and -noresolve, and prints its own forms. */
  client?: '1.8' | '1.6' | '1.4';
  /** The listings to write ahead. Default: all for a small cell, else the one that the client is asked for. */
  grammars?: Grammar[];
  /** Whether to keep the log that `calls()` reads. It costs three more processes a call. Default: true. */
  logCalls?: boolean;
  /** Answers the exporter's own packets, on the servers' ports. Only one simulator in a network can. Default: false. */
  answerProbes?: boolean;
}

export type Fault =
  /** Hangs for as long as the real tool does, or until the fault is lifted. */
  | { kind: 'silent' }
  /** The real message and exit status, by default at once. */
  | { kind: 'refused'; seconds?: number }
  /** `-restricted_query admin`: the volume server refuses vos without -localauth; the VLDB only if named. */
  | { kind: 'permission' }
  | { kind: 'slow'; seconds: number }
  /** Stops after so many bytes, by default half, and by default exits 0 as though all were well. */
  | { kind: 'cut'; bytes?: number; status?: number }
  | { kind: 'garbage' };

type Tool = (typeof TOOLS)[number];
type VosVerb = 'partinfo' | 'status' | 'listvol' | 'listvldb' | 'listaddrs';
export type Command = VosVerb | Exclude<Tool, 'vos'> | `${'rxdebug' | 'udebug'}:${number}`;
export type Simulator = ReturnType<typeof startSimulator>;

const TOOLS = ['vos', 'rxdebug', 'bos', 'udebug', 'xstat_fs_test'] as const;
const MISSING_FLAGS = { '1.8': [], '1.6': ['-config'], '1.4': ['-config', '-format', '-noresolve'] };
const SMALL_CELL_ENTRIES = 2000;

/** Writes a cell to a temporary folder, with stand-in tools that print it. They send nothing. */
export function startSimulator(model: Cell, options: SimulatorOptions = {}) {
  const { client = '1.8', logCalls = true } = options;
  const usual: Grammar[] = [client === '1.4' ? 'long' : 'format'];
  const grammars =
    options.grammars ??
    (model.vldb.length > SMALL_CELL_ENTRIES ? usual : ['format', 'long', 'extended', 'extended-format']);
  const dir = mkdtempSync(join(tmpdir(), 'afs-simulator-'));
  const [configDir, log, faults] = ['config', 'calls.log', 'faults'].map((name) => join(dir, name));

  cpSync(fileURLToPath(new URL('bin', import.meta.url)), join(dir, 'bin'), { recursive: true });
  mkdirSync(faults);
  writeFileSync(log, '');
  writeFileSync(join(dir, 'help'), printListvolHelp(MISSING_FLAGS[client]));
  writeFileSync(
    join(dir, 'settings'),
    `client=${client} missing_flags='${MISSING_FLAGS[client].join(' ')}' log_calls=${logCalls}\n` +
      `clock() { ${clockCommand()}; }\n`,
  );
  const write = cellWriter(dir, grammars, client === '1.4');
  write(model);

  const responder = options.answerProbes ? startResponder(model, faults) : undefined;
  const commands = Object.fromEntries(TOOLS.map((tool) => [tool, [join(dir, 'bin', tool)]])) as Record<Tool, string[]>;
  const config = {
    cells: [{ name: model.name, config_dir: configDir, auth: 'noauth', policy_file: join(dir, 'policy.ini') }],
    commands,
    state_dir: join(dir, 'state'),
  };
  return {
    dir,
    commands,
    configDir,
    model,
    /** The exporter's configuration for this cell, to be saved as YAML or JSON. */
    config,
    /**
     * The same with the stand-ins on the PATH, as a site has its tools. Only then does the exporter ask over its own
     * socket what it can, and faults of single commands do not apply there.
     */
    onPath: { config: { ...config, commands: {} }, env: { PATH: `${join(dir, 'bin')}:${process.env.PATH}` } },
    /** Each file that the change affects is replaced in one step. */
    update(change: (model: Cell) => void) {
      change(model);
      write(model);
    },
    /** Without a command, it replaces every fault of the server. A command's own fault comes before the server's. */
    setFault(server: Server | string, fault: Fault | undefined, command?: Command) {
      const address = typeof server === 'string' ? server : server.address;
      if (!model.servers.some((known) => known.address === address)) throw new Error(`No simulated server ${address}`);
      const file = `${address}@${command ?? ''}`;
      if (fault) replaceFile(join(faults, file), shellVariables(fault));
      const lifted = readdirSync(faults).filter((name) => (name === file ? !fault : !command && name.startsWith(file)));
      for (const name of lifted) rmSync(join(faults, name));
    },
    calls() {
      if (!logCalls) throw new Error('This simulator was started with logCalls: false');
      return readCalls(log);
    },
    /** A stand-in that still hangs sees its files go, and ends within a second. */
    stop() {
      responder?.stop();
      rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}

function shellVariables(fault: Fault) {
  return Object.entries(fault)
    .map(([name, value]) => `fault_${name}=${value ?? ''}\n`)
    .join('');
}
