rule_files: [../../../alerts/afs.rules.yml]
evaluation_interval: 1m

tests:
  - name: AFSVolumeUnavailable, a volume whose name is unknown
    interval: 1m
    input_series:
      - series: afs_volume_unavailable{cell="example.org", server="fs1", partition="/vicepa", id="7", reason="unattachable"}
        values: 1x10 stale
      - series: afs_partition_volumes{cell="example.org", server="fs1", partition="/vicepa", state="online"}
        values: 2x11
    alert_rule_test:
      - { alertname: AFSVolumeUnavailable, eval_time: 9m }
      - alertname: AFSVolumeUnavailable
        eval_time: 10m
        exp_alerts:
          - exp_labels:
              { severity: warning, cell: example.org, server: fs1, partition: /vicepa, id: '7', reason: unattachable }
            exp_annotations:
              summary: '7 on fs1 /vicepa is unavailable: unattachable'
              description: Clients cannot use it there, and no transaction explains why. Run `vos examine 7`.
              runbook_url: docs/alerts.md#afsvolumeunavailable
      - { alertname: AFSVolumeUnavailable, eval_time: 11m }

  - name: AFSTransactionStuck, until it moves again
    interval: 1m
    input_series:
      - series: afs_transaction_progress_timestamp_seconds{cell="example.org", server="fs1", partition="/vicepa", volume="user.a", id="7", procedure="Restore"}
        values: 0x6 420
      - series: afs_transactions{cell="example.org", server="fs1"}
        values: 1x7
    alert_rule_test:
      - { alertname: AFSTransactionStuck, eval_time: 5m }
      - alertname: AFSTransactionStuck
        eval_time: 6m
        exp_alerts:
          - exp_labels:
              {
                severity: warning,
                cell: example.org,
                server: fs1,
                partition: /vicepa,
                volume: user.a,
                id: '7',
                procedure: Restore,
              }
            exp_annotations:
              summary: Restore of user.a on fs1 has made no progress for 6m 0s
              description: The volume stays busy while the transaction is open. Run `vos status fs1`.
              runbook_url: docs/alerts.md#afstransactionstuck
      - { alertname: AFSTransactionStuck, eval_time: 7m }

  - name: AFSVolumeLocked, half an hour with no transaction
    interval: 1m
    input_series:
      - series: afs_volume_locked_since_timestamp_seconds{cell="example.org", volume="user.a", operation="move"}
        values: 0x30 stale
      - series: afs_vldb_entries{cell="example.org"}
        values: 9x31
    alert_rule_test:
      - { alertname: AFSVolumeLocked, eval_time: 29m }
      - alertname: AFSVolumeLocked
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, volume: user.a, operation: move }
            exp_annotations:
              summary: user.a has been locked for 30m 0s (move)
              description: 'It cannot be backed up, moved or released until its VLDB entry is unlocked. Make sure first that no vos command is still at work on it.'
              runbook_url: docs/alerts.md#afsvolumelocked
      - { alertname: AFSVolumeLocked, eval_time: 31m }

  - name: AFSReleaseIncomplete, a site that a release did not reach
    interval: 1m
    input_series:
      - series: afs_vldb_problem{cell="example.org", server="fs1", partition="/vicepa", volume="user.a", id="7", reason="old_release"}
        values: 1x15 stale
      - series: afs_vldb_problems{cell="example.org", reason="not_released"}
        values: 0x16
    alert_rule_test:
      - { alertname: AFSReleaseIncomplete, eval_time: 14m }
      - alertname: AFSReleaseIncomplete
        eval_time: 15m
        exp_alerts:
          - exp_labels:
              {
                severity: warning,
                cell: example.org,
                server: fs1,
                partition: /vicepa,
                volume: user.a,
                reason: old_release,
              }
            exp_annotations:
              summary: The replica of user.a on fs1 /vicepa is marked old_release
              description: Clients do not use that site. `afs-exporter check` says whether a release is safe.
              runbook_url: docs/alerts.md#afsreleaseincomplete
      - { alertname: AFSReleaseIncomplete, eval_time: 16m }

  - name: AFSVLDBInconsistent, holds while the server is not audited
    interval: 1m
    input_series:
      - series: afs_vldb_problem{cell="example.org", server="fs1", partition="/vicepa", volume="user.a", id="7", reason="orphan"}
        values: 1x5 stale
      - series: afs_vldb_audited{cell="example.org", server="fs1"}
        values: 1x5 0 1
    alert_rule_test:
      - { alertname: AFSVLDBInconsistent, eval_time: 4m }
      - alertname: AFSVLDBInconsistent
        eval_time: 6m
        exp_alerts:
          - exp_labels:
              {
                severity: warning,
                cell: example.org,
                server: fs1,
                partition: /vicepa,
                volume: user.a,
                id: '7',
                reason: orphan,
              }
            exp_annotations:
              summary: 'The VLDB and fs1 /vicepa disagree on user.a: orphan'
              description: 'The exporter has read both twice, so this is not just a move in progress. Run `vos examine 7` and `vos listvol fs1 /vicepa -fast`.'
              runbook_url: docs/alerts.md#afsvldbinconsistent
      - { alertname: AFSVLDBInconsistent, eval_time: 7m }

  - name: AFSVLDBInconsistent, not on a server that may be another machine
    interval: 1m
    input_series:
      - series: afs_vldb_problem{cell="example.org", server="fs1", partition="/vicepb", volume="user.a", id="7", reason="stray"}
        values: 1x10
      - series: afs_place_state{cell="example.org", server="fs1", partition="/vicepb", place="partition", state="affected"}
        values: 1x10
    alert_rule_test:
      - { alertname: AFSVLDBInconsistent, eval_time: 10m }

  - name: AFSBackupOverdue, until it is backed up
    interval: 1m
    input_series:
      - series: afs_backup_overdue{cell="example.org", set="users", volume="user.a"}
        values: 1x15 stale
      - series: afs_backup_unknown_volumes{cell="example.org", set="users"}
        values: 0x16
    alert_rule_test:
      - { alertname: AFSBackupOverdue, eval_time: 14m }
      - alertname: AFSBackupOverdue
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, set: users, volume: user.a }
            exp_annotations:
              summary: user.a has no recent backup (set users)
              description: "Its backup volume is missing, or older than the set's max_age. If many volumes are overdue, look at the job that runs vos backupsys."
              runbook_url: docs/alerts.md#afsbackupoverdue
      - { alertname: AFSBackupOverdue, eval_time: 16m }

  - name: AFSReplicaStale, a day after the first change
    interval: 1m
    input_series:
      - series: afs_volume_unreleased_since_timestamp_seconds{cell="example.org", volume="sw.gcc"}
        values: -86340x1 stale
      - series: afs_volumes_unreleased{cell="example.org"}
        values: 1 1 0
    alert_rule_test:
      - { alertname: AFSReplicaStale, eval_time: 0m }
      - alertname: AFSReplicaStale
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: info, cell: example.org, volume: sw.gcc }
            exp_annotations:
              summary: sw.gcc has had unreleased changes for 1d 0h 0m 0s
              description: 'Clients read the replicas, so they do not see what its owner has changed. Ask the owner whether the changes are ready to be released.'
              runbook_url: docs/alerts.md#afsreplicastale
      - { alertname: AFSReplicaStale, eval_time: 2m }

  - name: AFSPolicyViolation, until it is moved
    interval: 1m
    input_series:
      - series: afs_policy_violation{cell="example.org", server="fs1", partition="/vicepa", volume="user.a", class="users", reason="misplaced"}
        values: 1x15 stale
      - series: afs_policy_unknown_hosts{cell="example.org"}
        values: 0x16
    alert_rule_test:
      - { alertname: AFSPolicyViolation, eval_time: 14m }
      - alertname: AFSPolicyViolation
        eval_time: 15m
        exp_alerts:
          - exp_labels:
              {
                severity: info,
                cell: example.org,
                server: fs1,
                partition: /vicepa,
                volume: user.a,
                class: users,
                reason: misplaced,
              }
            exp_annotations:
              summary: 'user.a on fs1 /vicepa breaks the space policy: misplaced'
              description: "With the exporter's `--config.file`, `afs-exporter volspot user.a` lists the sites that the policy allows."
              runbook_url: docs/alerts.md#afspolicyviolation
      - { alertname: AFSPolicyViolation, eval_time: 16m }
