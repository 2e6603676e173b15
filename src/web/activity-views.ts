import { activityView } from './facts/activity.js';
import { differences } from './facts/differences.js';
import { eventList } from './facts/events.js';
import { activityPage } from './pages/activity.js';
import { differencesPage } from './pages/differences.js';
import { eventsPage } from './pages/events.js';
import { type View, view } from './view.js';

export const ACTIVITY_VIEWS: View[] = [
  view('activity', activityView, activityPage),
  view('events', eventList, eventsPage),
  view('differences', differences, differencesPage),
];
