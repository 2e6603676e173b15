import type { Alert, Diagnosis } from '../alerts/alert.js';
import type { Origin } from '../alerts/origin.js';
import type { ReceiverStatus } from '../notify/receiver-queue.js';
import type { Downtime, HistoryEntry } from '../notify/history.js';
import type { Silences } from '../notify/silences.js';
import type { FiringAlert } from '../alerts/firing.js';
import type { AlertsSettings } from '../alerts/settings.js';
import type { CollectorSettings } from '../collectors/settings.js';
import type { ExporterStatus } from '../metrics/exporter.js';
import type { OwnMetrics } from '../metrics/registry.js';
import type { CellReport } from '../metrics/report.js';

/** What the routes read. All of it is in memory, so no request starts a tool. */
export interface Source {
  readonly isReady: boolean;
  /** The object has the receivers' secrets too: never send it whole. */
  readonly config: { alerting: AlertsSettings; collectors: CollectorSettings };
  readonly ownMetrics: OwnMetrics;
  /** Silences may be added and expired. */
  readonly adminApi: boolean;
  /** For the commands that a page offers. */
  readonly origin?: Origin;
  readonly silences: Pick<Silences, 'all' | 'add' | 'expire'>;
  history(): HistoryEntry[];
  downtime(): Downtime[];
  reports(): CellReport[];
  firing(): FiringAlert[];
  pending(): FiringAlert[];
  diagnose(alert: Alert): Diagnosis;
  status(): Omit<ExporterStatus, 'receivers'> & { receivers: ReceiverStatus[] };
  /** Returns why not, if the old configuration stays. */
  reload(): string | undefined;
}
