import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import type { Command } from '../../src/afs/command.js';
import { listvol } from '../../src/afs/parsers/listvol.js';
import { partinfo } from '../../src/afs/parsers/partinfo.js';
import { childCounts, killChildren } from '../../src/afs/runner/child.js';
import { run } from '../../src/afs/runner/run.js';
import { accessBy } from './access.js';
import { valueOf } from './read-answer.js';

const patient = { timeoutMs: 25_000 };
const pathOf = (name: string) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
const fixture = (name: string, ...args: string[]) => accessBy(() => [pathOf(name), ...args]);

/** A command whose answer is its lines, which can be watched while it runs. */
function printing(...args: string[]) {
  const lines: string[] = [];
  const command: Command<string[]> = {
    tool: 'rxdebug',
    args,
    parser: () => ({ line: (line) => lines.push(line), end: () => ({ value: lines }) }),
  };
  const pids = () => vi.waitUntil(() => lines[0]?.split(' ').map(Number), 20_000);
  return { command, pids };
}

/** A zombie counts as gone: in a container, nothing may be there to reap it. */
const isAlive = (pid: number) => /^\s*[^\sZ]/.test(spawnSync('ps', ['-o', 'stat=', String(pid)]).stdout.toString());
const allGone = (pids: number[]) => expect.poll(() => pids.filter(isAlive), { timeout: 10_000 }).toEqual([]);

afterEach(() => expect(childCounts().running).toBe(0));

describe('a tool that behaves', () => {
  it('gets its words untouched, a fixed locale and time zone, and no input', async () => {
    const access = { ...fixture('describe', 'root@{server}'), configDir: '/etc/my cell' };
    const before = childCounts().started;
    const answer = await run(printing('$HOME; *').command, access, { ...patient, server: 'fs1' });
    expect(valueOf(answer)).toEqual(['UTC C /etc/my cell', 'stdin: ', 'root@fs1', '$HOME; *']);
    expect(answer.command).toMatch(/^AFSCONF='\/etc\/my cell' .*describe'? root@fs1 '\$HOME; \*'$/);
    expect(childCounts().started).toBe(before + 1);
  });

  it('is read to the end of a long answer, with turns for the event loop', async () => {
    const { command } = printing();
    let turns = 0;
    const parser = command.parser();
    const seenAt = new Set<number>();
    command.parser = () => ({ ...parser, line: (line) => (seenAt.add(turns), parser.line(line)) });
    let ticker = setImmediate(function tick() {
      turns++;
      ticker = setImmediate(tick);
    });
    const answer = await run(
      command,
      accessBy(() => ['seq', '300000']),
      patient,
    );
    clearImmediate(ticker);
    expect(valueOf(answer)).toHaveLength(300_000);
    // 2 MB in chunks of at most 64 KB.
    expect(seenAt.size).toBeGreaterThanOrEqual(15);
  });
});

describe('a tool that does not', () => {
  it('times out', async () => {
    const answer = await run(printing().command, fixture('hang'), { timeoutMs: 100 });
    expect(answer).toMatchObject({ failure: { reason: 'timeout', message: 'rxdebug gave no whole answer in 0.1 s' } });
    expect(answer).toMatchObject({ failure: { command: answer.command } });
  });

  it.each(['hang', 'ignore-sigterm'])('%s: an abort ends its whole group', async (name) => {
    const { command, pids } = printing();
    const abort = new AbortController();
    const answer = run(command, fixture(name), { timeoutMs: 60_000, signals: [abort.signal] });
    expect((await pids()).filter(isAlive)).toHaveLength(2);
    expect(childCounts().running).toBe(1);
    abort.abort();
    expect(await answer).toMatchObject({ failure: { reason: 'timeout' } });
    await allGone(await pids());
  });

  it('is ended by killChildren', async () => {
    const { command, pids } = printing();
    const answer = run(command, fixture('ignore-sigterm'), { timeoutMs: Infinity });
    await pids();
    killChildren();
    expect(await answer).toMatchObject({ failure: { reason: 'tool', message: 'rxdebug was killed by SIGKILL' } });
    await allGone(await pids());
  });

  it('crashes, and its whole partitions still count', async () => {
    expect(await run(partinfo('fs1'), fixture('crash'), patient)).toMatchObject({
      failure: { reason: 'tool', message: 'vos was killed by SIGSEGV' },
      partial: [{ partition: '/vicepa', freeBytes: 1024 }],
    });
  });

  it.each([
    ['lines', /8 MiB that is no answer/],
    ['one-line', /a line of over 65536 bytes/],
    ['errors', /8 MiB of errors/],
    ['volumes', /8 MiB that is no answer/],
  ])('prints %s for ever', async (what, message) => {
    expect(await run(listvol('fs1', { format: true }), fixture('print-for-ever', what), patient)).toMatchObject({
      failure: { reason: 'tool', message: expect.stringMatching(message) },
      partial: [],
    });
  });

  it('leaves a grandchild, which dies too', async () => {
    const { command, pids } = printing();
    expect(await run(command, fixture('leave-grandchild'), patient)).toMatchObject({ ok: true });
    await allGone(await pids());
  });

  it.each(['exit', 'hang'])('leaves its pipes to a process outside its group, then: %s', async (then) => {
    const { command, pids } = printing(process.execPath, then);
    const abort = new AbortController();
    const answer = run(command, fixture('escape-group'), { ...patient, signals: [abort.signal] });
    const [stray] = await pids();
    onTestFinished(() => void process.kill(stray));
    if (then === 'hang') abort.abort();
    expect((await answer).ok).toBe(then === 'exit');
    expect(isAlive(stray)).toBe(true);
  });

  it('vanishes, and the message names the packages', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'afs-run-'));
    const file = join(folder, 'rxdebug');
    symlinkSync(pathOf('describe'), file);
    expect(
      await run(
        printing().command,
        accessBy(() => [file]),
        patient,
      ),
    ).toMatchObject({ ok: true });
    rmSync(folder, { recursive: true });
    for (const words of [[file], ['env', file]]) {
      expect(
        await run(
          printing().command,
          accessBy(() => words),
          patient,
        ),
      ).toMatchObject({
        failure: { reason: 'tool', message: expect.stringContaining('openafs-client (Debian) or openafs (Red Hat)') },
      });
    }
  });

  it('is not executable', async () => {
    expect(
      await run(
        partinfo('fs1'),
        accessBy(() => [fileURLToPath(import.meta.url)]),
        patient,
      ),
    ).toMatchObject({
      failure: { reason: 'tool', message: expect.stringContaining('EACCES') },
    });
  });
});

describe('the caller', () => {
  it('starts nothing when it has aborted already, or gives a name that is refused', async () => {
    const before = childCounts().started;
    const aborted = await run(partinfo('fs1'), fixture('hang'), { ...patient, signals: [AbortSignal.abort()] });
    // A timeout would count against the server.
    expect(aborted).toMatchObject({ failure: { reason: 'other' } });
    expect(await run(partinfo('-help'), fixture('hang'), patient)).toMatchObject({ failure: { reason: 'other' } });
    expect(childCounts().started).toBe(before);
  });

  it('gets a failure, not an exception, when its own callback throws', async () => {
    const fail = () => {
      throw new Error('no room');
    };
    const command: Command<never> = {
      tool: 'vos',
      args: [],
      parser: () => ({ line: fail, end: () => ({ problem: '' }) }),
    };
    expect(await run(command, fixture('hang'), patient)).toMatchObject({
      failure: { reason: 'other', message: 'Error: no room' },
    });
  });
});
