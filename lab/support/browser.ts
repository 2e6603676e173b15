import { type Browser, chromium } from 'playwright-core';
import { findProgram } from './programs.js';

/** Headless Chromium, which can resolve no name and so reaches nothing but 127.0.0.1. */
export function launchBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: findProgram('chromium'),
    args: ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
}
