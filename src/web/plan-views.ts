import type { View } from './view.js';

export const PLAN_VIEWS: View[] = [];
