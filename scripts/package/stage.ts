import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execaSync } from 'execa';
import { BUNDLE } from '../bundle.js';

interface Manifest {
  version: string;
  description: string;
  files?: string[];
  dependencies?: Record<string, string>;
}

const readManifest = (folder: string): Manifest =>
  JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;

export const MANIFEST = readManifest('.');
export const UNITS = ['afs-exporter.service', 'afs-exporter-logs.service'];
export const NODE = realpathSync(process.execPath);

const ON_EVERY_MACHINE = /^(linux-vdso|ld-linux.*|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+|atomic))\.so/;
const COMMAND = `#!/bin/sh
home=$(readlink -f "$0")
home=\${home%/bin/*}
exec "$home/node/node" "$home/dist/cli/main.js" "$@"
`;

/** The program and all that it needs, in one folder that works wherever it is put. */
export function stageProgram(folder: string): void {
  const libraries = new Set<string>();
  for (const name of BUNDLE.external) addLibrary(name, '.', libraries);
  for (const path of ['package.json', 'README.md', ...(MANIFEST.files ?? []), ...libraries]) {
    cpSync(path, join(folder, path), { recursive: true, dereference: true });
  }
  refuseSharedNode();
  cpSync(NODE, join(folder, 'node/node'));
  cpSync(nodeLicence(), join(folder, 'node/LICENSE'));
  mkdirSync(join(folder, 'bin'));
  writeFileSync(join(folder, 'bin/afs-exporter'), COMMAND, { mode: 0o755 });
  execaSync('chmod', ['-R', 'u+w,go-w,a+rX', folder]);
}

/** What the .deb and the .rpm put outside that folder. */
export function stageSystem(root: string): void {
  cpSync('deploy/config.yml', join(root, 'etc/afs-exporter/config.yml'));
  for (const unit of UNITS) cpSync(join('deploy', unit), join(root, 'usr/lib/systemd/system', unit));
  const links = {
    'usr/bin/afs-exporter': '../lib/afs-exporter/bin/afs-exporter',
    'usr/share/afs-exporter/alerts': '../../lib/afs-exporter/alerts',
    'usr/share/afs-exporter/dashboards': '../../lib/afs-exporter/dashboards',
    'usr/share/afs-exporter/docs': '../../lib/afs-exporter/docs',
  };
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    symlinkSync(target, join(root, path));
  }
  execaSync('chmod', [
    '644',
    join(root, 'etc/afs-exporter/config.yml'),
    ...UNITS.map((unit) => join(root, 'usr/lib/systemd/system', unit)),
  ]);
}

/** Finds a library as Node would from that folder, and then those that it needs. */
function addLibrary(name: string, from: string, found: Set<string>): void {
  const path = join(from, 'node_modules', name);
  if (!existsSync(path)) {
    if (from === '.') throw new Error(`${name} is not installed; run npm ci`);
    addLibrary(name, dirname(from), found);
  } else if (!found.has(path)) {
    found.add(path);
    for (const needed of Object.keys(readManifest(path).dependencies ?? {})) addLibrary(needed, path, found);
  }
}

export function sharedLibraries(): string[] {
  return execaSync('ldd', [NODE], { reject: false, lines: true }).stdout.flatMap(
    (line) => /([^\s/]+\.so\S*)/.exec(line)?.[1] ?? [],
  );
}

function refuseSharedNode(): void {
  const others = sharedLibraries().filter((name) => !ON_EVERY_MACHINE.test(name));
  if (others.length === 0) return;
  throw new Error(
    `${NODE} needs ${others.join(', ')}, which other machines may lack; run this with a Node from nodejs.org or NodeSource`,
  );
}

function nodeLicence(): string {
  const prefix = dirname(dirname(NODE));
  const places = [
    process.env.NODE_LICENSE ?? '',
    ...['LICENSE', 'share/doc/node/LICENSE', 'share/doc/nodejs/LICENSE', 'share/doc/nodejs/copyright'].map((path) =>
      join(prefix, path),
    ),
  ];
  const found = places.find((path) => existsSync(path));
  if (found === undefined) throw new Error(`Node's licence is not beside ${NODE}; give its path in NODE_LICENSE`);
  return found;
}
