import { setTimeout } from 'node:timers/promises';
import { rulesFor } from '../alerts/catalogue/index.js';
import { COLLECTOR_FAILING } from '../alerts/catalogue/servers.js';
import { VOLUME_HOT } from '../alerts/catalogue/space.js';
import { VOLUME_LOCKED } from '../alerts/catalogue/volumes.js';
import { diagnose } from '../alerts/diagnosis/index.js';
import { Evaluator } from '../alerts/evaluator.js';
import { firingAlerts } from '../alerts/firing.js';
import { seesNoServer } from '../alerts/health.js';
import { momentOf } from '../alerts/moment.js';
import { mistypedNames, notesOn } from '../alerts/notes.js';
import { perfdataOf } from '../nagios/perfdata.js';
import { groupProblems } from '../alerts/problems.js';
import { Selector } from '../nagios/selector.js';
import { readServer } from '../alerts/silence-request.js';
import { defaultSettings } from '../alerts/spec.js';
import { type Evidence, unreadFor, verdictOf } from '../nagios/verdict.js';
import { RUNBOOK_FILE } from '../alerts/wording.js';
import type { Collection } from '../app/collection.js';
import { watchedServers } from '../cell/cell.js';
import { lockedNow } from '../collectors/vldb.js';
import { host as hostSchema } from '../config/values.js';
import type { CellReport } from '../metrics/report.js';
import { atOnce } from '../sliced.js';
import { InputError, quote } from '../text/input-error.js';
import { deadline } from './deadline.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { narrowed } from './narrow.js';
import { startReading } from './one-reading.js';
import { originOf } from './origin.js';
import { type CheckFlags, printVerdict } from './plugin-output.js';
import { readingsIn } from './readings.js';
import { loadConfig } from './setup.js';
import { storedSilences } from './stored-silences.js';
import { now, toWall } from '../clock.js';

const DIAGNOSED = 5;
const LOCK_GRACE_MS = 1000;
/** No exporter need be running to serve it. */
const INSTALLED_RUNBOOK = new URL(`../../${RUNBOOK_FILE}`, import.meta.url).href;

export async function check(flags: Flags, own: CheckFlags): Promise<number> {
  const { server = [], alert = [], warning, critical, timeout, verbose = 0 } = own;
  const inTime = deadline(timeout);
  const hosts = server.map(readHostFlag);
  const selector = new Selector({ servers: hosts, alerts: alert, warning, critical });
  const trend = selector.named.find(({ needsHistory }) => needsHistory);
  if (trend) throw new InputError(`one reading cannot judge ${trend.name}; ask a running exporter with --url`);
  const whole = loadConfig(flags);
  // A site may not want a page for a failing collector, but what could not be read is still not OK.
  const settings = selector.settings({
    ...whole.alerting.alerts,
    [COLLECTOR_FAILING.name]: defaultSettings(COLLECTOR_FAILING),
  });
  selector.refuseDisabled(settings, (name) => whole.collectors[name].enabled);
  const alerting = { ...whole.alerting, alerts: settings };
  const config = await inTime(narrowed({ ...whole, alerting }, selector, hosts));
  if (!config) throw new InputError(`DNS gave no answer for ${hosts.join(', ')} in time; give its address`);

  // Its own output tells of every failure.
  const log = createLog({ ...flags, 'log.level': flags['log.level'] === 'debug' || verbose > 1 ? 'debug' : 'error' });
  const collection = startReading(config, flags, log, hosts.length > 0 ? hosts : undefined);
  const isComplete =
    (await inTime(
      collection
        .swept()
        .then(() => dropPassingLocks(collection))
        .then(() => true),
    )) ?? false;
  const reports = collection.reports();
  const servers = labelsOf(hosts, reports, isComplete);

  // A lock that was not looked at twice may be that of a backup.
  const rules = rulesFor(settings, { immediate: true }).filter(
    ({ spec }) => selector.specs.includes(spec) && (isComplete || spec !== VOLUME_LOCKED),
  );
  const { silences, notes: onSilences } = storedSilences(config, flags.shard);
  const around = {
    ...alerting,
    runbook_url: alerting.runbook_url ?? INSTALLED_RUNBOOK,
    silences,
    reports,
    wall: toWall(now()),
  };
  const evaluator = new Evaluator();
  atOnce(evaluator.step(rules, momentOf(reports, undefined, around)));
  const alerts = firingAlerts(evaluator, rules, around).filter((one) => selector.selects(one, servers));
  const hot = reports
    .flatMap(({ cell }) => watchedServers(cell))
    .filter(({ name }) => alerts.some((one) => one.name === VOLUME_HOT.name && one.labels.server === name));
  if (isComplete) await inTime(Promise.all(hot.map((one) => collection.lookCloser('clients', one))));

  const notes = selector.isNarrow || flags.cell !== undefined ? [] : mistypedNames(alerting, reports);
  const areFound = servers.every((name) => reports.some(({ cell }) => cell.servers.has(name)));
  const evidence: Evidence = {
    reports,
    servers,
    alerts,
    state: !isComplete || (hosts.length === 0 ? reports.some(seesNoServer) : !areFound) ? 'unknown' : 'ok',
    unread: selector.isNarrow || !isComplete ? unreadFor(selector, servers, around) : [],
    groups: groupProblems(alerts, {
      listed: Infinity,
      diagnosed: DIAGNOSED,
      diagnose: (one) => diagnose(one, reports, settings, originOf(flags)),
    }).map((group) => ({ ...group, isAmongCells: reports.length > 1 || undefined })),
    notes: [...notes, ...(selector.named.length > 0 ? [] : reports.flatMap(notesOn))].filter(
      (note) => servers.length === 0 || servers.includes(note.server ?? ''),
    ),
  };
  const verdict = verdictOf(evidence);
  verdict.notes.push(...onSilences);
  if (onSilences.length > 0 && verdict.status !== 'OK') verdict.summary += ', silences not read';
  if (!isComplete) verdict.summary += `, timed out after ${timeout ?? 0}s`;
  return printVerdict(
    { ...verdict, perfdata: own.perfdata ? perfdataOf(selector, settings, evidence) : undefined },
    own,
    readingsIn(reports),
  );
}

function readHostFlag(text: string): string {
  const { data } = hostSchema.safeParse(text);
  if (data === undefined) throw new InputError(`-H: expected a host name or an IPv4 address, got ${quote(text)}`);
  return data;
}

/** A name is refused only if the VLDB has said which servers there are. Otherwise the failure to ask it is the verdict. */
function labelsOf(hosts: string[], reports: CellReport[], isComplete: boolean): string[] {
  const cells = reports.map(({ cell }) => cell);
  const isSure = isComplete && cells.every(({ runs }) => !runs.get('discovery')?.failure);
  return hosts.map((host) => {
    const name = readServer(host, cells, isSure ? [] : [host]);
    if (!isSure || cells.some((cell) => watchedServers(cell).some((one) => one.name === name))) return name;
    throw new InputError(`${name} is not watched: it is in exclude_servers, not in servers, or another shard's`);
  });
}

/** Every backup and release holds a lock for a moment, and `check` has no `for` to wait that out. */
async function dropPassingLocks(collection: Collection): Promise<void> {
  for (const poller of collection.scheduler.pollers.all) {
    const { cell } = poller;
    if (!cell.vldb || cell.locks.size === 0) continue;
    const before = cell.locks;
    await setTimeout(LOCK_GRACE_MS);
    const still = await lockedNow(poller);
    if (still) cell.locks = new Map([...before].filter(([name]) => still.has(name)));
  }
}
