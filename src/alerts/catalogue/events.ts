import type { AlertSpec } from '../spec.js';

export const EVENT_ALERTS: AlertSpec[] = [];
