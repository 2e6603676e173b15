#!/usr/bin/env node
import { runCompiled } from './compiled.js';

/** The file of program.ts's bundle, from the build. */
declare const PROGRAM: string;

// An older Node would fail while it loads the program.
const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);

if (major > 20 || (major === 20 && minor >= 5)) {
  runCompiled(new URL(PROGRAM, import.meta.url));
} else {
  const message = `Node 20.5 or later is needed, and this is ${process.version}; the .deb, .rpm and tarball bring their own`;
  const isCheck = process.argv.includes('check');
  if (isCheck) process.stdout.write(`AFS UNKNOWN: ${message}\n`);
  process.stderr.write(`afs-exporter: ${message}\n`);
  process.exitCode = isCheck ? 3 : 2;
}
