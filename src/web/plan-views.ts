import { planFacts } from './facts/plan.js';
import { planPage } from './pages/plan.js';
import { type View, view } from './view.js';

export const PLAN_VIEWS: View[] = [view('plan', planFacts, planPage)];
