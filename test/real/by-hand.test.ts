import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { startExporter, untilReady } from '../../lab/support/exporter.js';
import { fetchText } from '../../lab/support/http.js';
import { startLab } from '../../lab/support/lab.js';
import { tempDir } from '../notify/fixtures.js';
import { describeReal } from '../support/guards.js';

describeReal('with db_servers', () => {
  test("the collectors' commands work when pasted, without the exporter's temporary folder", async () => {
    const lab = await startLab({ servers: 1, inMemory: true });
    onTestFinished(() => lab.stop());
    await lab.createVolume('home', 1, 'a');
    for (const [client, auth] of [
      ['bare', 'noauth'],
      ['localauth', 'localauth'],
    ] as const) {
      const config = { cells: [{ name: lab.name, db_servers: [lab.address(1)], auth }] };
      const exporter = await startExporter({ lab, client, config });
      onTestFinished(async () => void (await exporter.stop()));
      await untilReady(exporter);
      const { runs } = JSON.parse(await fetchText(`${exporter.url}/api/v1/collectors`));
      await exporter.stop();

      const temporary = await tempDir();
      const paste = (name: string) => {
        const { command } = runs.find(({ collector }) => collector === name);
        return lab.run(`--${client}`, 'env', `TMPDIR=${temporary}`, 'sh', '-c', command);
      };
      expect(await paste('vldb')).toContain('home');
      expect(await paste('partinfo')).toContain('/vicepa');
      expect(await paste('bos')).toContain('running normally');
      expect(readdirSync(temporary)).toEqual([]);
    }
  });
});
