#!/usr/bin/env node
// An older Node fails while it loads the program, so this file imports nothing ahead.
const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);

if (major > 20 || (major === 20 && minor >= 5)) {
  void import('./program.js');
} else {
  const message = `Node 20.5 or later is needed, and this is ${process.version}; the .deb, .rpm and tarball bring their own`;
  const isCheck = process.argv.includes('check');
  if (isCheck) process.stdout.write(`AFS UNKNOWN: ${message}\n`);
  process.stderr.write(`afs-exporter: ${message}\n`);
  process.exitCode = isCheck ? 3 : 2;
}
