import type { Alert } from '../alerts/alert.js';
import { rulesFor } from '../alerts/catalogue/index.js';
import { BACKUP_OVERDUE, VOLUME_LOCKED } from '../alerts/catalogue/volumes.js';
import { Evaluator } from '../alerts/evaluator.js';
import { firingAlerts } from '../alerts/firing.js';
import { momentOf } from '../alerts/moment.js';
import { stateFile } from '../app/config.js';
import { allShards, storedHistory } from '../app/stored-history.js';
import { now, toWall } from '../clock.js';
import { atOnce } from '../sliced.js';
import { type MorningReport, morningReport } from '../web/facts/report.js';
import type { Flags } from './flags.js';
import { type PastReading, readWithPast } from './past-reading.js';
import { endOfLastReport, noteReport } from './report-runs.js';
import { loadConfig } from './setup.js';
import { storedSilences } from './stored-silences.js';

/** The report from one reading of the cell and from state_dir. `isDate` says that `asked` was not given as a duration. */
export async function readReport(flags: Flags, asked: number, isDate: boolean): Promise<MorningReport> {
  const at = toWall(now());
  const reading = await readWithPast(loadConfig(flags), flags, ['bos']);
  const { config, reports, shards, lock, log } = reading;
  const runs = { ...stateFile(config, 'reportRuns', flags.shard), lock };
  const since = (isDate ? undefined : endOfLastReport(runs, at, at - asked)) ?? asked;
  const stored = storedHistory(config, flags.shard.of > 1 ? [flags.shard] : allShards(shards), log);
  // An exporter that stopped before the time in question has recorded nothing of it.
  const history = stored?.downtime.some(({ from, to }) => from <= since && to >= toWall(now()) - 1)
    ? undefined
    : stored;
  const source = {
    reports: () => reports,
    ...(history && { history: () => history.entries, downtime: () => history.downtime }),
  };
  const report = await morningReport(source, { since, wrongNow: stored?.isRunning ? [] : wrongNow(reading, flags) });
  if (lock) await noteReport(runs, { at, until: Date.parse(report.until) / 1000 }, log);
  return report;
}

function wrongNow({ config, reports }: PastReading, { shard }: Flags): Alert[] {
  // One reading cannot tell a lock that was left from that of a backup, and the backups have a topic of their own.
  const rules = rulesFor(config.alerting.alerts, { immediate: true }).filter(
    ({ spec }) => !spec.needsHistory && spec !== VOLUME_LOCKED && spec !== BACKUP_OVERDUE,
  );
  const around = { ...config.alerting, silences: storedSilences(config, shard).silences, reports, wall: toWall(now()) };
  const evaluator = new Evaluator();
  atOnce(evaluator.step(rules, momentOf(reports, undefined, around)));
  return firingAlerts(evaluator, rules, around).filter(({ muted }) => !muted);
}
