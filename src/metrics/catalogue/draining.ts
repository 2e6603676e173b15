import type { Metric } from '../metric.js';

export const DRAINING_METRICS: Metric[] = [];
