import { ACTIVITY_DASHBOARD } from './activity.js';
import { CELL_DASHBOARD } from './cell.js';
import { COMPLIANCE_DASHBOARD } from './compliance.js';
import { buildDashboard } from './dashboard.js';
import { EXPORTER_DASHBOARD } from './exporter.js';
import { GROUPS_DASHBOARD } from './groups.js';
import { UIDS } from './links.js';
import { SERVER_DASHBOARD } from './server.js';
import { VOLUMES_DASHBOARD } from './volumes.js';

const DASHBOARDS = [
  CELL_DASHBOARD,
  SERVER_DASHBOARD,
  VOLUMES_DASHBOARD,
  GROUPS_DASHBOARD,
  ACTIVITY_DASHBOARD,
  COMPLIANCE_DASHBOARD,
  EXPORTER_DASHBOARD,
];

/** Each dashboard's JSON, by path. */
export function dashboardFiles(): Record<string, string> {
  return Object.fromEntries(
    DASHBOARDS.map((spec) => [
      `dashboards/${UIDS[spec.name]}.json`,
      `${JSON.stringify(buildDashboard(spec), null, 2)}\n`,
    ]),
  );
}
