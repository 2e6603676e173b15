import { rulesFor } from '../../alerts/catalogue/index.js';
import { volumeFloor } from '../../alerts/catalogue/space.js';
import { Evaluator } from '../../alerts/evaluator.js';
import { type FiringAlert, firingAlerts, type Surroundings } from '../../alerts/firing.js';
import { momentOf } from '../../alerts/moment.js';
import { perfdataOf } from '../../nagios/perfdata.js';
import { Selector } from '../../nagios/selector.js';
import { readServer } from '../../alerts/silence-request.js';
import { type Evidence, unreadFor, type Verdict, verdictOf, verdictOnVolume } from '../../nagios/verdict.js';
import { formatValue } from '../../alerts/wording.js';
import { watchedServers } from '../../cell/cell.js';
import { now, toWall } from '../../clock.js';
import type { Sliced } from '../../sliced.js';
import { InputError } from '../../text/input-error.js';
import type { Source } from '../source.js';
import { judgeServers, overallState, pendingIn } from './health.js';
import { allNotes, diagnosedGroups, firingIn } from './problems.js';
import { chosenCells, serversOf } from './selection.js';
import { volumeVerdict } from './volume.js';

const EXTENT = { listed: 20, groups: 40, diagnosed: 5, notes: 20 };

/** The verdict that `check --url` prints. */
export function* check(source: Source, query: URLSearchParams): Sliced<Verdict> {
  if (query.has('volume')) return verdictOnVolume(yield* volumeVerdict(source, query));
  const [warning, critical] = ['warning', 'critical'].map((key) => query.get(key) ?? undefined);
  const selector = new Selector({ servers: query.getAll('server'), alerts: query.getAll('alert'), warning, critical });
  const { alerting, collectors } = source.config;
  const settings = selector.settings(alerting.alerts);
  selector.refuseDisabled(settings, (name) => collectors[name].enabled);
  const reports = chosenCells(source, query);
  const servers = selector.question.servers.map((host) =>
    readServer(
      host,
      reports.map(({ cell }) => cell),
    ),
  );
  const stranger = servers.find(
    (name) => !reports.some(({ cell }) => watchedServers(cell).some((one) => one.name === name)),
  );
  if (stranger !== undefined)
    throw new InputError(`${stranger} is excluded, or is another shard's; ask the exporter that watches it`);

  const around = { ...alerting, reports, silences: source.silences.all, wall: toWall(now()) };
  const isSelected = (alert: FiringAlert): boolean => selector.selects(alert, servers);
  const firing = selector.hasThresholds
    ? yield* atThresholds(source, selector, around)
    : yield* firingIn(source, reports);
  const alerts = [...firing, ...(selector.hasThresholds ? [] : pendingIn(source, reports))].filter(isSelected);
  const state = selector.isNarrow
    ? reports.every(({ cell }) => watchedServers(cell).length === 0)
      ? 'unknown'
      : 'ok'
    : yield* overallState(source, reports, firing, yield* judgeServers(serversOf(reports), firing, source));
  const notes = selector.named.length > 0 ? [] : yield* allNotes(source, reports);
  const evidence: Evidence = {
    reports,
    servers,
    alerts,
    state,
    unread: selector.isNarrow || state === 'unknown' ? unreadFor(selector, servers, around) : [],
    groups: yield* diagnosedGroups(source, alerts, EXTENT.listed, EXTENT.groups, EXTENT.diagnosed),
    notes: notes.filter(({ server = '' }) => servers.length === 0 || servers.includes(server)).slice(0, EXTENT.notes),
  };
  yield;
  return {
    ...verdictOf(evidence),
    perfdata: query.has('perfdata') ? perfdataOf(selector, settings, evidence) : undefined,
  };
}

/** The one alert as it would be now with the thresholds of the question, and with no `for`. */
function* atThresholds(source: Source, selector: Selector, around: Surroundings): Sliced<FiringAlert[]> {
  const own = source.config.alerting.alerts;
  const rules = rulesFor(selector.settings(own), { immediate: true }).filter(({ spec }) =>
    selector.named.includes(spec),
  );
  for (const { spec, threshold } of rules) {
    const floor = volumeFloor(spec, own);
    if (floor === undefined || threshold >= floor) continue;
    throw new InputError(
      `this exporter follows volumes only from ${formatValue(floor, spec.unit)}; lower the threshold of ${spec.name} in its configuration`,
    );
  }
  const evaluator = new Evaluator();
  yield* evaluator.step(rules, momentOf(around.reports, undefined, around));
  return firingAlerts(evaluator, rules, around).filter(({ mutedBy }) => mutedBy !== 'worse');
}
