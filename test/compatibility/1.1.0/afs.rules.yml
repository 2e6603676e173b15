# Made by `afs-exporter rules`. Set thresholds in the configuration, and make it again.
# Each runbook_url names a page of the package. Set alerting.external_url to make them links.
groups:
  - name: afs-alerts
    interval: 10s
    rules:
      - alert: AFSCellUnreachable
        expr: |-
          (
            min by (cell) (afs_cell_reachable) < 1
          ) or (
            min by (cell) (last_over_time(afs_cell_reachable[15m]))
            and on (cell) ALERTS{alertname="AFSCellUnreachable", severity="critical", alertstate="firing"}
            unless on (cell) afs_cell_reachable
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The exporter reaches no server of {{ $labels.cell }}
          description: Either its own network is down, or the whole cell is. Try a client elsewhere, then the exporter's routes and firewall.
          runbook_url: docs/alerts.md#afscellunreachable
      - alert: AFSServerDown
        expr: |-
          (
            min by (cell, server) (afs_server_up{service=~"fileserver|vlserver|ptserver"}) < 1
            unless on (cell) (afs_cell_reachable == 0)
            unless on (cell, server) ALERTS{alertname="AFSServerNotServing", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server) (afs_server_up{service=~"fileserver|vlserver|ptserver"}) < 1
            and on (cell, server) ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server) (last_over_time(afs_server_up{service=~"fileserver|vlserver|ptserver"}[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"}
            unless on (cell, server) (afs_server_up unless on (cell, server) ((last_over_time(afs_server_up[15m]) == 0) unless on (cell, server, service) afs_server_up))
            unless on (cell, server) (ALERTS{alertname="AFSServerDown", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            min by (cell, server) (last_over_time(afs_server_up{service=~"fileserver|vlserver|ptserver"}[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"}
            and on (cell, server) (afs_probe_success unless on (cell, server) (afs_server_serving == 1))
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: No answer from the {{ range $at, $one := query (printf `max by (service) (afs_server_up{cell=%q, server=%q, service=~"fileserver|vlserver|ptserver"} == 0)` $labels.cell $labels.server) | sortByLabel "service" }}{{ if $at }}, {{ end }}{{ $one.Labels.service }}{{ else }}fileserver{{ end }} on {{ $labels.server }}
          description: Run `rxdebug {{ $labels.server }} {{ with query (printf `max by (service) (afs_server_up{cell=%q, server=%q, service=~"fileserver|vlserver|ptserver"} == 0)` $labels.cell $labels.server) | sortByLabel "service" }}{{ with first . | label "service" }}{{ if eq . "fileserver" }}7000{{ end }}{{ if eq . "vlserver" }}7003{{ end }}{{ if eq . "ptserver" }}7002{{ end }}{{ end }}{{ else }}7000{{ end }} -version` and `bos status {{ $labels.server }} -long`, and read {{ with query (printf `max by (service) (afs_server_up{cell=%q, server=%q, service=~"fileserver|vlserver|ptserver"} == 0)` $labels.cell $labels.server) | sortByLabel "service" }}{{ with first . | label "service" }}{{ if eq . "fileserver" }}FileLog{{ end }}{{ if eq . "vlserver" }}VLLog{{ end }}{{ if eq . "ptserver" }}PtLog{{ end }}{{ end }}{{ else }}FileLog{{ end }} on the machine.
          runbook_url: docs/alerts.md#afsserverdown
      - alert: AFSServerDown
        expr: |-
          (
            min by (cell, server) (afs_server_up{service=~"volserver|bosserver"}) < 1
            unless on (cell) (afs_cell_reachable == 0)
            unless on (cell, server) ALERTS{alertname="AFSServerNotServing", severity="critical", alertstate="firing"}
            unless on (cell, server) (afs_server_up{service=~"fileserver|vlserver|ptserver"} == 0)
            unless on (cell, server) (afs_probe_success == 0)
            unless on (cell, server) ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server) (afs_server_up{service=~"volserver|bosserver"}) < 1
            and on (cell, server) ALERTS{alertname="AFSServerDown", severity="warning", alertstate="firing"}
          ) or (
            min by (cell, server) (last_over_time(afs_server_up{service=~"volserver|bosserver"}[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerDown", severity="warning", alertstate="firing"}
            unless on (cell, server) (afs_server_up unless on (cell, server) ((last_over_time(afs_server_up[15m]) == 0) unless on (cell, server, service) afs_server_up))
            unless on (cell, server) (ALERTS{alertname="AFSServerDown", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: No answer from the {{ range $at, $one := query (printf `max by (service) (afs_server_up{cell=%q, server=%q, service=~"volserver|bosserver"} == 0)` $labels.cell $labels.server) | sortByLabel "service" }}{{ if $at }}, {{ end }}{{ $one.Labels.service }}{{ else }}volserver{{ end }} on {{ $labels.server }}
          description: Run `rxdebug {{ $labels.server }} {{ with query (printf `max by (service) (afs_server_up{cell=%q, server=%q, service=~"volserver|bosserver"} == 0)` $labels.cell $labels.server) | sortByLabel "service" }}{{ with first . | label "service" }}{{ if eq . "volserver" }}7005{{ end }}{{ if eq . "bosserver" }}7007{{ end }}{{ end }}{{ else }}7005{{ end }} -version` and `bos status {{ $labels.server }} -long`, and read {{ with query (printf `max by (service) (afs_server_up{cell=%q, server=%q, service=~"volserver|bosserver"} == 0)` $labels.cell $labels.server) | sortByLabel "service" }}{{ with first . | label "service" }}{{ if eq . "volserver" }}VolserLog{{ end }}{{ if eq . "bosserver" }}BosLog{{ end }}{{ end }}{{ else }}VolserLog{{ end }} on the machine.
          runbook_url: docs/alerts.md#afsserverdown
      - alert: AFSQuorumLost
        expr: |-
          (
            min by (cell, service) (afs_db_quorum) < 1
          ) or (
            min by (cell, service) (last_over_time(afs_db_quorum[15m]))
            and on (cell, service) ALERTS{alertname="AFSQuorumLost", severity="critical", alertstate="firing"}
            unless on (cell, service) afs_db_quorum
          )
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: The {{ $labels.service }} of {{ $labels.cell }} has no quorum
          description: Its database cannot be changed. Run `udebug` against each database server (port 7003 for the vlserver, 7002 for the ptserver) to see who votes.
          runbook_url: docs/alerts.md#afsquorumlost
      - alert: AFSDatabaseDiverged
        expr: |-
          (
            min by (cell, server, service) ((afs_db_sync_sites <= bool 1)) < 1
          ) or (
            min by (cell, server, service) ((last_over_time(afs_db_sync_sites[15m]) <= bool 1))
            and on (cell, server, service) ALERTS{alertname="AFSDatabaseDiverged", severity="critical", alertstate="firing"}
            unless on (cell, server, service) (afs_db_sync_sites <= bool 1)
            unless on (cell, server) (ALERTS{alertname="AFSDatabaseDiverged", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: Several servers each say that they are the sync site of the {{ $labels.service }} of {{ $labels.cell }}
          description: What a client is told depends on the server that it asks. Run `udebug` against each database server, and compare what `bos listhosts` gives for each.
          runbook_url: docs/alerts.md#afsdatabasediverged
      - alert: AFSDatabaseDiverged
        expr: |-
          (
            min by (cell, server, service) (afs_db_current) < 1
            unless on (cell, service) (afs_db_quorum == 0)
            unless on (cell, server, service) ALERTS{alertname="AFSDatabaseDiverged", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server, service) (afs_db_current) < 1
            and on (cell, server, service) ALERTS{alertname="AFSDatabaseDiverged", severity="warning", alertstate="firing"}
          ) or (
            min by (cell, server, service) (last_over_time(afs_db_current[15m]))
            and on (cell, server, service) ALERTS{alertname="AFSDatabaseDiverged", severity="warning", alertstate="firing"}
            unless on (cell, server, service) afs_db_current
            unless on (cell, server) (ALERTS{alertname="AFSDatabaseDiverged", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 3m
        labels:
          severity: warning
        annotations:
          summary: The {{ $labels.service }} on {{ $labels.server }} answers from an old copy of its database
          description: What a client is told depends on the server that it asks. Run `udebug` against each database server, and compare what `bos listhosts` gives for each.
          runbook_url: docs/alerts.md#afsdatabasediverged
      - alert: AFSProcessDown
        expr: |-
          (
            min by (cell, server, process) (afs_process_running) < 1
            unless on (cell, server) (afs_server_up == 0)
          ) or (
            min by (cell, server, process) (afs_process_running) < 1
            and on (cell, server, process) ALERTS{alertname="AFSProcessDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server, process) (last_over_time(afs_process_running[15m]))
            and on (cell, server, process) ALERTS{alertname="AFSProcessDown", severity="critical", alertstate="firing"}
            unless on (cell, server) afs_process_core_file
            unless on (cell, server) (ALERTS{alertname="AFSProcessDown", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 90s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.process }} is not running on {{ $labels.server }}"
          description: It was not disabled on purpose. Run `bos status {{ $labels.server }} {{ $labels.process }} -long`.
          runbook_url: docs/alerts.md#afsprocessdown
      - alert: AFSBlockedConnections
        expr: |-
          (
            max by (cell, server, service) (afs_rx_blocked_connections{service="fileserver"}) > 10
            unless on (cell, server, service) (afs_server_up == 0)
            unless on (cell, server) ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"}
            unless on (cell, server) ALERTS{alertname="AFSServerNotServing", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, service) (afs_rx_blocked_connections{service="fileserver"}) > 5
            and on (cell, server, service) ALERTS{alertname="AFSBlockedConnections", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, service) (max_over_time(afs_rx_blocked_connections{service="fileserver"}[30s])) > 5
            and on (cell, server, service) ALERTS{alertname="AFSBlockedConnections", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, service) (last_over_time(afs_rx_blocked_connections{service="fileserver"}[15m]))
            and on (cell, server, service) ALERTS{alertname="AFSBlockedConnections", severity="critical", alertstate="firing"}
            unless on (cell, server, service) afs_rx_blocked_connections{service="fileserver"}
            unless on (cell, server) (ALERTS{alertname="AFSBlockedConnections", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            max by (cell, server, service) (last_over_time(afs_rx_blocked_connections{service="fileserver"}[15m]))
            and on (cell, server, service) ALERTS{alertname="AFSBlockedConnections", severity="critical", alertstate="firing"}
            and on (cell, server) (afs_probe_success unless on (cell, server) (afs_server_serving == 1))
          )
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: '{{ $value | printf "%.0f" }} calls wait for a thread of the {{ $labels.service }} on {{ $labels.server }}'
          description: Clients hang while calls wait. `afs-exporter check` names the clients and the busiest volumes, and FileLog what the threads wait for.
          runbook_url: docs/alerts.md#afsblockedconnections
      - alert: AFSBlockedConnections
        expr: |-
          (
            max by (cell, server, service) (afs_rx_blocked_connections) > 0
            unless on (cell, server, service) (afs_server_up == 0)
            unless on (cell, server, service) label_replace((afs_server_serving == 0), "service", "fileserver", "", "")
            unless on (cell, server, service) ALERTS{alertname="AFSBlockedConnections", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, service) (afs_rx_blocked_connections) > 0
            and on (cell, server, service) ALERTS{alertname="AFSBlockedConnections", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, service) (max_over_time(afs_rx_blocked_connections[30s])) > 0
            and on (cell, server, service) ALERTS{alertname="AFSBlockedConnections", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, service) (last_over_time(afs_rx_blocked_connections[15m]))
            and on (cell, server, service) ALERTS{alertname="AFSBlockedConnections", severity="warning", alertstate="firing"}
            unless on (cell, server, service) afs_rx_blocked_connections
            unless on (cell, server) (ALERTS{alertname="AFSBlockedConnections", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: '{{ $value | printf "%.0f" }} calls wait for a thread of the {{ $labels.service }} on {{ $labels.server }}'
          description: Clients hang while calls wait. `afs-exporter check` names the clients and the busiest volumes, and FileLog what the threads wait for.
          runbook_url: docs/alerts.md#afsblockedconnections
      - alert: AFSServerNotServing
        expr: |-
          (
            min by (cell, server) (afs_server_serving) < 1
            unless on (cell) (afs_cell_reachable == 0)
            unless on (cell, server) ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"}
            unless on (cell, server) ALERTS{alertname="AFSBlockedConnections", severity="critical", alertstate="firing"}
            unless on (cell, server) (time() - afs_server_down_since_timestamp_seconds{service="fileserver"} > 75)
            unless on (cell) (max by (cell) (afs_server_up{service="ptserver"}) == 0)
            unless on (cell) (afs_cell_loss_ratio > 0.3)
          ) or (
            min by (cell, server) (afs_server_serving) < 1
            and on (cell, server) ALERTS{alertname="AFSServerNotServing", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server) (last_over_time(afs_server_serving[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerNotServing", severity="critical", alertstate="firing"}
            unless on (cell, server) afs_server_serving
            unless on (cell, server) (ALERTS{alertname="AFSServerNotServing", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 90s
        labels:
          severity: critical
        annotations:
          summary: The fileserver on {{ $labels.server }} fails half or more of its calls
          description: It is not plainly down, yet users hang. Read FileLog on the machine, and run `rxdebug {{ $labels.server }} 7000 -noconns`.
          runbook_url: docs/alerts.md#afsservernotserving
      - alert: AFSPartitionLost
        expr: |-
          (
            min by (cell, server, partition) (afs_partition_available) < 1
          ) or (
            min by (cell, server, partition) (last_over_time(afs_partition_available[15m]))
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionLost", severity="critical", alertstate="firing"}
            unless on (cell, server, partition) afs_partition_available
            unless on (cell, server) (ALERTS{alertname="AFSPartitionLost", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.server }} {{ $labels.partition }} serves none of its volumes"
          description: The VLDB sends clients there. Check that it is mounted, that FileLog shows it attached, and that `vos listaddrs -printuuid` gives the right machine.
          runbook_url: docs/alerts.md#afspartitionlost
      - alert: AFSCriticalVolumeDown
        expr: |-
          (
            min by (cell, volume) (afs_critical_volume_available) < 1
            unless on (cell, volume) (afs_critical_volume_failing_sites == 0)
          ) or (
            min by (cell, volume) (afs_critical_volume_available) < 1
            and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, volume) (last_over_time(afs_critical_volume_available[15m]))
            and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="critical", alertstate="firing"}
            unless on (cell, volume) afs_critical_volume_available
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: No site serves {{ $labels.volume }} to clients
          description: Clients reach all that is below it through this volume. `vos examine {{ $labels.volume }}` gives its sites.
          runbook_url: docs/alerts.md#afscriticalvolumedown
      - alert: AFSCriticalVolumeDown
        expr: |-
          (
            min by (cell, volume) ((afs_critical_volume_failing_sites <= bool 0)) < 1
            unless on (cell, volume) (afs_critical_volume_available == 0)
            unless on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, volume) ((afs_critical_volume_failing_sites <= bool 0)) < 1
            and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="warning", alertstate="firing"}
          ) or (
            min by (cell, volume) ((last_over_time(afs_critical_volume_failing_sites[15m]) <= bool 0))
            and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="warning", alertstate="firing"}
            unless on (cell, volume) (afs_critical_volume_failing_sites <= bool 0)
          ) or (
            min by (cell, volume) ((last_over_time(afs_critical_volume_failing_sites[15m]) <= bool 0))
            and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="warning", alertstate="firing"}
            and on (cell, volume) label_replace((afs_volume_probe_success == 0), "volume", "$1", "volume", "(.+)\\.(?:readonly|backup)")
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A site of {{ $labels.volume }} does not serve it
          description: Clients reach all that is below it through this volume. `vos examine {{ $labels.volume }}` gives its sites.
          runbook_url: docs/alerts.md#afscriticalvolumedown
      - alert: AFSServerSlow
        expr: |-
          (
            max by (cell, server) (afs_server_latency_seconds) >= 2
            unless on (cell, server) (afs_server_up{service="fileserver"} == 0)
            unless on (cell, server) (afs_server_serving == 0)
            unless on (cell, server) ALERTS{alertname="AFSBlockedConnections", severity="critical", alertstate="firing"}
            unless on (cell, server) (afs_server_loss_ratio > 0.1)
          ) or (
            max by (cell, server) (afs_server_latency_seconds) >= 1
            and on (cell, server) ALERTS{alertname="AFSServerSlow", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server) (last_over_time(afs_server_latency_seconds[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerSlow", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_server_latency_seconds
            unless on (cell, server) (ALERTS{alertname="AFSServerSlow", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            max by (cell, server) (last_over_time(afs_server_latency_seconds[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerSlow", severity="warning", alertstate="firing"}
            and on () (time() - (process_start_time_seconds and on (job, instance) afs_exporter_build_info) <= 180)
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: Calls to the fileserver on {{ $labels.server }} take {{ $value | humanizeDuration }}
          description: The time goes in the server, and not in a slow client. Look at its disks with iostat, and at its load.
          runbook_url: docs/alerts.md#afsserverslow
      - alert: AFSProcessRestarting
        expr: |-
          (
            max by (cell, server, process) ((changes(afs_process_starts_total[30m]) and afs_process_starts_total)) >= 3
            unless on (cell, server) (afs_server_up == 0)
            unless on (cell, server, process) ALERTS{alertname="AFSProcessDown", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, process) ((changes(afs_process_starts_total[30m]) and afs_process_starts_total)) >= 1
            and on (cell, server, process) ALERTS{alertname="AFSProcessRestarting", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, process) ((changes(afs_process_starts_total[30m]) and last_over_time(afs_process_starts_total[15m])))
            and on (cell, server, process) ALERTS{alertname="AFSProcessRestarting", severity="warning", alertstate="firing"}
            unless on (cell, server, process) (changes(afs_process_starts_total[30m]) and afs_process_starts_total)
            unless on (cell, server) (ALERTS{alertname="AFSProcessRestarting", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.process }} on {{ $labels.server }} has restarted {{ $value | printf "%.0f" }} times in 30 minutes'
          description: It is probably crashing. Run `bos status {{ $labels.server }} {{ $labels.process }} -long`.
          runbook_url: docs/alerts.md#afsprocessrestarting
  - name: afs-space
    interval: 10s
    rules:
      - alert: AFSPartitionFull
        expr: |-
          (
            max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= 0.95
          ) or (
            max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= 0.93
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, partition) ((last_over_time(afs_partition_size_bytes[15m]) - last_over_time(afs_partition_free_bytes[15m])) / last_over_time(afs_partition_size_bytes[15m]))
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="critical", alertstate="firing"}
            unless on (cell, server, partition) (afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes
            unless on (cell, server) (ALERTS{alertname="AFSPartitionFull", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.server }} {{ $labels.partition }} is {{ $value | humanizePercentage }} full"
          description: When it is full, writes to all its volumes fail. `afs-exporter check` lists the largest, and vos move lines that make room.
          runbook_url: docs/alerts.md#afspartitionfull
      - alert: AFSPartitionFull
        expr: |-
          (
            max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= 0.9
            unless on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= 0.88
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition) ((last_over_time(afs_partition_size_bytes[15m]) - last_over_time(afs_partition_free_bytes[15m])) / last_over_time(afs_partition_size_bytes[15m]))
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="warning", alertstate="firing"}
            unless on (cell, server, partition) (afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes
            unless on (cell, server) (ALERTS{alertname="AFSPartitionFull", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.server }} {{ $labels.partition }} is {{ $value | humanizePercentage }} full"
          description: When it is full, writes to all its volumes fail. `afs-exporter check` lists the largest, and vos move lines that make room.
          runbook_url: docs/alerts.md#afspartitionfull
      - alert: AFSPartitionFillingUp
        expr: |-
          (
            min by (cell, server, partition) (afs_partition_free_bytes / (afs_partition_growth_bytes_per_second > 0)) < 14400
            unless on (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes < 0.6)
            unless on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server, partition) (afs_partition_free_bytes / (afs_partition_growth_bytes_per_second > 0)) < 21600
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFillingUp", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server, partition) (last_over_time(afs_partition_free_bytes[15m]) / (last_over_time(afs_partition_growth_bytes_per_second[15m]) > 0))
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFillingUp", severity="critical", alertstate="firing"}
            unless on (cell, server, partition) afs_partition_growth_bytes_per_second
            unless on (cell, server) (ALERTS{alertname="AFSPartitionFillingUp", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.server }} {{ $labels.partition }} will be full in {{ $value | humanizeDuration }}"
          description: It has been growing steadily. `afs-exporter check` names the volumes that grow fastest.
          runbook_url: docs/alerts.md#afspartitionfillingup
      - alert: AFSPartitionFillingUp
        expr: |-
          (
            min by (cell, server, partition) (afs_partition_free_bytes / (afs_partition_growth_bytes_per_second > 0)) < 86400
            unless on (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes < 0.6)
            unless on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="critical", alertstate="firing"}
            unless on (cell, server, partition) ALERTS{alertname="AFSPartitionFillingUp", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server, partition) (afs_partition_free_bytes / (afs_partition_growth_bytes_per_second > 0)) < 129600
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFillingUp", severity="warning", alertstate="firing"}
          ) or (
            min by (cell, server, partition) (last_over_time(afs_partition_free_bytes[15m]) / (last_over_time(afs_partition_growth_bytes_per_second[15m]) > 0))
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFillingUp", severity="warning", alertstate="firing"}
            unless on (cell, server, partition) afs_partition_growth_bytes_per_second
            unless on (cell, server) (ALERTS{alertname="AFSPartitionFillingUp", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.server }} {{ $labels.partition }} will be full in {{ $value | humanizeDuration }}"
          description: It has been growing steadily. `afs-exporter check` names the volumes that grow fastest.
          runbook_url: docs/alerts.md#afspartitionfillingup
      - alert: AFSVolumeHot
        expr: |-
          (
            max by (cell, server, partition, volume) ((afs_volume_accesses_today{volume!~"root\\.afs|root\\.afs\\.readonly|root\\.cell|root\\.cell\\.readonly"} or afs_omitted_volume_accesses_today{volume!~"root\\.afs|root\\.afs\\.readonly|root\\.cell|root\\.cell\\.readonly"})) > 100000
          ) or (
            max by (cell, server, partition, volume) ((afs_volume_accesses_today{volume!~"root\\.afs|root\\.afs\\.readonly|root\\.cell|root\\.cell\\.readonly"} or afs_omitted_volume_accesses_today{volume!~"root\\.afs|root\\.afs\\.readonly|root\\.cell|root\\.cell\\.readonly"})) > 90000
            and on (cell, server, partition, volume) ALERTS{alertname="AFSVolumeHot", severity="info", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume) ((last_over_time(afs_volume_accesses_today{volume!~"root\\.afs|root\\.afs\\.readonly|root\\.cell|root\\.cell\\.readonly"}[15m]) or last_over_time(afs_omitted_volume_accesses_today{volume!~"root\\.afs|root\\.afs\\.readonly|root\\.cell|root\\.cell\\.readonly"}[15m])))
            and on (cell, server, partition, volume) ALERTS{alertname="AFSVolumeHot", severity="info", alertstate="firing"}
            unless on (cell, server, partition) afs_partition_volumes{state="online"}
            unless on (cell, server) (ALERTS{alertname="AFSVolumeHot", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 5m
        labels:
          severity: info
        annotations:
          summary: '{{ $labels.volume }} has had {{ $value | printf "%.0f" }} accesses today'
          description: One hot volume is the usual cause of blocked connections on {{ $labels.server }}. `vos examine {{ $labels.volume }} -extended` shows whether it is read or written.
          runbook_url: docs/alerts.md#afsvolumehot
      - alert: AFSVolumeQuotaFull
        expr: |-
          (
            max by (cell, server, partition, volume) ((afs_volume_used_bytes{kind="rw"} / afs_volume_quota_bytes{kind="rw"} or afs_omitted_volume_quota_ratio{kind="rw"})) >= 0.95
          ) or (
            max by (cell, server, partition, volume) ((afs_volume_used_bytes{kind="rw"} / afs_volume_quota_bytes{kind="rw"} or afs_omitted_volume_quota_ratio{kind="rw"})) >= 0.93
            and on (cell, server, partition, volume) ALERTS{alertname="AFSVolumeQuotaFull", severity="info", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume) ((last_over_time(afs_volume_used_bytes{kind="rw"}[15m]) / last_over_time(afs_volume_quota_bytes{kind="rw"}[15m]) or last_over_time(afs_omitted_volume_quota_ratio{kind="rw"}[15m])))
            and on (cell, server, partition, volume) ALERTS{alertname="AFSVolumeQuotaFull", severity="info", alertstate="firing"}
            unless on (cell, server, partition) afs_partition_volumes{state="online"}
            unless on (cell, server) (ALERTS{alertname="AFSVolumeQuotaFull", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 15m
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.volume }} has used {{ $value | humanizePercentage }} of its quota"
          description: At 100% its writes fail. Raise the quota with `vos setfields -id {{ $labels.volume }} -maxquota KILOBYTES`, or have files removed.
          runbook_url: docs/alerts.md#afsvolumequotafull
      - record: partition:afs_committed:ratio
        expr: max by (cell, server, partition) (afs_partition_committed_bytes) / max by (cell, server, partition) (afs_partition_size_bytes)
      - alert: AFSPartitionOvercommitted
        expr: |-
          (
            max by (cell, server, partition) (partition:afs_committed:ratio) > 1.2
          ) or (
            max by (cell, server, partition) (partition:afs_committed:ratio) > 1.18
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionOvercommitted", severity="info", alertstate="firing"}
          ) or (
            max by (cell, server, partition) (last_over_time(partition:afs_committed:ratio[15m]))
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionOvercommitted", severity="info", alertstate="firing"}
            unless on (cell, server, partition) partition:afs_committed:ratio
            unless on (cell, server) (ALERTS{alertname="AFSPartitionOvercommitted", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 15m
        labels:
          severity: info
        annotations:
          summary: Quotas on {{ $labels.server }} {{ $labels.partition }} add up to {{ $value | humanizePercentage }} of its size
          description: It fills before its volumes reach their quotas. Put new volumes where `afs-exporter volspot` says.
          runbook_url: docs/alerts.md#afspartitionovercommitted
  - name: afs-monitoring
    interval: 10s
    rules:
      - alert: AFSPacketLoss
        expr: |-
          (
            max by (cell, server) (max by (cell, server) (afs_cell_loss_ratio or label_replace((max by (cell, server) (afs_server_loss_ratio or label_replace(afs_server_resend_ratio, "second", "1", "", "")) unless on (cell) (afs_cell_loss_ratio > 0.025)), "second", "1", "", ""))) > 0.05
            unless on (cell, server) (afs_server_up{service="fileserver"} == 0)
            unless on (cell, server) (afs_server_serving == 0)
          ) or (
            max by (cell, server) (max by (cell, server) (afs_cell_loss_ratio or label_replace((max by (cell, server) (afs_server_loss_ratio or label_replace(afs_server_resend_ratio, "second", "1", "", "")) unless on (cell) (afs_cell_loss_ratio > 0.025)), "second", "1", "", ""))) > 0.025
            and on (cell, server) ALERTS{alertname="AFSPacketLoss", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server) (max by (cell, server) (last_over_time(afs_cell_loss_ratio[15m]) or label_replace((max by (cell, server) (last_over_time(afs_server_loss_ratio[15m]) or label_replace(last_over_time(afs_server_resend_ratio[15m]), "second", "1", "", "")) unless on (cell) (last_over_time(afs_cell_loss_ratio[15m]) > 0.025)), "second", "1", "", "")))
            and on (cell, server) ALERTS{alertname="AFSPacketLoss", severity="warning", alertstate="firing"}
            unless on (cell, server) max by (cell, server) (afs_cell_loss_ratio or label_replace(afs_server_loss_ratio, "second", "1", "", ""))
            unless on (cell, server) (ALERTS{alertname="AFSPacketLoss", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 150s
        labels:
          severity: warning
        annotations:
          summary: '{{ $value | humanizePercentage }} of packets are lost on the link of {{ or $labels.server "the exporter" }}'
          description: Rx slows to a crawl under loss. Look at the errors of that interface and of its switch port.
          runbook_url: docs/alerts.md#afspacketloss
      - alert: AFSDNSFailing
        expr: |-
          (
            min by (cell) (afs_server_resolved) < 1
          ) or (
            min by (cell) (last_over_time(afs_server_resolved[15m]))
            and on (cell) ALERTS{alertname="AFSDNSFailing", severity="warning", alertstate="firing"}
            unless on (cell) afs_server_resolved
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: DNS gives no address for servers of {{ $labels.cell }}
          description: They are not watched until it does. Check the exporter's resolver, and the names in its configuration.
          runbook_url: docs/alerts.md#afsdnsfailing
      - alert: AFSCallbackSpaceExhausted
        expr: |-
          (
            max by (cell, server) (afs_callback_evictions_total - min_over_time(afs_callback_evictions_total[30m])) > 0
          ) or (
            max by (cell, server) (last_over_time(afs_callback_evictions_total[15m]) - min_over_time(afs_callback_evictions_total[30m]))
            and on (cell, server) ALERTS{alertname="AFSCallbackSpaceExhausted", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_callback_evictions_total - min_over_time(afs_callback_evictions_total[30m])
            unless on (cell, server) (ALERTS{alertname="AFSCallbackSpaceExhausted", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.server }} ran out of callback space {{ $value | printf "%.0f" }} times in 30 minutes'
          description: It breaks clients' callbacks to make room, and they fetch everything again. Compare `xstat_fs_test {{ $labels.server }} -collID 3 -onceonly` with the file server's -cb.
          runbook_url: docs/alerts.md#afscallbackspaceexhausted
      - alert: AFSClockSkew
        expr: |-
          (
            max by (cell, server) (abs(afs_db_clock_skew_seconds)) > 5
          ) or (
            max by (cell, server) (abs(afs_db_clock_skew_seconds)) > 2.5
            and on (cell, server) ALERTS{alertname="AFSClockSkew", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server) (abs(last_over_time(afs_db_clock_skew_seconds[15m])))
            and on (cell, server) ALERTS{alertname="AFSClockSkew", severity="warning", alertstate="firing"}
            unless on (cell, server) abs(afs_db_clock_skew_seconds)
            unless on (cell, server) (ALERTS{alertname="AFSClockSkew", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The clock of {{ $labels.server }} is {{ $value | humanizeDuration }} from the exporter's
          description: Database servers lose quorum when they are 10 seconds apart. Run `udebug {{ $labels.server }} 7003`, and check NTP on both machines.
          runbook_url: docs/alerts.md#afsclockskew
      - alert: AFSCollectorFailing
        expr: |-
          (
            min by (cell, server, collector) (afs_collector_success) < 1
            unless on (cell, server) (afs_server_up{service=~"fileserver|vlserver|ptserver|volserver"} == 0)
            unless on (cell, server, collector) label_replace((afs_server_up{service="bosserver"} == 0), "collector", "bos", "", "")
            unless on (cell, server) (max by (cell) (afs_server_up{service="vlserver"}) == 0)
            unless on (cell, server) (afs_db_quorum{service="vlserver"} == 0)
            unless on (cell, server) (afs_rx_blocked_connections > 0)
            unless on (cell, server) (afs_server_serving == 0)
            unless on (cell, server) (afs_partition_available == 0)
            unless on (cell, server) (afs_server_resolved == 0)
            unless on (cell, server) (min by (cell) (afs_server_resolved) == 0)
            unless on (cell) (afs_cell_loss_ratio > 0.1)
          ) or (
            min by (cell, server, collector) (afs_collector_success) < 1
            and on (cell, server, collector) ALERTS{alertname="AFSCollectorFailing", severity="warning", alertstate="firing"}
          ) or (
            min by (cell, server, collector) (last_over_time(afs_collector_success[15m]))
            and on (cell, server, collector) ALERTS{alertname="AFSCollectorFailing", severity="warning", alertstate="firing"}
            unless on (cell, server, collector) (afs_collector_success unless on (cell, server, collector) ((last_over_time(afs_collector_success[15m]) == 0) unless on (cell, server, collector, shard) afs_collector_success))
            unless on (cell, collector) afs_collector_disabled
            unless on (cell, server) (ALERTS{alertname="AFSCollectorFailing", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The {{ $labels.collector }} collector is failing on {{ or $labels.server $labels.cell }}
          description: What it watches is unknown. `afs-exporter doctor` shows the error and the command to try by hand.
          runbook_url: docs/alerts.md#afscollectorfailing
      - alert: AFSNotificationsFailing
        expr: |-
          (
            max by (receiver) (afs_exporter_receiver_failing) > 0
          ) or (
            max by (receiver) (last_over_time(afs_exporter_receiver_failing[15m]))
            and on (receiver) ALERTS{alertname="AFSNotificationsFailing", severity="warning", alertstate="firing"}
            unless on () afs_exporter_build_info
          ) or (
            max by (receiver) (last_over_time(afs_exporter_receiver_failing[15m]))
            and on (receiver) ALERTS{alertname="AFSNotificationsFailing", severity="warning", alertstate="firing"}
            and on () (time() - (process_start_time_seconds and on (job, instance) afs_exporter_build_info) <= 60)
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Notifications to {{ $labels.receiver }} are failing
          description: Pages may not arrive. Run `afs-exporter doctor --send-test`.
          runbook_url: docs/alerts.md#afsnotificationsfailing
      - alert: AFSExporterDown
        expr: |-
          max by (instance) (label_replace(
            max by (address) (label_replace(
              (up == 0 and on (job, instance) (up{job=~"afs|(.*[-_/])?afs[-_]exporter([-_][0-9]+)?"} or up{instance=~"[^/]*:17000(/.*)?"} or last_over_time(afs_exporter_build_info[1d]))),
              "address", "$1", "instance", "([^/]*).*"
            )),
            "instance", "$1", "address", "(.*)"
          )) or (
            absent(afs_collector_success)
            unless on () (up == 0 and on (job, instance) (up{job=~"afs|(.*[-_/])?afs[-_]exporter([-_][0-9]+)?"} or up{instance=~"[^/]*:17000(/.*)?"} or last_over_time(afs_exporter_build_info[1d])))
          )
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: Prometheus gets nothing from afs-exporter {{ $labels.instance }}
          description: The cell is not being watched. Run `systemctl status afs-exporter`.
          runbook_url: docs/alerts.md#afsexporterdown
      - alert: AFSDataStale
        expr: |-
          time() - max by (cell) (afs_collector_last_success_timestamp_seconds unless afs_collector_success == 0)
          > 300 + 2 * min by (cell) (afs_collector_interval_seconds)
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The newest reading of {{ $labels.cell }} is {{ $value | humanizeDuration }} old
          description: Prometheus is being served an old file, so no other alert can be trusted. Check the cron job.
          runbook_url: docs/alerts.md#afsdatastale
  - name: afs-volumes
    interval: 10s
    rules:
      - alert: AFSVolumeUnavailable
        expr: |-
          (
            max by (cell, server, partition, volume, id, reason) (afs_volume_unavailable) > 0
            unless on (cell, server) (afs_server_up{service=~"fileserver|volserver"} == 0)
            unless on (cell, server, partition) (afs_partition_available == 0)
            unless on (cell, server, partition, id) afs_vldb_problem{reason=~"orphan|stray"}
            unless on (cell, id) afs_transaction_start_timestamp_seconds
          ) or (
            max by (cell, server, partition, volume, id, reason) (afs_volume_unavailable) > 0
            and on (cell, server, partition, volume, id, reason) ALERTS{alertname="AFSVolumeUnavailable", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume, id, reason) (last_over_time(afs_volume_unavailable[15m]))
            and on (cell, server, partition, volume, id, reason) ALERTS{alertname="AFSVolumeUnavailable", severity="warning", alertstate="firing"}
            unless on (cell, server, partition) afs_partition_volumes{state="online"}
            unless on (cell, server) (ALERTS{alertname="AFSVolumeUnavailable", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            max by (cell, server, partition, volume, id, reason) (last_over_time(afs_volume_unavailable[15m]))
            and on (cell, server, partition, volume, id, reason) ALERTS{alertname="AFSVolumeUnavailable", severity="warning", alertstate="firing"}
            and on (cell, server, partition) (afs_partition_volumes{state="busy"} > 0)
            and on () (time() - (process_start_time_seconds and on (job, instance) afs_exporter_build_info) <= 900)
          )
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ or $labels.volume $labels.id }} on {{ $labels.server }} {{ $labels.partition }} is unavailable: {{ $labels.reason }}"
          description: Clients cannot use it there, and no transaction explains why. Run `vos examine {{ $labels.id }}`.
          runbook_url: docs/alerts.md#afsvolumeunavailable
      - alert: AFSTransactionStuck
        expr: |-
          (
            max by (cell, server, partition, volume, id, procedure) (time() - afs_transaction_progress_timestamp_seconds) > 300
            unless on (cell, server) (afs_server_up{service=~"fileserver|volserver"} == 0)
            unless on (cell, server, id, procedure) ALERTS{alertname="AFSTransactionStuck", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume, id, procedure) (time() - afs_transaction_progress_timestamp_seconds) > 300
            and on (cell, server, partition, volume, id, procedure) ALERTS{alertname="AFSTransactionStuck", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume, id, procedure) (time() - last_over_time(afs_transaction_progress_timestamp_seconds[15m]))
            and on (cell, server, partition, volume, id, procedure) ALERTS{alertname="AFSTransactionStuck", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_transactions
            unless on (cell, server) (ALERTS{alertname="AFSTransactionStuck", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            max by (cell, server, partition, volume, id, procedure) (time() - last_over_time(afs_transaction_progress_timestamp_seconds[15m]))
            and on (cell, server, partition, volume, id, procedure) ALERTS{alertname="AFSTransactionStuck", severity="warning", alertstate="firing"}
            and on (cell, server, id, procedure) afs_transaction_start_timestamp_seconds
            and on () (time() - (process_start_time_seconds and on (job, instance) afs_exporter_build_info) <= 360)
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.procedure }} of {{ or $labels.volume $labels.id }} on {{ $labels.server }} has made no progress for {{ $value | humanizeDuration }}"
          description: The volume stays busy while the transaction is open. Run `vos status {{ $labels.server }}`.
          runbook_url: docs/alerts.md#afstransactionstuck
      - alert: AFSVolumeLocked
        expr: |-
          (
            max by (cell, volume, operation) (time() - afs_volume_locked_since_timestamp_seconds) >= 1200
            unless on (cell, volume) label_replace(afs_transaction_start_timestamp_seconds, "volume", "$1", "volume", "(.+)\\.(?:readonly|backup)")
          ) or (
            max by (cell, volume, operation) (time() - afs_volume_locked_since_timestamp_seconds) >= 1200
            and on (cell, volume, operation) ALERTS{alertname="AFSVolumeLocked", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, volume, operation) (time() - last_over_time(afs_volume_locked_since_timestamp_seconds[15m]))
            and on (cell, volume, operation) ALERTS{alertname="AFSVolumeLocked", severity="warning", alertstate="firing"}
            unless on (cell) afs_vldb_entries
          )
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.volume }} has been locked for {{ $value | humanizeDuration }} ({{ $labels.operation }})"
          description: It cannot be backed up, moved or released. If no vos is at work on it, run `vos unlock -id {{ $labels.volume }}`.
          runbook_url: docs/alerts.md#afsvolumelocked
      - alert: AFSReleaseIncomplete
        expr: |-
          (
            max by (cell, server, partition, volume, reason) (afs_vldb_problem{reason=~"not_released|old_release"}) > 0
            unless on (cell, server) (afs_server_up{service=~"fileserver|volserver"} == 0)
            unless on (cell, server, partition) (afs_partition_available == 0)
          ) or (
            max by (cell, server, partition, volume, reason) (afs_vldb_problem{reason=~"not_released|old_release"}) > 0
            and on (cell, server, partition, volume, reason) ALERTS{alertname="AFSReleaseIncomplete", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume, reason) (last_over_time(afs_vldb_problem{reason=~"not_released|old_release"}[15m]))
            and on (cell, server, partition, volume, reason) ALERTS{alertname="AFSReleaseIncomplete", severity="warning", alertstate="firing"}
            unless on (cell) afs_vldb_problems{reason="not_released"}
            unless on (cell, server) (ALERTS{alertname="AFSReleaseIncomplete", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The replica of {{ $labels.volume }} on {{ $labels.server }} {{ $labels.partition }} is marked {{ $labels.reason }}
          description: Clients do not use that site. `afs-exporter check` says whether a release is safe.
          runbook_url: docs/alerts.md#afsreleaseincomplete
      - alert: AFSVLDBInconsistent
        expr: |-
          (
            max by (cell, server, partition, volume, id, reason) (afs_vldb_problem{reason=~"missing|orphan|stray|duplicate|name_mismatch|replica_beside_parent"}) > 0
            unless on (cell, server) (afs_server_up{service=~"fileserver|volserver"} == 0)
            unless on (cell, server) (afs_partition_available == 0)
          ) or (
            max by (cell, server, partition, volume, id, reason) (afs_vldb_problem{reason=~"missing|orphan|stray|duplicate|name_mismatch|replica_beside_parent"}) > 0
            and on (cell, server, partition, volume, id, reason) ALERTS{alertname="AFSVLDBInconsistent", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume, id, reason) (last_over_time(afs_vldb_problem{reason=~"missing|orphan|stray|duplicate|name_mismatch|replica_beside_parent"}[15m]))
            and on (cell, server, partition, volume, id, reason) ALERTS{alertname="AFSVLDBInconsistent", severity="warning", alertstate="firing"}
            unless on (cell, server) (afs_vldb_audited == 1)
            unless on (cell, server) (ALERTS{alertname="AFSVLDBInconsistent", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The VLDB and {{ $labels.server }} {{ $labels.partition }} disagree on {{ $labels.volume }}: {{ $labels.reason }}"
          description: It held on two readings of both. Run `vos examine {{ $labels.id }}` and `vos listvol {{ $labels.server }} {{ $labels.partition }} -fast`.
          runbook_url: docs/alerts.md#afsvldbinconsistent
      - alert: AFSBackupOverdue
        expr: |-
          (
            max by (cell, set, volume) (afs_backup_overdue) > 0
          ) or (
            max by (cell, set, volume) (last_over_time(afs_backup_overdue[15m]))
            and on (cell, set, volume) ALERTS{alertname="AFSBackupOverdue", severity="warning", alertstate="firing"}
            unless on (cell, set) ((afs_backup_unknown_volumes == 0) unless on (cell, set) (last_over_time(afs_backup_unknown_volumes[15m]) unless on (cell, set, shard) (afs_backup_unknown_volumes == 0)))
          )
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.volume }} has no recent backup (set {{ $labels.set }})"
          description: Its backup clone is missing or older than the set's max_age. Run `vos backup -id {{ $labels.volume }}`.
          runbook_url: docs/alerts.md#afsbackupoverdue
      - alert: AFSReplicaStale
        expr: |-
          (
            max by (cell, volume) (time() - afs_volume_unreleased_since_timestamp_seconds) >= 86400
          ) or (
            max by (cell, volume) (time() - last_over_time(afs_volume_unreleased_since_timestamp_seconds[15m]))
            and on (cell, volume) ALERTS{alertname="AFSReplicaStale", severity="info", alertstate="firing"}
            unless on (cell) (afs_volumes_unreleased unless on (cell) (last_over_time(afs_volumes_unreleased[15m]) unless on (cell, shard) afs_volumes_unreleased))
          )
        for: 0s
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.volume }} has had unreleased changes for {{ $value | humanizeDuration }}"
          description: Clients read other contents than its owner sees. Ask the owner whether the changes are ready to be released.
          runbook_url: docs/alerts.md#afsreplicastale
      - alert: AFSPolicyViolation
        expr: |-
          (
            max by (cell, server, partition, volume, class, reason) (afs_policy_violation) > 0
          ) or (
            max by (cell, server, partition, volume, class, reason) (last_over_time(afs_policy_violation[15m]))
            and on (cell, server, partition, volume, class, reason) ALERTS{alertname="AFSPolicyViolation", severity="info", alertstate="firing"}
            unless on (cell) afs_policy_unknown_hosts
            unless on (cell, server) (ALERTS{alertname="AFSPolicyViolation", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 15m
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.volume }} on {{ $labels.server }} {{ $labels.partition }} breaks the space policy: {{ $labels.reason }}"
          description: With the exporter's `--config.file`, `afs-exporter volspot {{ $labels.volume }}` lists the sites that the policy allows.
          runbook_url: docs/alerts.md#afspolicyviolation
  - name: afs-recordings
    rules:
      - record: partition:afs_used:ratio
        expr: max by (cell, server, partition) (1 - afs_partition_free_bytes / afs_partition_size_bytes)
      - record: partition:afs_until_full:seconds
        expr: min by (cell, server, partition) (afs_partition_free_bytes / (afs_partition_growth_bytes_per_second > 0))
      - record: partition:afs_accesses:rate20m
        expr: max by (cell, server, partition) (rate(afs_partition_accesses_total[20m]))
