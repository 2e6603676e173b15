import { defineConfig } from 'vitest/config';
import { summaryReporter } from './test/support/summary-reporter.js';

const setupFiles = ['test/support/end-with-vitest.ts'];
// A loaded machine may need far more than the default second.
const expect = { poll: { timeout: 30_000, interval: 100 } };
// Projects start in the order of their names, so these long files do not hold up the end of the run.
const real = ['test/{real,demo,lab}/**/*.test.ts'];
const drill = ['test/real/incidents.test.ts'];
const summaryFile = process.env.TEST_SUMMARY_FILE;

export default defineConfig({
  test: {
    // More than there may be cores, because the tests on the real cell mostly wait.
    maxWorkers: 5,
    reporters: ['default', ...(summaryFile ? [summaryReporter(summaryFile)] : [])],
    projects: [
      { test: { name: 'drill', setupFiles, include: drill } },
      {
        test: {
          name: 'real',
          expect,
          setupFiles,
          include: real,
          exclude: drill,
          testTimeout: 240_000,
          hookTimeout: 240_000,
        },
      },
      {
        test: {
          name: 'unit',
          expect,
          setupFiles,
          include: ['test/**/*.test.ts'],
          exclude: real,
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
    ],
  },
});
