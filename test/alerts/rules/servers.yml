rule_files: [../../../alerts/afs.rules.yml]
evaluation_interval: 1m

tests:
  - name: AFSServerDown, two silent services are one alert
    interval: 1m
    input_series:
      - series: afs_server_up{cell="example.org", server="fs1", service="fileserver"}
        values: 1 0x3 1
      - series: afs_server_up{cell="example.org", server="fs1", service="volserver"}
        values: 1 0x3 1
    alert_rule_test:
      - { alertname: AFSServerDown, eval_time: 1m }
      - alertname: AFSServerDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, server: fs1 }
            exp_annotations:
              summary: No answer from the fileserver on fs1
              description: Run `rxdebug fs1 7000 -version` and `bos status fs1 -long`, and read FileLog on the machine.
              runbook_url: docs/alerts.md#afsserverdown
      - { alertname: AFSServerDown, eval_time: 5m }

  - name: AFSQuorumLost, longer than an election
    interval: 1m
    input_series:
      - series: afs_db_quorum{cell="example.org", service="vlserver"}
        values: 1 0x3 1
    alert_rule_test:
      - { alertname: AFSQuorumLost, eval_time: 3m }
      - alertname: AFSQuorumLost
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, service: vlserver }
            exp_annotations:
              summary: The vlserver of example.org has no quorum
              description: Its database cannot be changed. Run `udebug` against each database server (port 7003 for the vlserver, 7002 for the ptserver) to see who votes.
              runbook_url: docs/alerts.md#afsquorumlost
      - { alertname: AFSQuorumLost, eval_time: 5m }

  - name: AFSDatabaseDiverged, two sync sites and then an old copy
    interval: 1m
    input_series:
      - series: afs_db_sync_sites{cell="example.org", service="vlserver"}
        values: 1 2x2 1x8
      - series: afs_db_current{cell="example.org", server="fs3", service="vlserver"}
        values: 1 stale _x3 0x4 1x2
    alert_rule_test:
      - { alertname: AFSDatabaseDiverged, eval_time: 1m }
      - alertname: AFSDatabaseDiverged
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, service: vlserver }
            exp_annotations:
              summary: Several servers each say that they are the sync site of the vlserver of example.org
              description: &diverged What a client is told depends on the server that it asks. Run `udebug` against each database server, and compare what `bos listhosts` gives for each.
              runbook_url: docs/alerts.md#afsdatabasediverged
      - { alertname: AFSDatabaseDiverged, eval_time: 7m }
      - alertname: AFSDatabaseDiverged
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs3, service: vlserver }
            exp_annotations:
              summary: The vlserver on fs3 answers from an old copy of its database
              description: *diverged
              runbook_url: docs/alerts.md#afsdatabasediverged
      - { alertname: AFSDatabaseDiverged, eval_time: 11m }

  - name: AFSProcessDown, until it is disabled on purpose
    interval: 1m
    input_series:
      - series: afs_process_running{cell="example.org", server="fs1", process="dafs"}
        values: 1 0x3 stale
      - series: afs_process_core_file{cell="example.org", server="fs1", process="dafs"}
        values: 0x5
    alert_rule_test:
      - { alertname: AFSProcessDown, eval_time: 2m }
      - alertname: AFSProcessDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, server: fs1, process: dafs }
            exp_annotations:
              summary: dafs is not running on fs1
              description: It was not disabled on purpose. Run `bos status fs1 dafs -long`.
              runbook_url: docs/alerts.md#afsprocessdown
      - { alertname: AFSProcessDown, eval_time: 5m }

  - name: AFSBlockedConnections, a short queue warns
    interval: 1m
    input_series:
      - series: afs_rx_blocked_connections{cell="example.org", server="fs1", service="fileserver"}
        values: 0 10x2 0
    alert_rule_test:
      - { alertname: AFSBlockedConnections, eval_time: 2m }
      - alertname: AFSBlockedConnections
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1, service: fileserver }
            exp_annotations:
              summary: 10 calls wait for a thread of the fileserver on fs1
              description: Clients hang while calls wait. `afs-exporter check` names the clients and the busiest volumes, and quotes FileLog if `afs-exporter logs` runs there.
              runbook_url: docs/alerts.md#afsblockedconnections
      - { alertname: AFSBlockedConnections, eval_time: 4m }

  - name: AFSBlockedConnections, a long queue pages
    interval: 1m
    input_series:
      - series: afs_rx_blocked_connections{cell="example.org", server="fs1", service="fileserver"}
        values: 0 11x2 0
    alert_rule_test:
      - { alertname: AFSBlockedConnections, eval_time: 1m }
      - alertname: AFSBlockedConnections
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, server: fs1, service: fileserver }
            exp_annotations:
              summary: 11 calls wait for a thread of the fileserver on fs1
              description: Clients hang while calls wait. `afs-exporter check` names the clients and the busiest volumes, and quotes FileLog if `afs-exporter logs` runs there.
              runbook_url: docs/alerts.md#afsblockedconnections
      - { alertname: AFSBlockedConnections, eval_time: 4m }

  - name: AFSProcessRestarting, three restarts, then half an hour with none
    interval: 1m
    input_series:
      - series: afs_process_starts_total{cell="example.org", server="fs1", process="dafs"}
        values: 3 6 9 12x40
    alert_rule_test:
      - { alertname: AFSProcessRestarting, eval_time: 2m }
      - alertname: AFSProcessRestarting
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1, process: dafs }
            exp_annotations:
              summary: dafs on fs1 has restarted 3 times in 30 minutes
              description: It is probably crashing. Run `bos status fs1 dafs -long`.
              runbook_url: docs/alerts.md#afsprocessrestarting
      - { alertname: AFSProcessRestarting, eval_time: 34m }

  - name: AFSCallbackSpaceExhausted, old evictions do not count
    interval: 1m
    input_series:
      - series: afs_callback_evictions_total{cell="example.org", server="fs1"}
        values: 50 50 54x40
    alert_rule_test:
      - { alertname: AFSCallbackSpaceExhausted, eval_time: 1m }
      - alertname: AFSCallbackSpaceExhausted
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1 }
            exp_annotations:
              summary: fs1 ran out of callback space 4 times in 30 minutes
              description: It breaks clients' callbacks to make room, and they fetch everything again. Compare `xstat_fs_test fs1 -collID 3 -onceonly` with the file server's -cb.
              runbook_url: docs/alerts.md#afscallbackspaceexhausted
      - { alertname: AFSCallbackSpaceExhausted, eval_time: 33m }

  - name: AFSClockSkew, a clock that is behind
    interval: 1m
    input_series:
      - series: afs_db_clock_skew_seconds{cell="example.org", server="fs1", service="vlserver"}
        values: -5 -8x5 -2
    alert_rule_test:
      - { alertname: AFSClockSkew, eval_time: 5m }
      - alertname: AFSClockSkew
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1 }
            exp_annotations:
              summary: The clock of fs1 is 8s from the exporter's
              description: Database servers lose quorum when they are 10 seconds apart. A file server that is far off refuses tokens, and gives volumes wrong dates. Check NTP on both machines.
              runbook_url: docs/alerts.md#afsclockskew
      - { alertname: AFSClockSkew, eval_time: 7m }
