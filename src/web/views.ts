import type { Sliced } from '../sliced.js';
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
import type { Page, Redirect } from './pages/layout.js';
import { overviewPage } from './pages/overview.js';
import { notesPage, problemsPage } from './pages/problems.js';
import { runbookPage } from './pages/runbook.js';
import { serverPage, serversPage } from './pages/servers.js';
import { matchAddress, searchPage, volumePage } from './pages/volumes.js';
import type { Source } from './source.js';

/** Facts, which are `/api/v1/NAME`, and the page that is drawn from them and from nothing else. */
export interface View {
  name: string;
  path: string;
  read(source: Source, query: URLSearchParams): Sliced<{ facts: object; draw: () => Page | Redirect }>;
}

export const VIEWS: View[] = [
  { ...view('status', status, overviewPage), path: '' },
  view('problems', problemList, problemsPage),
  view('notes', noteList, notesPage),
  view('servers', serverList, serversPage),
  view('server', serverDetail, serverPage),
  view('volumes', searchVolumes, (search, query) => onlyMatch(search) ?? searchPage(search, query)),
  view('volume', volumeDetail, volumePage),
  view('history', quick(alertHistory), historyPage),
  view('silences', silenceList, silencesPage),
  view('collectors', quick(runList), collectorsPage),
  view('runbook', quick(runbook), runbookPage),
];

/** Facts that have no page. */
export const API_ONLY: View[] = [view('check', check, () => ({ goTo: './' }))];

type Reader<T> = (source: Source, query: URLSearchParams) => T;

function view<F extends object>(
  name: string,
  read: Reader<Sliced<F>>,
  draw: (facts: F, query: URLSearchParams) => Page | Redirect,
): View {
  return {
    name,
    path: name,
    *read(source, query) {
      const facts = yield* read(source, query);
      return { facts, draw: () => draw(facts, query) };
    },
  };
}

function quick<F>(read: Reader<F>): Reader<Sliced<F>> {
  return function* (source, query) {
    yield;
    return read(source, query);
  };
}

function onlyMatch({ q, total, volumes: [match] }: VolumeSearch): Redirect | undefined {
  return q !== '' && total === 1 && match ? { goTo: matchAddress(match) } : undefined;
}
