import { runList } from './facts/collectors.js';
import { check } from './facts/check.js';
import { alertHistory } from './facts/history.js';
import { silenceList } from './facts/silences.js';
import { historyPage } from './pages/history.js';
import { silencesPage } from './pages/silences.js';
import { noteList, problemList } from './facts/problems.js';
import { runbook } from './facts/runbook.js';
import { serverDetail, serverList } from './facts/servers.js';
import { status } from './facts/status.js';
import { searchVolumes, type VolumeSearch } from './facts/volume-search.js';
import { volumeDetail } from './facts/volume.js';
import { collectorsPage } from './pages/collectors.js';
import { address } from './pages/html.js';
import type { Redirect } from './pages/layout.js';
import { overviewPage } from './pages/overview.js';
import { notesPage, problemsPage } from './pages/problems.js';
import { runbookPage } from './pages/runbook.js';
import { serverPage, serversPage } from './pages/servers.js';
import { matchAddress, searchPage } from './pages/volume-search.js';
import { volumePage } from './pages/volume.js';
import { ACTIVITY_VIEWS } from './activity-views.js';
import { PAST_VIEWS, withInventory } from './past-views.js';
import { PLAN_VIEWS } from './plan-views.js';
import { quick, type View, view } from './view.js';

export const VIEWS: View[] = [
  { ...view('status', status, overviewPage), path: '' },
  view('problems', problemList, problemsPage),
  view('notes', noteList, notesPage),
  view('servers', serverList, serversPage),
  view('server', serverDetail, serverPage),
  withInventory(view('volumes', searchVolumes, (search, query) => onlyMatch(search) ?? searchPage(search, query))),
  view('volume', volumeDetail, volumePage),
  ...PAST_VIEWS,
  ...ACTIVITY_VIEWS,
  ...PLAN_VIEWS,
  view('history', quick(alertHistory), historyPage),
  view('silences', silenceList, silencesPage),
  view('collectors', quick(runList), collectorsPage),
  view('runbook', quick(runbook), runbookPage),
];

/** Facts that have no page. */
export const API_ONLY: View[] = [view('check', check, () => ({ goTo: './' }))];

function onlyMatch({ q, total, volumes: [volume], servers }: VolumeSearch): Redirect | undefined {
  if (q === '' || total + servers.length !== 1) return undefined;
  return {
    goTo: volume ? matchAddress(volume) : address('server', { cell: servers[0]?.cell, name: servers[0]?.name }),
  };
}
