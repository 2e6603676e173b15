import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import type { Command } from '../../src/afs/command.js';
import { rxConnections } from '../../src/afs/parsers/connections.js';
import { rxPeers } from '../../src/afs/parsers/peers.js';
import { locateTool } from '../../src/afs/runner/locate.js';
import { run } from '../../src/afs/runner/run.js';
import { runOverRx } from '../../src/afs/rx/run-over-rx.js';
import { RxConnection } from '../../src/afs/rx/connection.js';
import { FileService } from '../../src/afs/rx/file-service.js';
import { ownCallsAt } from '../../src/afs/rx/own-calls.js';
import { RxSocket } from '../../src/afs/rx/socket.js';
import { rxHeading, rxVersion } from '../../src/afs/parsers/rxdebug.js';
import { xstat } from '../../src/afs/parsers/xstat.js';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { collectorsEvery, readAgain } from '../../lab/support/quick.js';
import { parseScrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { accessBy } from '../afs/access.js';
import { valueOf } from '../afs/read-answer.js';
import { describeReal } from '../support/guards.js';
import { pollMetric } from '../support/poll-metric.js';

describeReal("questions over the exporter's own socket", () => {
  let lab: Lab;
  let volume: number;
  let address: string;
  const socket = new RxSocket(() => true);

  async function overRx<T>(command: Command<T>, port = 7000) {
    const peer = { address, port };
    const connection = new RxConnection(socket, peer, 1);
    const answer = await runOverRx(command, { socket, peer, connection: () => connection, timeout: 15 });
    connection.close();
    return valueOf(answer);
  }
  const byTool = async <T>(command: Command<T>) =>
    valueOf(
      await run(
        command,
        accessBy((tool) => [...lab.prefix(), tool]),
        { timeoutMs: 30_000 },
      ),
    );
  /** The server goes on living between the two, so they are asked until they meet the same moment. */
  const expectBothAgree = <T>(command: Command<T>, port = 7000, compared: (value: T) => unknown = (value) => value) =>
    waitFor(async () => {
      const value = await overRx(command, port);
      expect(compared(value)).toEqual(compared(await byTool(command)));
      return value;
    });
  const waiting = async (port = 7000) => (await overRx(rxHeading(address, port, { stats: false }), port)).callsWaiting;
  async function start(config: object) {
    const exporter = await startExporter({ lab, config });
    onTestFinished(async () => void (await exporter.stop()));
    return exporter;
  }

  async function startCell() {
    lab = await startLab({ servers: 1, inMemory: true });
    address = lab.address(1);
    volume = await lab.createVolume('root.cell', 1, 'a', { dataK: 300 });
    await lab.spawn('afsio', 'fidread', '-fid', `${volume}.2.1`, '-cell', lab.name);
  }
  beforeAll(startCell);
  afterAll(() => (socket.close(), lab?.stop()));

  test.each([7000, 7003, 7005, 7007])("give rxdebug's counters and version of port %i", async (port) => {
    const { stats } = await expectBothAgree(rxHeading(address, port, { stats: true }), port);
    expect(stats.dataPacketsRead).toBeGreaterThan(0);
    expect(await expectBothAgree(rxVersion(address, port), port)).toMatch(/^1\.\d+\./);
  });

  test("give rxdebug's connections and peers", async () => {
    expect(await expectBothAgree(rxConnections(address, 7000))).toMatchObject({ blocked: 0, clients: [] });
    const peers = await expectBothAgree(rxPeers(address, 7000));
    expect(peers.filter(({ bytesSent, packetsSent }) => bytesSent > 300 * 1024 && packetsSent > 200)).toHaveLength(1);
  });

  test("give xstat_fs_test's counters", async () => {
    const { performance } = await expectBothAgree(xstat(address), 7000, (value) => {
      // Each reading counts itself.
      value.performance.operations.delete('GetXStats');
      // The tool does not print the server's time.
      delete value.performance.clockSkew;
      return value;
    });
    expect(performance).toMatchObject({ kilobytes: { fetch: 300, store: 0 }, transfers: { store: { calls: 0 } } });
    expect(performance.transfers.fetch.succeeded).toBe(performance.operations.get('FetchData').succeeded);
    expect(performance.operations.get('FetchData').seconds).toBeGreaterThan(0);
  });

  test.each([true, false])('start neither tool, unless a wrapper is set; probe on: %s', async (enabled) => {
    const bin = mkdtempSync(join(lab.dir, 'bin'));
    const [log, tools] = [join(bin, 'log'), ['rxdebug', 'xstat_fs_test'] as const];
    for (const tool of tools) {
      // With no pings, it takes a tool's question for the version to tell whether a database server is up.
      const script = `#!/bin/sh\n[ "$2 $3" = '7003 -version' ] || echo ${tool} >>${log}\nexec ${locateTool(tool)} "$@"\n`;
      writeFileSync(join(bin, tool), script, { mode: 0o755 });
    }
    async function read(commands: object) {
      writeFileSync(log, '');
      const config = { commands, collectors: { probe: { enabled } } };
      const { stdout } = await runExporter(['once'], { lab, config, env: { PATH: `${bin}:${process.env.PATH}` } });
      const { value, all } = parseScrape(stdout);
      const figures = [
        all('afs_server_info'),
        value('afs_rx_resends_total', { service: 'volserver' }),
        all('afs_fileserver_transferred_bytes_total'),
      ];
      return { figures, started: [...new Set(readFileSync(log, 'utf8').match(/\w+/g))].sort() };
    }
    const wrapped = await read(Object.fromEntries(tools.map((tool) => [tool, ['env', tool]])));
    expect(wrapped).toMatchObject({ started: tools, figures: [[{}], 0, [{}, {}]] });
    // On a loaded machine the first ping may be late, and the tools then stand in.
    await expect.poll(() => read({})).toEqual({ ...wrapped, started: [] });
  });

  test('a server that calls back from an unregistered address serves the probe', async () => {
    expect(Object.keys(networkInterfaces()), "this is not the lab's own network").toEqual(['lo']);
    const stranger = address.replace(/\d+$/, '200');
    const rules = `table ip second { chain out { type route hook output priority 0;
      ip saddr ${address} ip daddr 127.0.0.1 udp sport 7000 @th,239,1 1 ip saddr set ${stranger} counter
      ip daddr ${stranger} udp dport 7000 ip daddr set ${address}
    }; }`;
    await execa('nft', ['-f', '-'], { input: rules });
    onTestFinished(async () => void (await execa('nft', ['delete', 'table', 'ip', 'second'])));
    const usual = new RxSocket((peer) => peer.address === address);
    const newcomer = usual.newcomer();
    onTestFinished(() => [usual, newcomer].forEach((one) => one.close()));
    expect(await new FileService(newcomer, address).getTime(20)).toBe(0);
    expect((await execa('nft', ['list', 'table', 'ip', 'second'])).stdout).toMatch(/counter packets [1-9]/);
  });

  test("the calls of the exporter's tools do not count among those that wait", async () => {
    const collectors = { ...collectorsEvery({ rxdebug: '300ms' }), partinfo: { interval: '300ms', timeout: '2s' } };
    const exporter = await start({ cells: [{ servers: [address] }], collectors });
    await readAgain(exporter, 'partinfo');
    // Each restore holds a thread for as long as its input stays open.
    const [cell, ...words] = lab.prefix('localauth');
    const vos = (...args: string[]) => {
      const child = execa(cell, [...words, 'vos', ...args, '-localauth'], { reject: false });
      onTestFinished(async () => void (child.kill(), await child));
      return child;
    };
    const volserver = () => overRx(rxConnections(address, 7005), 7005);
    const dump = await execa(cell, [...words, 'vos', 'dump', 'root.cell', '-localauth'], { encoding: 'buffer' });
    for (let count = 1; count <= 9; count++) {
      vos('restore', address, 'b', `stalled${count}`).stdin.write(dump.stdout.subarray(0, 20_000));
      await waitFor(volserver, { until: ({ waitingForClients }) => waitingForClients >= count });
    }
    const service = { service: 'volserver' };
    await pollMetric(exporter, 'afs_rx_calls_waiting', service).toBe(1);
    const blocked = async () => (await readAgain(exporter, 'rxdebug')).value('afs_rx_blocked_connections', service);
    expect(await blocked()).toBe(0);
    await pollMetric(exporter, 'afs_collector_success', { collector: 'partinfo' }).toBe(0);
    expect(await blocked()).toBe(0);

    vos('status', address);
    await pollMetric(exporter, 'afs_rx_calls_waiting', service).toBe(2);
    expect(await blocked()).toBe(1);
    await pollMetric(exporter, 'afs_rx_client_calls', service).toBe(10);
  });

  test('no call of any exporter counts among those that wait', async () => {
    // It counts calls exactly, so it needs a server that the earlier tests have left nothing on.
    await lab.stop();
    await startCell();
    const collectors = {
      ...collectorsEvery({ rxdebug: '300ms', vldb: '1h', discovery: '1h' }),
      probe: { interval: '300ms' },
    };
    const exporter = await start({ collectors });
    await pollMetric(exporter, 'afs_volume_probe_success', { volume: 'root.cell' }).toBe(1);
    const other = new FileService(socket, address);
    await other.getTime(20);
    await lab.block(volume, 12);
    onTestFinished(async () => void (await lab.unblock()));
    const users = await waitFor(() => overRx(rxConnections(address, 7000)), {
      until: ({ blocked, active, exporters }) => blocked + active === 12 && exporters > 0,
      timeout: 90_000,
    });
    // The exporter's call as a new client may have got one of the six threads.
    expect(users).toMatchObject({ blocked: expect.toBeOneOf([6, 7]), clients: [{ calls: 12 }] });
    // Each keep-alive raises a call's serial, and on a busy machine one comes between any two walks.
    const steady = (walk) => ({ ...walk, held: walk.held.map(({ call }) => call).sort() });
    expect((await expectBothAgree(rxConnections(address, 7000), 7000, steady)).held).toHaveLength(12 - users.blocked);

    await other.getTime(0.1);
    await waitFor(() => ownCallsAt({ address, port: 7000 }).bySockets === 1);
    const service = { service: 'fileserver' };
    await waitFor(async () => {
      // Three polls in a row have one walk at most.
      for (let poll = 0; poll < 3; poll++) {
        const { value } = await readAgain(exporter, 'rxdebug');
        expect(value('afs_rx_calls_waiting', service)).toBeGreaterThan(7);
        expect([value('afs_rx_blocked_connections', service), value('afs_rx_client_calls', service)]).toEqual([
          users.blocked,
          12,
        ]);
      }
      return true;
    });

    const before = await waiting();
    other.close();
    await waitFor(async () => (await waiting()) === before - 1, { timeout: 5000 });
  });
});
