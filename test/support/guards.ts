import { describe } from 'vitest';
import { whyNoLab } from '../../lab/support/lab.js';
import { whyMissing } from '../../lab/support/programs.js';

/** A suite that needs these programs. Without them it is skipped, and its name says why. */
export function describeWith(programs: string[], name: string, body: () => void): void {
  describeUnless(whyMissing(...programs), name, body);
}

/** A suite that needs the real cell, Prometheus and Alertmanager. */
export function describeReal(name: string, body: () => void): void {
  describeUnless(whyNotReal(), name, body);
}

/** A suite that needs all those and Chromium. */
export function describeRealWithBrowser(name: string, body: () => void): void {
  describeUnless(whyNotReal() ?? whyMissing('chromium'), name, body);
}

function whyNotReal(): string | undefined {
  return whyNoLab() ?? whyMissing('prometheus', 'promtool', 'prometheus-alertmanager');
}

function describeUnless(reason: string | undefined, name: string, body: () => void): void {
  if (reason) describe.skip(`${name} (${reason})`, body);
  else describe(name, body);
}
