import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { machine } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { MANIFEST, NODE, sharedLibraries, UNITS } from './stage.js';

interface Folders {
  /** The files as they are installed. */
  root: string;
  work: string;
  out: string;
}

const { version, description } = MANIFEST;
const DETAILS = `It carries Node ${process.version}, and needs the OpenAFS client tools.`;
const DEBIAN_MACHINES: Record<string, string> = { x64: 'amd64', ppc64: 'ppc64el', arm: 'armhf' };

// The service is not started at the first install: its port is open to all until the site has chosen otherwise.
const withSystemd = (command: string): string =>
  `if [ -z "$DPKG_ROOT" ] && [ -d /run/systemd/system ]; then ${command} || true; fi`;
const AFTER_INSTALL = withSystemd(`systemctl daemon-reload && systemctl try-restart ${UNITS.join(' ')}`);
const BEFORE_REMOVAL = withSystemd(`systemctl disable --now ${UNITS.join(' ')}`);
const AFTER_REMOVAL = withSystemd('systemctl daemon-reload');
// For a dynamic user, systemd keeps the state under private/, and leaves a link to it.
const PURGE = ['afs-exporter', 'afs-exporter-logs']
  .map((name) => `rm -rf "$DPKG_ROOT/var/lib/${name}" "$DPKG_ROOT/var/lib/private/${name}"`)
  .join('; ');

/** The newest glibc whose symbols this Node uses. */
function leastGlibc(): string {
  const minors = [...readFileSync(NODE, 'latin1').matchAll(/GLIBC_2\.(\d+)/g)].map(([, minor]) => Number(minor));
  return `2.${Math.max(17, ...minors)}`;
}

export async function buildTarball({ root, out }: Folders): Promise<string> {
  const name = `afs-exporter-${version}-linux-${process.arch}`;
  const file = join(out, `${name}.tar.gz`);
  const flags = ['--owner=0', '--group=0', '--numeric-owner', `--transform=s,^afs-exporter,${name},S`];
  await execa('tar', ['-czf', file, ...flags, '-C', join(root, 'usr/lib'), 'afs-exporter']);
  return file;
}

export async function buildRpm({ root, work, out }: Folders): Promise<string> {
  const name = `afs-exporter-${version}-1.${machine()}.rpm`;
  const libraries = sharedLibraries().filter((library) => /^lib(stdc|atomic)/.test(library));
  // util-linux has the kill that reloads the service, and the flock that guards its state.
  const spec = `Name: afs-exporter
Version: ${version}
Release: 1
Summary: ${description}
License: Unspecified
AutoReqProv: no
Requires: ${[`glibc >= ${leastGlibc()}`, 'util-linux', ...libraries.map((library) => `${library}()(64bit)`)].join(', ')}
Recommends: openafs

%description
${DETAILS}

%install
cp -a '${root}/.' '%{buildroot}/'

%post
${AFTER_INSTALL}

%preun
if [ "$1" = 0 ]; then ${BEFORE_REMOVAL}; fi

%postun
if [ "$1" = 0 ]; then ${AFTER_REMOVAL}; fi

%files
%defattr(-,root,root,-)
%dir /etc/afs-exporter
%config(noreplace) /etc/afs-exporter/config.yml
/usr/bin/afs-exporter
/usr/lib/afs-exporter
${UNITS.map((unit) => `/usr/lib/systemd/system/${unit}`).join('\n')}
/usr/share/afs-exporter
`;
  writeFileSync(join(work, 'afs-exporter.spec'), spec);
  // gzip, which old machines read; and the files as they are, with nothing stripped.
  const macros = {
    _topdir: join(work, 'rpm'),
    _dbpath: join(work, 'rpmdb'),
    _tmppath: work,
    _rpmdir: out,
    _build_name_fmt: name,
    _buildhost: 'localhost',
    _binary_payload: 'w6.gzdio',
    _build_id_links: 'none',
    __os_install_post: '%{nil}',
    debug_package: '%{nil}',
  };
  const defines = Object.entries(macros).flatMap(([macro, value]) => ['--define', `${macro} ${value}`]);
  await execa('rpmbuild', ['-bb', '--quiet', ...defines, join(work, 'afs-exporter.spec')]);
  return join(out, name);
}

/** It adds its control files to the root, so it comes last. */
export async function buildDeb({ root, out }: Folders): Promise<string> {
  const architecture = DEBIAN_MACHINES[process.arch] ?? process.arch;
  const needsAtomic = sharedLibraries().some((library) => library.startsWith('libatomic'));
  const control = {
    Package: 'afs-exporter',
    Version: version,
    Architecture: architecture,
    Maintainer: 'afs-exporter maintainers <root@localhost>',
    'Installed-Size': parseInt((await execa('du', ['-sk', root])).stdout),
    // procps has the kill that reloads the service.
    Depends: `libc6 (>= ${leastGlibc()}), libstdc++6, procps${needsAtomic ? ', libatomic1' : ''}`,
    // If it were recommended, apt would also install what it recommends: the kernel module and a compiler.
    Suggests: 'openafs-client',
    Section: 'net',
    Priority: 'optional',
    Description: `${description}\n ${DETAILS}`,
  };
  const write = (name: string, text: string, mode = 0o644): void =>
    writeFileSync(join(root, 'DEBIAN', name), `${text}\n`, { mode });
  mkdirSync(join(root, 'DEBIAN'));
  write(
    'control',
    Object.entries(control)
      .map((field) => field.join(': '))
      .join('\n'),
  );
  write('conffiles', '/etc/afs-exporter/config.yml');
  write('postinst', `#!/bin/sh\nif [ "$1" = configure ]; then ${AFTER_INSTALL}; fi`, 0o755);
  write('prerm', `#!/bin/sh\nif [ "$1" = remove ]; then ${BEFORE_REMOVAL}; fi`, 0o755);
  write('postrm', `#!/bin/sh\ncase "$1" in\nremove) ${AFTER_REMOVAL} ;;\npurge) ${PURGE} ;;\nesac`, 0o755);
  const file = join(out, `afs-exporter_${version}_${architecture}.deb`);
  await execa('dpkg-deb', ['--root-owner-group', '-Zgzip', '-z6', '--build', root, file]);
  return file;
}
