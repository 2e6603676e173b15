import { expect, onTestFinished, test } from 'vitest';
import { runExporter } from '../../lab/support/exporter.js';
import { describeReal } from '../support/guards.js';
import { startLab } from '../../lab/support/lab.js';
import { parseScrape } from '../../lab/support/scrape.js';
import { startStrayDatabases } from '../../lab/support/second-database.js';
import { waitFor } from '../../lab/support/wait-for.js';

async function divergedCell(peers: number[], ports: Record<string, number>) {
  const lab = await startLab({ servers: 2, inMemory: true });
  onTestFinished(() => lab.stop());
  await lab.createVolume('moved', 1, 'a');
  await startStrayDatabases(lab, 2, peers, Object.keys(ports));
  await lab.createVolume('new', 1, 'a');
  await lab.vos('move', 'moved', lab.host(1), 'a', lab.host(1), 'b');
  for (const port of Object.values(ports)) {
    await waitFor(() => lab.run('udebug', lab.address(2), port), {
      until: (text) => text.includes('Local db version'),
      timeout: 120_000,
    });
  }
  const check = async () => (await runExporter(['check'], { lab })).stdout;
  return { lab, check, once: async () => parseScrape((await runExporter(['once'], { lab })).stdout) };
}

describeReal('database servers that disagree', () => {
  test('two sync sites are critical, and the audit is unknown', async () => {
    const { check, once } = await divergedCell([2], { vlserver: 7003, ptserver: 7002 });
    for (let run = 0; run < 4; run++) {
      const output = await check();
      expect(output).toMatch(/^AFS CRITICAL: Several servers each say that they are the sync site/);
      expect(output).toContain('NOTE No copy of the VLDB is known to be current');
      expect(output).not.toContain('AFSVLDBInconsistent');
    }
    expect((await once()).all('afs_vldb_problems')).toEqual([]);
  });

  test('an old copy is a warning, and the audit asks the current one', async () => {
    // A ptserver does not start without a quorum.
    const { lab, check, once } = await divergedCell([2, 98, 99], { vlserver: 7003 });
    for (let run = 0; run < 3; run++) {
      const output = await check();
      expect(output).toMatch(`WARNING AFSDatabaseDiverged: The vlserver on ${lab.host(2)} answers from an old copy`);
      expect(output).not.toContain('AFSVLDBInconsistent');
    }
    const scrape = await once();
    expect([scrape.value('afs_vldb_entries'), scrape.value('afs_vldb_problems', { reason: 'orphan' })]).toEqual([2, 0]);
  });
});
