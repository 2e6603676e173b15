import type { FiringAlert } from '../../alerts/firing.js';
import { worstFew } from '../../checks/finding.js';
import { toWall } from '../../clock.js';
import { fingerprintOf, isAboutVolume } from '../tracked-alert.js';
import type { Flood, HistoryEntry } from './entry.js';

/** How many alerts of one kind get an entry each: of those that begin together, and of all that fire. */
const MOST_OWN = { volumes: { together: 20, open: 100 }, others: { together: 1000, open: 1000 } };
const MOST_OPEN_FLOODS = 10;
const MOST_EXAMPLES = 20;

/** Where alerts of one name, severity and cell that have just begun belong. */
export interface Beginning {
  /** The worst, which get an entry each. */
  own: FiringAlert[];
  /** These share one entry. */
  rest: FiringAlert[];
  /** The entry that they join, if their kind has too many open already. */
  joins?: HistoryEntry;
}

export function beginningsOf(begun: FiringAlert[], open: ReadonlySet<HistoryEntry>): Beginning[] {
  const kinds = new Map<string, FiringAlert[]>();
  let run: FiringAlert[] = [];
  for (const alert of begun) {
    // Alerts come in runs of one kind, and making the key is most of the cost of each.
    const [last] = run;
    if (last?.name !== alert.name || last.severity !== alert.severity || last.labels.cell !== alert.labels.cell) {
      run = kinds.get(kindOf(alert)) ?? [];
      kinds.set(kindOf(alert), run);
    }
    run.push(alert);
  }
  return [...kinds].map(([key, alerts]) => {
    const alike = [...open].filter((entry) => kindOf(entry) === key);
    const floods = alike.filter(({ flood }) => flood);
    const most = alerts.some(({ labels }) => isAboutVolume(labels)) ? MOST_OWN.volumes : MOST_OWN.others;
    const room = Math.min(most.together, most.open - (alike.length - floods.length));
    const own = new Set(room > 0 ? worstFew(alerts, room, ({ badness }) => badness) : []);
    const joins = floods.length >= MOST_OPEN_FLOODS ? floods.at(-1) : undefined;
    return { own: [...own], rest: alerts.filter((alert) => !own.has(alert)), joins };
  });
}

export function floodOf(alerts: FiringAlert[]): Flood {
  return {
    count: alerts.length,
    firing: alerts.length,
    examples: alerts.slice(0, MOST_EXAMPLES).flatMap(({ labels }) => labels.volume ?? labels.id ?? labels.server ?? []),
    servers: [...new Set(alerts.map(({ labels }) => labels.server))].filter((server) => server !== undefined),
    lastStartsAt: toWall(alerts.reduce((last, { startsAt }) => Math.max(last, startsAt), 0)),
    members: alerts.map(fingerprintOf),
  };
}

function kindOf({ labels: { alertname = '', severity = '', cell = '' } }: Pick<HistoryEntry, 'labels'>): string {
  return `${alertname} ${severity} ${cell}`;
}
