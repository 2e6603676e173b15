/** The part of docs/alerts.md that does not come from the catalogue. */
export const ALERTS_HEAD = `# Alerts

This page, the rule file and the agent are made from one catalogue. \`critical\` pages, \`warning\` can wait for the
morning, and \`info\` is housekeeping.

## Configuration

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

| Key | Meaning |
| --- | --- |
| \`critical\`, \`warning\`, \`info\` | Thresholds; an alert that has one accepts all three. A milder default level that could then never fire is dropped. |
| \`for\` | How long the condition must last. \`critical_for\`, \`warning_for\` and \`info_for\` set it for one severity. |
| \`clear_after\` | Where listed: how long the value must stay good. |
| \`min_used\` | Where listed: the alert does not begin on an emptier partition. |
| \`exempt\` | For alerts about volumes: exact names that never count, nor their clones. |
| \`exempt_sites\` | For alerts with both \`volume\` and \`partition\`: sites, or whole servers, named as in the \`server\` label. The domain is optional. |

\`runbook_url\` is where you publish this page; links add the alert's name in lower case. It defaults to [the exporter's](notifications.md#links) \`/runbook\`.
Without \`external_url\` too, \`check --json\` and the rule file can only point at this file.

### Maintenance windows

A window mutes, as [a silence](notifications.md#silences) does, the alerts that match all of its lists. It is not in the rule file.

| Key | Meaning |
| --- | --- |
| \`alerts\`, \`cells\`, \`servers\`, \`partitions\` | An absent list matches everything; an empty one is refused. A server goes by any name or address, and an unknown one is warned of. |
| \`start\`, \`end\` | Once. \`2027-01-09T22:00:00Z\` works too, and a date alone is its first moment. |
| \`from\`, \`to\`, \`days\` | Daily, or on these days. Past midnight it belongs to the day on which it began. |
| \`timezone\` | By default the machine's. |

## What keeps them quiet

- **One cause, one page.** No alert begins while a fault [above its place](paging.md) explains it. A warning does not
  begin beside its critical. If it began first, it is muted, or inhibited by Alertmanager.
- **Missing data is not good news.** A gap begins no alert. The agent keeps one open while its data cannot be read, and
  after 15 minutes says so. It ends at once if its server, cell, policy, backup set or collector is no longer watched, and otherwise 15 minutes after its subject is seen to be gone.
  The rules hold it for 15 minutes only.

- **An alert keeps the labels that it began with.** If its volume's name or the reason changes, it is still the same alert.
- **A flood has a bound.** For each alert the agent follows 10,000 that are muted and 10,000 that are not, and at least 100
  on each partition. The rest are counted.

## With Prometheus

\`alerts/afs.rules.yml\` has the defaults, and [\`afs-exporter rules\`](commands.md#rules) prints it with your thresholds.
\`alerts/alertmanager.example.yml\` has routes and inhibitions.

- The rules run every 10 seconds, in groups of at most 20, for Mimir. With those routes, blocked connections page within 50 seconds plus the scrape interval.
- The rules drop target labels and \`shard\`, so several exporters give one alert. The worse reading counts.
- Lower a volume's threshold in the configuration, not in the file: the exporter picks the
  [omitted volumes](scaling.md#which-volumes-get-series) that the rules see.
- The rules need \`afs_place_state\`, which comes with \`collect[]=rxdebug\`. Without it, one cause may page several times.
- A rule that adds up its fault has its wait in a subquery, and \`for: 0s\`, so Prometheus never shows it as pending.
- The rules read their own \`ALERTS\`, so keep their names and severities.
- After a restart they hold alerts of stalled dumps and busy volumes for some minutes, by \`process_start_time_seconds\`.
  If another job scrapes that later, those can clear and fire again.
- They record \`partition:afs_used:ratio\`, \`partition:afs_until_full:seconds\` and \`partition:afs_accesses:rate20m\`.
`;
