rule_files: [../../../alerts/afs.rules.yml]
evaluation_interval: 1m

tests:
  - name: AFSCollectorFailing, on a server
    interval: 1m
    input_series:
      - series: afs_collector_success{cell="example.org", server="fs1", collector="listvol"}
        values: 0x10 1
    alert_rule_test:
      - { alertname: AFSCollectorFailing, eval_time: 9m }
      - alertname: AFSCollectorFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1, collector: listvol }
            exp_annotations:
              summary: The listvol collector is failing on fs1
              description: 'What that collector reads is unknown for now. `afs-exporter doctor` shows the error and the command to try by hand.'
              runbook_url: docs/alerts.md#afscollectorfailing
      - { alertname: AFSCollectorFailing, eval_time: 11m }

  - name: AFSCollectorFailing, for the whole cell
    interval: 1m
    input_series:
      - series: afs_collector_success{cell="example.org", collector="vldb"}
        values: 0x10
    alert_rule_test:
      - alertname: AFSCollectorFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, collector: vldb }
            exp_annotations:
              summary: The vldb collector is failing on example.org
              description: 'What that collector reads is unknown for now. `afs-exporter doctor` shows the error and the command to try by hand.'
              runbook_url: docs/alerts.md#afscollectorfailing

  - name: AFSNotificationsFailing, a receiver that is down
    interval: 1m
    input_series:
      - series: afs_exporter_receiver_failing{receiver="slack"}
        values: 1x5 0
      - series: afs_exporter_build_info
        values: 1x6
    alert_rule_test:
      - { alertname: AFSNotificationsFailing, eval_time: 4m }
      - alertname: AFSNotificationsFailing
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning, receiver: slack }
            exp_annotations:
              summary: Notifications to slack are failing
              description: Pages may not arrive. Run `afs-exporter doctor --send-test`.
              runbook_url: docs/alerts.md#afsnotificationsfailing
      - { alertname: AFSNotificationsFailing, eval_time: 6m }

  - name: AFSExporterDown, the targets of /sd are one alert
    interval: 1m
    input_series:
      - series: up{job="afs", instance="a:17000"}
        values: 1 0x3 1
      - series: up{job="afs", instance="a:17000/example.org/fs1"}
        values: 1 0x3 1
      - series: afs_collector_success{job="afs", instance="a:17000"}
        values: 1 stale _ _ _ 1
    alert_rule_test:
      - { alertname: AFSExporterDown, eval_time: 3m }
      - alertname: AFSExporterDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, instance: 'a:17000' }
            exp_annotations:
              summary: Prometheus gets nothing from afs-exporter a:17000
              description: The cell is not being watched. Run `systemctl status afs-exporter`.
              runbook_url: docs/alerts.md#afsexporterdown
      - { alertname: AFSExporterDown, eval_time: 5m }

  - name: AFSExporterDown, one of a pair, in a job of any name, and no other exporter
    interval: 1m
    input_series:
      - series: up{job="storage", instance="a:17000"}
        values: 1 0x3
      - series: afs_exporter_build_info{job="storage", instance="a:17000"}
        values: 1 stale
      - series: up{job="storage", instance="b:17000"}
        values: 1x4
      - series: afs_collector_success{job="storage", instance="b:17000"}
        values: 1x4
      - series: up{job="node", instance="a:9100"}
        values: 0x4
    alert_rule_test:
      - alertname: AFSExporterDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, instance: 'a:17000' }
            exp_annotations:
              summary: Prometheus gets nothing from afs-exporter a:17000
              description: The cell is not being watched. Run `systemctl status afs-exporter`.
              runbook_url: docs/alerts.md#afsexporterdown

  - name: AFSExporterDown, no target at all
    interval: 1m
    input_series:
      - series: up{job="node", instance="a:9100"}
        values: 1x4
    alert_rule_test:
      - { alertname: AFSExporterDown, eval_time: 2m }
      - alertname: AFSExporterDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: 'Prometheus gets nothing from afs-exporter '
              description: The cell is not being watched. Run `systemctl status afs-exporter`.
              runbook_url: docs/alerts.md#afsexporterdown

  - name: AFSExporterDown, one that never came up, and not node_exporter on the file servers
    interval: 1m
    input_series:
      - { series: 'up{job="afs_fileservers", instance="fs1:9100"}', values: 0x4 }
      - { series: 'up{job="afs-node", instance="fs2:9100"}', values: 1 0x3 }
      - { series: 'up{job="monitoring/afs-exporter", instance="c:8080"}', values: 0x4 }
      - { series: 'up{job="afs-by-server", instance="d:17000/example.org/fs1"}', values: 0x4 }
      - { series: 'afs_collector_success{job="afs", instance="b:17000"}', values: 1x4 }
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="AFSExporterDown", alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - { labels: '{instance="c:8080"}', value: 1 }
          - { labels: '{instance="d:17000"}', value: 1 }

  - name: AFSDataStale, a cron job that has died, one that runs each ten minutes, and a collector that fails
    interval: 1m
    input_series:
      - { series: 'afs_collector_last_success_timestamp_seconds{cell="dead", collector="rxdebug"}', values: 0x40 }
      - { series: 'afs_collector_interval_seconds{cell="dead", collector="rxdebug"}', values: 10x40 }
      - series: afs_collector_last_success_timestamp_seconds{cell="alive", collector="rxdebug"}
        values: 0x9 600x9 1200x9 1800x9
      - { series: 'afs_collector_interval_seconds{cell="alive", collector="rxdebug"}', values: 10x40 }
      - { series: 'afs_collector_last_success_timestamp_seconds{cell="down", collector="rxdebug"}', values: 0x40 }
      - { series: 'afs_collector_interval_seconds{cell="down", collector="rxdebug"}', values: 10x40 }
      - { series: 'afs_collector_success{cell="down", collector="rxdebug"}', values: 0x40 }
    alert_rule_test:
      - { alertname: AFSDataStale, eval_time: 20m }
      - alertname: AFSDataStale
        eval_time: 28m
        exp_alerts:
          - exp_labels: { severity: warning, cell: dead }
            exp_annotations:
              summary: The newest reading of dead is 28m 0s old
              description: Prometheus is being served an old file, so no other alert can be trusted. Check the cron job.
              runbook_url: docs/alerts.md#afsdatastale
