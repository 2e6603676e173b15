import type { Metric } from '../metric.js';

export const ACTIVITY_METRICS: Metric[] = [];
