import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { childCounts } from '../../src/afs/runner/child.js';
import { Scheduler } from '../../src/scheduler/scheduler.js';
import { collectorsSchema } from '../../src/collectors/settings.js';
import { completeConfig } from '../../src/app/config.js';
import { configSchema } from '../../src/app/schema.js';
import type { CellOptions } from '../../lab/simulator/generate.js';
import { generateCell, type Simulator, startSimulator } from '../../lab/simulator/simulator.js';
import { waitFor } from '../../lab/support/wait-for.js';

/** A simulated cell that lasts as long as the test. */
export function simulate(options: CellOptions = {}) {
  const simulator = startSimulator(generateCell({ volumes: 12, ...options }), {
    grammars: ['format', 'extended-format'],
  });
  onTestFinished(() => simulator.stop());
  return simulator;
}

/** The `collectors` section in which only these run, and discovery. A text is an interval. */
export function only(wanted: Record<string, string | object>) {
  const section = Object.fromEntries(Object.keys(collectorsSchema.parse({})).map((name) => [name, { enabled: false }]));
  for (const [name, keys] of Object.entries({ discovery: '5m', ...wanted })) {
    section[name] = { enabled: true, ...(typeof keys === 'string' ? { interval: keys } : keys) };
  }
  return { ...section, listvol: { max_share: 0, max_wait: 0, ...section.listvol } };
}

/** A scheduler in this process. `cell` holds keys for the simulated cell, and the rest is as in a configuration. */
export function poll(simulator: Simulator, keys: object) {
  const configOf = ({ cell, ...rest }: { cell?: object }) => {
    const written = { ...simulator.config, cells: [{ ...simulator.config.cells[0], ...cell }], ...rest };
    return completeConfig(configSchema(simulator.dir).parse(written));
  };
  const ignore = () => undefined;
  const options = { shard: { number: 1, of: 1 }, once: false, log: pino({ enabled: false }) };
  const scheduler = new Scheduler(configOf(keys), { ...options, onPoller: ignore, onNews: ignore, onRun: ignore });
  scheduler.configure(configOf(keys));
  onTestFinished(async () => {
    scheduler.stop();
    await waitFor(() => childCounts().running === 0);
  });
  const cell = (name = simulator.model.name) => scheduler.pollers.byName.get(name).cell;
  const server = (host: string) => cell().aliases.get(host);
  return {
    scheduler,
    cell,
    server,
    reload: (changes: object = {}) => scheduler.configure(configOf({ ...keys, ...changes })),
    /** Waits for that many more runs of the collector, whatever their outcome, and gives the last. */
    async runs(host: string | undefined, collector: string, count = 1) {
      const last = () => (host ? server(host) : cell())?.runs.get(collector);
      for (let done = 0; done < count; done++) {
        const before = last();
        await waitFor(() => last() !== before, { what: `a run of ${collector} on ${host}`, interval: 10 });
      }
      return last();
    },
  };
}

export function callsTo(simulator: Simulator, command: string, server?: string) {
  return simulator.calls().filter((call) => call.command === command && (!server || call.server === server));
}
