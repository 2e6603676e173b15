import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { locateTool, missingToolMessage } from '../../src/afs/runner/locate.js';

it('takes the first executable file on PATH', () => {
  const root = mkdtempSync(join(tmpdir(), 'afs-locate-'));
  onTestFinished(() => (vi.unstubAllEnvs(), rmSync(root, { recursive: true })));
  const folders = ['folder', 'text', 'first', 'second'].map((name) => join(root, name));
  for (const folder of folders) mkdirSync(folder);
  mkdirSync(join(folders[0], 'vos'));
  folders.slice(1).forEach((folder, at) => writeFileSync(join(folder, 'vos'), '', { mode: at ? 0o755 : 0o644 }));
  vi.stubEnv('PATH', folders.join(':'));
  expect(locateTool('vos')).toBe(join(root, 'first', 'vos'));
});

it('names the package of a client tool and of a server tool', () => {
  expect(missingToolMessage('vos')).toContain('openafs-client (Debian) or openafs (Red Hat)');
  expect(missingToolMessage('volscan')).toContain('openafs-fileserver (Debian) or openafs-server (Red Hat)');
});
