import type { View } from './view.js';

export const ACTIVITY_VIEWS: View[] = [];
