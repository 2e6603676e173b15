/** The parts of docs/alerts.md that do not come from the catalogue. */
export const ALERTS_HEAD = `# Alerts and what to do about them

A \`critical\` alert means that users suffer now, or soon will. A \`warning\` can wait for the morning, and \`info\` is
housekeeping. [The glossary](glossary.md) explains the AFS words, and [the last part of this page](#configuration) says how
to change or turn off an alert.
`;

export const ALERTS_TAIL = `## Configuration

\`\`\`yaml
alerting:
  runbook_url: https://wiki.example.org/afs-alerts
  alerts:
    AFSPartitionFull: { warning: 85%, critical: 0.92, for: 5m }
    AFSVLDBInconsistent: { exempt: [user.ann.snap], exempt_sites: ['standby.example.org:/vicepb'] }
    AFSPartitionOvercommitted: { enabled: false }
  maintenance:
    - { servers: [fs3.example.org], start: '2027-01-09 22:00', end: '2027-01-10 04:00', comment: new disks }
    - { alerts: [AFSBlockedConnections], days: [sun], from: '23:00', to: '01:00', timezone: Europe/Stockholm }
\`\`\`

The "Keys" line of each entry above gives that alert's defaults.

| Key | Meaning |
| --- | --- |
| \`critical\`, \`warning\`, \`info\` | The threshold for that severity. An alert that has any threshold accepts all three. If your thresholds leave a milder default one unable to fire, that default is dropped. |
| \`for\` | How long the condition must last before the alert fires. \`critical_for\`, \`warning_for\` and \`info_for\` set it for one severity. |
| \`clear_after\` | How long the value must stay good before the alert ends. Only the alerts that list this key take it. |
| \`min_used\` | The alert does not begin on a partition that is less full than this. Only the alerts that list this key take it. |
| \`exempt\` | Names of volumes that never raise this alert. Their clones do not either. |
| \`exempt_sites\` | Partitions, or whole servers, whose volumes never raise this alert. Name a server as the \`server\` label does, with or without its domain. |

If you publish this page somewhere, set \`runbook_url\` to its address. Each alert then links to it, with the alert's name in
lower case as the anchor. By default alerts link to [the exporter's own](notifications.md#links) \`/runbook\`. If
\`external_url\` is not set either, \`check --json\` and the rule file can only point to this file.

### Maintenance windows

During a window, the alerts that match all of its lists are muted, as by [a silence](notifications.md#silences). Windows
apply to the exporter's own notifications. They are not in the rule file.

| Key | Meaning |
| --- | --- |
| \`alerts\`, \`cells\`, \`servers\`, \`partitions\` | A list that is left out matches everything, and an empty one is refused. You can give a server by any of its names or addresses. A name that matches nothing gets a warning. |
| \`start\`, \`end\` | A window that happens once. \`2027-01-09T22:00:00Z\` works too, and a date alone means the start of that day. |
| \`from\`, \`to\`, \`days\` | A window that happens every day, or on these days. If it runs past midnight, \`days\` names the day on which it begins. |
| \`timezone\` | The time zone of these times. The default is the machine's. |

## What keeps them quiet

- **One cause gives one page.** An alert does not begin while a fault [above its place](paging.md) explains it. A warning
  does not begin while the same alert is critical. If the warning began first, it is muted for that time.
- **Missing data is not good news.** If the exporter cannot read what an open alert is about, the alert stays open, and
  after 15 minutes its summary says so. The rule file can hold such an alert for only those 15 minutes.
- **An alert ends with its subject.** If you stop watching its server, cell, policy, backup set or collector, it ends at
  once. If its subject disappears from the cell, it ends within 15 minutes.
- **An alert keeps the labels that it began with**, even if its volume is renamed or its reason changes.
- **A flood has a bound.** For each alert name, the agent follows the worst 10,000 that are muted and the worst 10,000 that
  are not, and at least 100 on each partition. It only counts the rest.

## With Prometheus

\`alerts/afs.rules.yml\` has the default thresholds, and [\`afs-exporter rules\`](commands.md#rules) prints the same file with
yours. \`alerts/alertmanager.example.yml\` has routes and inhibitions to go with it.

- The rules are evaluated every 10 seconds. They come in groups of at most 20, which is Mimir's default limit.
- The rules drop the target's labels and \`shard\`, so a pair of exporters gives one alert, with the worse of their values.
- To lower a threshold for volumes, change the exporter's configuration and print the file again. Editing the file is not
  enough, because the exporter decides [which volumes Prometheus sees](scaling.md#which-volumes-get-series).
- The rules need \`afs_place_state\`. If you scrape with \`collect[]\`, include \`rxdebug\`, or one cause may page several times.
- If an alert adds up a fault that comes and goes, its rule has \`for: 0s\` and waits in a subquery. Prometheus therefore
  never shows it as pending.
- The rules read their own results from \`ALERTS\`, so do not change their names or severities.
- After the exporter restarts, the rules keep some alerts open until it has read the cell again. They see the restart in
  \`process_start_time_seconds\`. If a slower job scrapes that metric, those alerts can end and fire again.
- The file also records \`partition:afs_used:ratio\`, \`partition:afs_until_full:seconds\` and \`partition:afs_accesses:rate20m\`.
`;
