rule_files: [../../../alerts/afs.rules.yml]
evaluation_interval: 1m

tests:
  - name: AFSPartitionFull, warns at 90% and clears below 88%
    interval: 1m
    input_series:
      - series: afs_partition_size_bytes{cell="example.org", server="fs1", partition="/vicepa"}
        values: 100x5
      - series: afs_partition_free_bytes{cell="example.org", server="fs1", partition="/vicepa"}
        values: 11 10 10 12 13 13
    alert_rule_test:
      - { alertname: AFSPartitionFull, eval_time: 1m }
      - alertname: AFSPartitionFull
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1, partition: /vicepa }
            exp_annotations:
              summary: fs1 /vicepa is 90% full
              description: When it is full, writes to all its volumes fail. `afs-exporter check` lists the largest, and vos move lines that make room.
              runbook_url: docs/alerts.md#afspartitionfull
      - alertname: AFSPartitionFull
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1, partition: /vicepa }
            exp_annotations:
              summary: fs1 /vicepa is 88% full
              description: When it is full, writes to all its volumes fail. `afs-exporter check` lists the largest, and vos move lines that make room.
              runbook_url: docs/alerts.md#afspartitionfull
      - { alertname: AFSPartitionFull, eval_time: 5m }

  - name: AFSPartitionFull, pages at 95%
    interval: 1m
    input_series:
      - series: afs_partition_size_bytes{cell="example.org", server="fs1", partition="/vicepa"}
        values: 100x3
      - series: afs_partition_free_bytes{cell="example.org", server="fs1", partition="/vicepa"}
        values: 5 5 50 50
    alert_rule_test:
      - alertname: AFSPartitionFull
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, server: fs1, partition: /vicepa }
            exp_annotations:
              summary: fs1 /vicepa is 95% full
              description: When it is full, writes to all its volumes fail. `afs-exporter check` lists the largest, and vos move lines that make room.
              runbook_url: docs/alerts.md#afspartitionfull
      - { alertname: AFSPartitionFull, eval_time: 3m }

  - name: AFSPartitionFillingUp, warns a day ahead, but not below 60%
    interval: 1m
    input_series:
      - series: afs_partition_size_bytes{cell="example.org", server="fs1", partition="/vicepa"}
        values: 100000x16
      - series: afs_partition_free_bytes{cell="example.org", server="fs1", partition="/vicepa"}
        values: 36000x16
      - series: afs_partition_growth_bytes_per_second{cell="example.org", server="fs1", partition="/vicepa"}
        values: 1x15 0
      - series: afs_partition_size_bytes{cell="example.org", server="fs1", partition="/vicepb"}
        values: 100000x16
      - series: afs_partition_free_bytes{cell="example.org", server="fs1", partition="/vicepb"}
        values: 41000x16
      - series: afs_partition_growth_bytes_per_second{cell="example.org", server="fs1", partition="/vicepb"}
        values: 1x16
    alert_rule_test:
      - { alertname: AFSPartitionFillingUp, eval_time: 14m }
      - alertname: AFSPartitionFillingUp
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1, partition: /vicepa }
            exp_annotations:
              summary: fs1 /vicepa will be full in 10h 0m 0s
              description: It has been growing steadily. `afs-exporter check` names the volumes that grow fastest.
              runbook_url: docs/alerts.md#afspartitionfillingup
      - { alertname: AFSPartitionFillingUp, eval_time: 16m }

  - name: AFSPartitionFillingUp, pages four hours ahead
    interval: 1m
    input_series:
      - series: afs_partition_size_bytes{cell="example.org", server="fs1", partition="/vicepa"}
        values: 100000x15
      - series: afs_partition_free_bytes{cell="example.org", server="fs1", partition="/vicepa"}
        values: 36000x15
      - series: afs_partition_growth_bytes_per_second{cell="example.org", server="fs1", partition="/vicepa"}
        values: 5x15
    alert_rule_test:
      - alertname: AFSPartitionFillingUp
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, server: fs1, partition: /vicepa }
            exp_annotations:
              summary: fs1 /vicepa will be full in 2h 0m 0s
              description: It has been growing steadily. `afs-exporter check` names the volumes that grow fastest.
              runbook_url: docs/alerts.md#afspartitionfillingup

  - name: AFSPartitionOvercommitted, with its inputs from two jobs
    interval: 1m
    input_series:
      - series: afs_partition_size_bytes{cell="example.org", server="fs1", partition="/vicepa", job="afs"}
        values: 100x16
      - series: afs_partition_committed_bytes{cell="example.org", server="fs1", partition="/vicepa", job="afs-volumes"}
        values: 150x15 118
    alert_rule_test:
      - { alertname: AFSPartitionOvercommitted, eval_time: 14m }
      - alertname: AFSPartitionOvercommitted
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: info, cell: example.org, server: fs1, partition: /vicepa }
            exp_annotations:
              summary: Quotas on fs1 /vicepa add up to 150% of its size
              description: 'The partition can fill before its volumes reach their quotas. Put new volumes elsewhere: `afs-exporter volspot` lists the best places.'
              runbook_url: docs/alerts.md#afspartitionovercommitted
      - { alertname: AFSPartitionOvercommitted, eval_time: 16m }

  - name: AFSVolumeQuotaFull, the read/write volume and not its backup
    interval: 1m
    input_series:
      - series: afs_volume_used_bytes{cell="example.org", server="fs1", partition="/vicepa", volume="user.a", id="7", kind="rw"}
        values: 96x15 92
      - series: afs_volume_quota_bytes{cell="example.org", server="fs1", partition="/vicepa", volume="user.a", id="7", kind="rw"}
        values: 100x16
      - series: afs_volume_used_bytes{cell="example.org", server="fs1", partition="/vicepa", volume="user.a.backup", id="9", kind="bk"}
        values: 96x16
      - series: afs_volume_quota_bytes{cell="example.org", server="fs1", partition="/vicepa", volume="user.a.backup", id="9", kind="bk"}
        values: 100x16
      - series: afs_partition_volumes{cell="example.org", server="fs1", partition="/vicepa", state="online"}
        values: 2x16
    alert_rule_test:
      - { alertname: AFSVolumeQuotaFull, eval_time: 14m }
      - alertname: AFSVolumeQuotaFull
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: info, cell: example.org, server: fs1, partition: /vicepa, volume: user.a }
            exp_annotations:
              summary: user.a has used 96% of its quota
              description: 'When the quota is full, its writes fail. Ask its owner to remove files, or raise the quota.'
              runbook_url: docs/alerts.md#afsvolumequotafull
      - { alertname: AFSVolumeQuotaFull, eval_time: 16m }

  - name: AFSVolumeHot, until midnight, and never root.cell
    interval: 1m
    input_series:
      - series: afs_volume_accesses_today{cell="example.org", server="fs1", partition="/vicepa", volume="user.a", id="7", kind="rw"}
        values: 100001x5 0
      - series: afs_volume_accesses_today{cell="example.org", server="fs1", partition="/vicepa", volume="root.cell.readonly", id="2", kind="ro"}
        values: 900000x6
      - series: afs_partition_volumes{cell="example.org", server="fs1", partition="/vicepa", state="online"}
        values: 2x6
    alert_rule_test:
      - { alertname: AFSVolumeHot, eval_time: 4m }
      - alertname: AFSVolumeHot
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: info, cell: example.org, server: fs1, partition: /vicepa, volume: user.a }
            exp_annotations:
              summary: user.a has had 100001 accesses today
              description: One hot volume is the usual cause of blocked connections on fs1. `vos examine user.a -extended` shows whether it is read or written.
              runbook_url: docs/alerts.md#afsvolumehot
      - { alertname: AFSVolumeHot, eval_time: 6m }
