import type { BuildOptions } from 'esbuild';

/** Loading the libraries file by file takes longer than a small cell's whole sweep, which `once` pays at every run. */
export const BUNDLE = {
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // One-byte source text takes half the memory, and comments hold most of the other characters.
  minifyWhitespace: true,
  lineLimit: 160,
  legalComments: 'none',
  // Only `serve` loads the first four. `debug` does without the last, which is here only as a development library.
  external: ['express', 'prom-client', 'nodemailer', 'bcryptjs', 'supports-color'],
  banner: {
    js: "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);",
  },
  logLevel: 'warning',
} satisfies BuildOptions;
