/** The part of docs/alerts.md that does not come from the catalogue. */
export const ALERTS_HEAD = `# Alerts

\`npm run generate\` makes this page from the catalogue in \`src/alerts/catalogue\`. Prometheus's rule file and the
built-in agent are made from the same catalogue, and raise the same alerts with the same labels. \`critical\` pages,
\`warning\` can wait for the morning, and \`info\` is housekeeping. [The alerts](#the-alerts) says what to do about each;
[notifications.md](notifications.md) covers the agent's receivers.

## Configuration

\`\`\`yaml
alerting:
  runbook_url: https://wiki.example.org/afs-alerts
  alerts:
    AFSPartitionFull: { warning: 85%, critical: 0.92, for: 5m }
    AFSBlockedConnections: { critical: 20, critical_for: 1m }
    AFSVolumeHot: { exempt: [sw.matlab] }
    AFSVLDBInconsistent: { exempt: [user.ann.snap], exempt_sites: ['standby.example.org:/vicepb'] }
    AFSPartitionOvercommitted: { enabled: false }
  maintenance:
    - { servers: [fs3.example.org], start: '2027-01-09 22:00', end: '2027-01-10 04:00', comment: new disks }
    - { alerts: [AFSBlockedConnections], days: [sun], from: '23:00', to: '01:00', timezone: Europe/Stockholm }
\`\`\`

Each alert's entry below lists its keys with their defaults.

| Key | Meaning |
| --- | --- |
| \`enabled\` | \`false\` turns the alert off, in the agent and in the rule file. |
| \`critical\`, \`warning\`, \`info\` | The threshold of that severity: a ratio (\`0.9\` or \`90%\`), a count or a duration. An alert with a threshold takes all three; a default level that a new one covers is dropped. |
| \`for\` | How long the condition must last. \`critical_for\`, \`warning_for\` and \`info_for\` set it for one severity. |
| \`clear_after\` | How long the value must stay good before the alert clears. |
| \`min_used\` | The alert does not begin on a partition that is less full than this. |
| \`exempt\` | On every alert about volumes: those that never count, by exact name, with their \`.readonly\` and \`.backup\`. |
| \`exempt_sites\` | On those that also have a \`partition\`: sites such as \`standby:/vicepb\`, or whole servers. Write a server as its \`server\` label has it, with or without the domain. |

An alert's \`runbook_url\` annotation is \`alerting.runbook_url\` with the alert's name in lower case as its anchor. Set
it to where you publish this page. The default is \`/runbook\` under \`alerting.external_url\`. With neither:

| Where | The runbook is |
| --- | --- |
| The agent's notifications | \`/runbook\` at [the exporter's own address](notifications.md#links). |
| The JSON API | The path \`/runbook\`. |
| \`check --json\` | The installed copy of this page, as a \`file:\` URL. |
| The rule file | \`docs/alerts.md\`, which is no link: the rules cannot know where the exporter is. |

### Maintenance windows

While a window lasts, the agent announces no alert that matches all of its lists. The alert still shows in the API and
on the status page, and is announced if it outlasts the window. Windows are not in the rule file: with Prometheus, use
Alertmanager's silences.

| Key | Meaning |
| --- | --- |
| \`alerts\`, \`cells\`, \`servers\`, \`partitions\` | What it mutes. A list that is left out matches everything; an empty one is refused. A server may go by its name, its short name or an address. An alert with no \`server\` label matches no list of servers, and a name that is no server's is warned of. |
| \`start\`, \`end\` | Once: \`2027-01-09 22:00\` or \`2027-01-09T22:00:00Z\`. A date alone is the first moment of that day. |
| \`from\`, \`to\`, \`days\` | Every day, or on these days. A window that runs past midnight belongs to the day on which it begins. |
| \`timezone\` | Such as \`Europe/Stockholm\`. The default is the machine's. |
| \`comment\` | For your own use. |

## What keeps them quiet

- **One cause, one page.** An exporter that reaches nothing pages once for the cell, and a lost partition once for its
  volumes. While \`AFSServerDown\` has cause, alerts about that server's processes, collectors,
  transactions, unavailable volumes and VLDB sites do not begin. A warning does not begin beside its critical. One that
  began first goes on firing: the agent mutes it, and Alertmanager inhibits it.
- **No early all-clear.** A page about a file server goes on until [the probes](probes.md) show that it serves.
- **No flapping.** An alert on a level clears at a milder one than it fires at, as its entry says.
- **Missing data is not good news.** While a collector cannot read an alert's data, the agent keeps it open, and after
  15 minutes says that it is no longer known. It ends with its server's retirement, or 15 minutes after its subject is
  seen to be gone. The rules hold an alert for 15 minutes only. A gap begins no alert.
- **Ordinary work raises nothing.** A volume that is busy or locked while a transaction holds it is not reported, and
  a dump whose packets move is not stuck.

## With Prometheus

\`alerts/afs.rules.yml\` has the defaults. For your own thresholds, print the file again after each change:

\`\`\`sh
afs-exporter rules --config.file /etc/afs-exporter/config.yml > /etc/prometheus/afs.rules.yml
promtool check rules /etc/prometheus/afs.rules.yml
\`\`\`

- The rules are evaluated every 10 seconds, in groups of at most 20, as Mimir needs. With the example routes, blocked connections page after 50 seconds plus
  the scrape interval at the latest: scrape every 10 to be sure of a minute.
- The rules drop \`job\`, \`instance\`, \`shard\` and your own target labels, so a pair of exporters or a set of shards
  gives one alert. Where a pair disagrees, the worse reading counts.
- A volume with no series of its own (\`volumes.max\`, \`volumes.exclude\`) still alerts, through
  \`afs_omitted_volume_quota_ratio\` and \`afs_omitted_volume_accesses_today\`. The exporter picks those volumes by its
  own thresholds, so lower a threshold in its configuration, not in the rule file.
- The rules read Prometheus's own \`ALERTS\` series to know what is firing. Don't rename them or change \`severity\`.
- \`alerts/alertmanager.example.yml\` has routes by severity, and inhibitions for alerts that began before their cause.
- A restarted exporter needs some minutes to see again that a dump is stalled or a volume stays busy. The rules hold
  those alerts meanwhile, as the agent does, if any exporter's \`process_start_time_seconds\` is that recent. Where
  another job or \`/sd\` target brings that metric, and is scraped later, they can still clear and fire again.
- Only the agent adds a diagnosis. \`afs-exporter check\` prints the same one.
- The agent follows the worst 10,000 of each alert and severity. The rules have no such limit.
- The file also records \`partition:afs_used:ratio\`, \`partition:afs_until_full:seconds\` and
  \`partition:afs_accesses:rate20m\`, for dashboards of your own.
`;
