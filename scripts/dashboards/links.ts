import { DashboardLinkBuilder, DashboardLinkType } from '@grafana/grafana-foundation-sdk/dashboard';

/** Bookmarks and other sites' links hold these, so they never change. */
export const UIDS = {
  Cell: 'afs-cell',
  Server: 'afs-server',
  Volumes: 'afs-volumes',
  Groups: 'afs-groups',
  Activity: 'afs-activity',
  Compliance: 'afs-compliance',
  Exporter: 'afs-exporter',
};

export type Name = keyof typeof UIDS;

/** The row of links at the top of a dashboard. */
export function linksFrom(here: Name): DashboardLinkBuilder[] {
  return Object.entries(UIDS)
    .filter(([name]) => name !== here)
    .map(([name, uid]) =>
      new DashboardLinkBuilder(name)
        .type(DashboardLinkType.Link)
        .icon('dashboard')
        .url(`/d/${uid}`)
        .includeVars(true)
        .keepTime(true),
    );
}

/** A click on a value opens that dashboard on the same cell and times. Each of `columns` selects its row's value. */
export function linkTo(name: Name, columns: string[] = []): DashboardLinkBuilder {
  const parameters = [
    '${datasource:queryparam}',
    '${cell:queryparam}',
    ...columns.map((label) => `var-${label}=\${__data.fields.${label}:percentencode}`),
    '${__url_time_range}',
  ];
  return new DashboardLinkBuilder(`Open in ${name}`).url(`/d/${UIDS[name]}?${parameters.join('&')}`);
}

export function linkOfColumn(label: string): DashboardLinkBuilder | undefined {
  if (label === 'server') return linkTo('Server', ['server']);
  if (label === 'partition') return linkTo('Volumes', ['server', 'partition']);
  return label === 'volume' ? linkTo('Volumes', ['volume']) : undefined;
}
