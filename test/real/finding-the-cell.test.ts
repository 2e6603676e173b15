import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { serveAfsdb } from '../../lab/support/name-server.js';
import { collectorsEvery } from '../../lab/support/quick.js';
import { parseScrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';

const USUAL = { ThisCell: 'lab.test\n', CellServDB: '>lab.test #lab\nNET1 #NET1\n', CellAlias: '' };

/** NET stands for the first three bytes of the cell's addresses. Nothing answers at NET77. */
const HAND_EDITED: Record<string, Partial<typeof USUAL>> = {
  'an old address beside the right name': { CellServDB: '>lab.test\nNET77 #fs1.lab.test\n' },
  'a name that is gone beside the right address': { CellServDB: '>lab.test\nNET1 #gone.lab.test\n' },
  'CRLF, and no last newline': { ThisCell: 'lab.test\r\n', CellServDB: '>lab.test #lab\r\nNET1 #fs1.lab.test' },
  capitals: { ThisCell: 'LAB.Test\n', CellServDB: '>Lab.TEST #lab\nNET1 #NET1\n' },
  'a comment and an old cell in ThisCell': { ThisCell: '  lab.test # since 1999\nold.test\n' },
  'Latin-1, tabs and blank lines': { CellServDB: '\n>lab.test\t#H\xf6gskolan\n\n\tNET1\t\t#NET1 in the cellar\n\n' },
  'leading zeros': { CellServDB: '>lab.test\nNET001 #gone.lab.test\n' },
  'a linked cell': { CellServDB: '>lab.test other.test #lab\nNET1 #NET1\n>other.test\nNET77 #NET77\n' },
  'the cell twice': { CellServDB: '>lab.test\nNET77 #NET77\n>lab.test\nNET1 #NET1\n' },
  'a clone': { CellServDB: '>lab.test\n[NET1] #NET1\n' },
  'a short name in ThisCell': { ThisCell: 'lab\n' },
};

describeReal('the cell is found as the real vos finds it', () => {
  let lab: Lab;

  function writeClientFiles(files: Partial<typeof USUAL> = {}) {
    for (const [name, text] of Object.entries({ ...USUAL, ...files })) {
      writeFileSync(join(lab.configDir, name), text.replaceAll('NET', lab.address(1).slice(0, -1)), 'latin1');
    }
  }

  beforeAll(async () => {
    lab = await startLab({ servers: 2, inMemory: true });
    await lab.createVolume('home', 2, 'a');
  });
  afterEach(() => writeClientFiles());
  afterAll(() => lab?.stop());

  async function expectFound() {
    expect(await lab.run('vos', 'listvldb', '-noauth')).toContain('Total entries: 1');
    const config = { collectors: collectorsEvery({ discovery: '1h', vldb: '1h', udebug: '1h' }) };
    const { stdout, stderr } = await runExporter(['once'], { lab, config });
    const scrape = parseScrape(stdout);
    const watched = scrape
      .all('afs_server_up', { service: 'ptserver' })
      .map(({ labels, value }) => [labels.server, value]);
    expect(watched, stderr).toEqual([[lab.host(1), 1]]);
    expect(scrape.value('afs_vldb_entries')).toBe(1);
  }

  test.each(Object.entries(HAND_EDITED))('with %s', async (_, files) => {
    writeClientFiles(files);
    await expectFound();
  });

  test('by an AFSDB record alone', async () => {
    writeClientFiles({ CellServDB: '' });
    onTestFinished((await serveAfsdb(lab)).stop);
    await expectFound();
  });

  test('finding no database server is a fault, though the file servers are known', async () => {
    writeClientFiles({ CellServDB: '' });
    const { stdout, exitCode } = await runExporter(['check'], { lab, config: { cells: [{ servers: [lab.host(2)] }] } });
    expect(stdout).toMatch(/neither CellServDB nor DNS gives a database server/);
    expect(exitCode).toBe(3);
  });

  test('an AuriStorFS client is told what to put in db_servers, and that works', async () => {
    const folder = join(lab.dir, 'client/yfs');
    mkdirSync(folder);
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const servers = `servers = {\nfs1.lab.test = {\naddress = ${lab.address(1)}\n}\n}`;
    writeFileSync(
      join(folder, 'yfs-client.conf'),
      `[defaults]\nthiscell = lab.test\n[cells]\nlab.test = {\n${servers}\n}\n`,
    );
    const [, config] = /--config.file: (.*)/.exec((await runExporter(['check'], { lab, client: 'bare' })).stdout);
    expect(config).toBe(`cells: [{ name: lab.test, db_servers: [${lab.address(1)}] }]`);
    expect((await runExporter(['check'], { lab, client: 'bare', config })).stdout).toMatch(/^AFS OK/);
  });

  test('every command reaches a server whose first addresses are out of reach', async () => {
    const [, uuid] = /UUID: (\S+)/.exec(await lab.vos('listaddrs', '-printuuid', '-host', lab.address(2)));
    await lab.vos('setaddrs', '-uuid', uuid, '-host', ...[51, 52, 53, 54, 55, 2].map(lab.address));
    const [check, once, doctor] = await Promise.all(
      ['check', 'once', 'doctor'].map((name) => runExporter([name], { lab })),
    );
    expect(check.stdout).toMatch(/^AFS OK.*2 servers, 1 volume listed/);
    expect(
      parseScrape(once.stdout)
        .all('afs_server_up')
        .filter(({ value }) => value !== 1),
    ).toEqual([]);
    expect(doctor.exitCode, doctor.stdout).toBe(0);

    // The VLDB, which gives only a server's first address, is then read before the list of all its addresses.
    const vos = ['sh', '-c', '[ "$1" != listaddrs ] || sleep 2; exec vos "$@"', 'vos'];
    const late = await runExporter(['check'], { lab, config: { commands: { vos } } });
    expect(late.stdout).toMatch(/^AFS OK.*2 servers, 1 volume listed/);

    const exporter = await startExporter({ lab, config: { commands: { vos } } });
    onTestFinished(() => exporter.stop());
    const named = new Set();
    await waitFor(async () => {
      const { servers } = await (await fetch(`${exporter.url}/api/v1/servers`)).json();
      for (const { name } of servers) named.add(name);
      return named.has(lab.host(2));
    });
    expect([...named].sort()).toEqual([lab.host(1), lab.host(2)]);
  });
});
