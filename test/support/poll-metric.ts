import { expect } from 'vitest';
import type { Exporter } from '../../lab/support/exporter.js';
import type { Labels } from '../../lab/support/scrape.js';

export const PATIENT = { timeout: 90_000, interval: 250 };

/** Scrapes until the matcher holds of this one sample. What another collector or probe learns may come much later. */
export function pollMetric(exporter: Exporter, name: string, labels: Labels = {}) {
  const message = `${name}${JSON.stringify(labels)}`;
  return expect.poll(async () => (await exporter.metrics()).value(name, labels), { ...PATIENT, message });
}
