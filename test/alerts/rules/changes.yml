rule_files: [../../../alerts/afs.rules.yml]
evaluation_interval: 1m

tests:
  - name: AFSVolumesDeleted, for an hour, and not where as many go every night
    interval: 1m
    input_series:
      - series: afs_volumes_deleted_last_hour{cell="example.org"}
        values: 0 9 30x59 0
      - series: afs_volumes_deleted_usual_hour{cell="example.org"}
        values: 2x62
      - series: afs_volumes_deleted_last_hour{cell="scratch.example.org"}
        values: 0 9 300x59 0
      - series: afs_volumes_deleted_usual_hour{cell="scratch.example.org"}
        values: 200x62
    alert_rule_test:
      - { alertname: AFSVolumesDeleted, eval_time: 1m }
      - alertname: AFSVolumesDeleted
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org }
            exp_annotations:
              summary: 30 volumes of example.org were deleted within an hour
              description: That is far more than usual. Run `afs-exporter changes --kind deleted`.
              runbook_url: docs/alerts.md#afsvolumesdeleted
      - { alertname: AFSVolumesDeleted, eval_time: 62m }
