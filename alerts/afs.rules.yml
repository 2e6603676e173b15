# Made by `afs-exporter rules`. Set thresholds in the configuration, and make it again.
# Each runbook_url names a page of the package. Set alerting.external_url to make them links.
groups:
  - name: afs-cell
    interval: 10s
    rules:
      - alert: AFSCellUnreachable
        expr: |-
          (
            min by (cell) (afs_cell_reachable) < 1
            unless on (cell) afs_place_state{place="link", state=~"affected|unused"}
            and on (cell) count_over_time((min by (cell) (afs_cell_reachable) < 1 unless on (cell) afs_place_state{place="link", state=~"affected|unused"})[185s:10s]) > 6
            unless on (cell) ALERTS{alertname="AFSCellUnreachable", severity="critical", alertstate="firing"}
          ) or (
            min by (cell) (afs_cell_reachable) < 1
            and on (cell) ALERTS{alertname="AFSCellUnreachable", severity="critical", alertstate="firing"}
          ) or (
            min by (cell) (last_over_time(afs_cell_reachable[15m]))
            and on (cell) ALERTS{alertname="AFSCellUnreachable", severity="critical", alertstate="firing"}
            unless on (cell) afs_cell_reachable
            unless on (cell) afs_collector_disabled{collector="rxdebug"}
          ) or (
            (min by (cell) (last_over_time(afs_cell_reachable[15m])) and on (cell) ALERTS{alertname="AFSCellUnreachable", severity="critical", alertstate="firing"} or max by (cell) (ALERTS{alertname="AFSCellUnreachable", severity="critical", alertstate="firing"}))
            and on (cell) afs_place_state{place="link", state=~"failing|affected|recovering"}
          )
        for: 0s
        labels:
          severity: critical
        annotations:
          summary: The exporter reaches no server of {{ $labels.cell }}
          description: "Either the exporter's own network is down, or the whole cell is.{{ with query (printf `max by (cell) (afs_volumes_out_of_reach{cell=%q, server=%q, partition=%q})` (or $labels.cell \"\") (or $labels.server \"\") (or $labels.partition \"\")) | sortByLabel \"cell\" }} Volumes out of reach: {{ first . | value | printf \"%.0f\" }}.{{ end }} Try AFS on another machine. If it works there, check the exporter's routes and firewall."
          runbook_url: docs/alerts.md#afscellunreachable
      - alert: AFSVLDBDamaged
        expr: |-
          (
            max by (cell) (afs_place_state{place="databases", cause=~"entries_lost|root_not_found"}) > 0
            unless on (cell) afs_place_state{place="databases", state=~"affected|unused"}
            and on (cell) count_over_time((max by (cell) (afs_place_state{place="databases", cause=~"entries_lost|root_not_found"}) > 0 unless on (cell) afs_place_state{place="databases", state=~"affected|unused"})[92500ms:5s]) > 6
            unless on (cell) ALERTS{alertname="AFSVLDBDamaged", severity="critical", alertstate="firing"}
          ) or (
            max by (cell) (afs_place_state{place="databases", cause=~"entries_lost|root_not_found"}) > 0
            and on (cell) ALERTS{alertname="AFSVLDBDamaged", severity="critical", alertstate="firing"}
          ) or (
            max by (cell) (last_over_time(afs_place_state{place="databases", cause=~"entries_lost|root_not_found"}[15m]))
            and on (cell) ALERTS{alertname="AFSVLDBDamaged", severity="critical", alertstate="firing"}
            unless on (cell) afs_place_state{place="databases"}
            unless on (cell) afs_collector_disabled{collector="probe"}
          ) or (
            (max by (cell) (last_over_time(afs_place_state{place="databases", cause=~"entries_lost|root_not_found"}[15m])) and on (cell) ALERTS{alertname="AFSVLDBDamaged", severity="critical", alertstate="firing"} or max by (cell) (ALERTS{alertname="AFSVLDBDamaged", severity="critical", alertstate="firing"}))
            and on (cell) afs_place_state{place="databases", state=~"failing|affected|recovering"}
          )
        for: 0s
        labels:
          severity: critical
        annotations:
          summary: The VLDB of {{ $labels.cell }} {{ with or (query (printf `max by (cause) (afs_place_state{place="databases", cause=~"entries_lost|root_not_found", cell=%q})` (or $labels.cell "")) | sortByLabel "cause") (query (printf `max by (cause) (last_over_time(afs_place_state{place="databases", cause=~"entries_lost|root_not_found", cell=%q}[5m]))` (or $labels.cell "")) | sortByLabel "cause") }}{{ with first . | label "cause" }}{{ if eq . "entries_lost" }}is empty, or has lost its entries{{ end }}{{ if eq . "root_not_found" }}lists a critical volume that its lookups do not find{{ end }}{{ end }}{{ else }}has yet to recover{{ end }}
          description: The database file is damaged, or was replaced. If a lookup does not find a volume, only the clients that have cached its site can reach it.
          runbook_url: docs/alerts.md#afsvldbdamaged
      - alert: AFSVLDBDamaged
        expr: |-
          (
            max by (cell) (afs_place_state{place="databases", cause="listing_differs"}) > 0
            unless on (cell) afs_place_state{place="databases", state=~"affected|unused"}
            and on (cell) count_over_time((max by (cell) (afs_place_state{place="databases", cause="listing_differs"}) > 0 unless on (cell) afs_place_state{place="databases", state=~"affected|unused"})[365s:10s]) > 12
            unless on (cell) ALERTS{alertname="AFSVLDBDamaged", severity="critical", alertstate="firing"}
            unless on (cell) ALERTS{alertname="AFSVLDBDamaged", severity="critical", alertstate="firing"}
          ) or (
            max by (cell) (afs_place_state{place="databases", cause="listing_differs"}) > 0
            and on (cell) ALERTS{alertname="AFSVLDBDamaged", severity="warning", alertstate="firing"}
          ) or (
            max by (cell) (last_over_time(afs_place_state{place="databases", cause="listing_differs"}[15m]))
            and on (cell) ALERTS{alertname="AFSVLDBDamaged", severity="warning", alertstate="firing"}
            unless on (cell) afs_place_state{place="databases"}
            unless on (cell) afs_collector_disabled{collector="probe"}
          ) or (
            (max by (cell) (last_over_time(afs_place_state{place="databases", cause="listing_differs"}[15m])) and on (cell) ALERTS{alertname="AFSVLDBDamaged", severity="warning", alertstate="firing"} or max by (cell) (ALERTS{alertname="AFSVLDBDamaged", severity="warning", alertstate="firing"}))
            and on (cell) afs_place_state{place="databases", state=~"failing|affected|recovering|suspect"}
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: The listing of the VLDB of {{ $labels.cell }} disagrees with its lookups, or with the disks
          description: The database file is damaged, or was replaced. If a lookup does not find a volume, only the clients that have cached its site can reach it.
          runbook_url: docs/alerts.md#afsvldbdamaged
      - alert: AFSQuorumLost
        expr: |-
          (
            min by (cell, service) (afs_db_quorum) < 1
            unless on (cell) afs_place_state{place="quorum", state=~"affected|unused"}
            unless on (cell) ALERTS{alertname="AFSQuorumLost", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, service) (afs_db_quorum) < 1
            and on (cell, service) ALERTS{alertname="AFSQuorumLost", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, service) (last_over_time(afs_db_quorum[15m]))
            and on (cell, service) ALERTS{alertname="AFSQuorumLost", severity="critical", alertstate="firing"}
            unless on (cell, service) afs_db_quorum
            unless on (cell) afs_collector_disabled{collector="udebug"}
          ) or (
            (min by (cell, service) (last_over_time(afs_db_quorum[15m])) and on (cell, service) ALERTS{alertname="AFSQuorumLost", severity="critical", alertstate="firing"} or max by (cell, service) (ALERTS{alertname="AFSQuorumLost", severity="critical", alertstate="firing"}))
            and on (cell) afs_place_state{place="quorum", state=~"failing|affected|recovering"}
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
            unless on (cell) afs_collector_disabled{collector="udebug"}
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
            unless on (cell) afs_place_state{place="quorum", state=~"failing|affected|unused"}
            unless on (cell, server, service) ALERTS{alertname="AFSDatabaseDiverged", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server, service) (afs_db_current) < 1
            and on (cell, server, service) ALERTS{alertname="AFSDatabaseDiverged", severity="warning", alertstate="firing"}
          ) or (
            min by (cell, server, service) (last_over_time(afs_db_current[15m]))
            and on (cell, server, service) ALERTS{alertname="AFSDatabaseDiverged", severity="warning", alertstate="firing"}
            unless on (cell, server, service) afs_db_current
            unless on (cell) afs_collector_disabled{collector="udebug"}
            unless on (cell, server) (ALERTS{alertname="AFSDatabaseDiverged", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 3m
        labels:
          severity: warning
        annotations:
          summary: The {{ $labels.service }} on {{ $labels.server }} answers from an old copy of its database
          description: What a client is told depends on the server that it asks. Run `udebug` against each database server, and compare what `bos listhosts` gives for each.
          runbook_url: docs/alerts.md#afsdatabasediverged
      - alert: AFSCriticalVolumeDown
        expr: |-
          (
            min by (cell, volume) (afs_critical_volume_available) < 1
            unless on (cell, volume) afs_place_state{place="critical_volume", state=~"affected|unused"}
            and on (cell, volume) count_over_time((min by (cell, volume) (afs_critical_volume_available) < 1 unless on (cell, volume) afs_place_state{place="critical_volume", state=~"affected|unused"})[185s:10s]) > 6
            unless on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, volume) (afs_critical_volume_available) < 1
            and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, volume) (last_over_time(afs_critical_volume_available[15m]))
            and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="critical", alertstate="firing"}
            unless on (cell, volume) afs_critical_volume_available
            unless on (cell) afs_collector_disabled{collector="probe"}
            unless on (cell, volume) (ALERTS{alertname="AFSCriticalVolumeDown", volume!=""} and on (cell) afs_cell_server unless on (cell, volume) afs_configured{subject="critical_volume"})
          ) or (
            (min by (cell, volume) (last_over_time(afs_critical_volume_available[15m])) and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="critical", alertstate="firing"} or max by (cell, volume) (ALERTS{alertname="AFSCriticalVolumeDown", severity="critical", alertstate="firing"}))
            and on (cell, volume) afs_place_state{place="critical_volume", state=~"failing|affected|recovering"}
          )
        for: 0s
        labels:
          severity: critical
        annotations:
          summary: No site serves {{ $labels.volume }} to clients
          description: Clients need this volume to reach any path below it. `vos examine {{ $labels.volume }}` gives its sites.
          runbook_url: docs/alerts.md#afscriticalvolumedown
      - alert: AFSCriticalVolumeDown
        expr: |-
          (
            min by (cell, volume) ((afs_critical_volume_failing_sites <= bool 0)) < 1
            unless on (cell, volume) afs_place_state{place="critical_volume", state=~"affected|unused"}
            and on (cell, volume) count_over_time((min by (cell, volume) ((afs_critical_volume_failing_sites <= bool 0)) < 1 unless on (cell, volume) afs_place_state{place="critical_volume", state=~"affected|unused"})[185s:10s]) > 6
            unless on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="critical", alertstate="firing"}
            unless on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, volume) ((afs_critical_volume_failing_sites <= bool 0)) < 1
            and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="warning", alertstate="firing"}
          ) or (
            min by (cell, volume) ((last_over_time(afs_critical_volume_failing_sites[15m]) <= bool 0))
            and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="warning", alertstate="firing"}
            unless on (cell, volume) (afs_critical_volume_failing_sites <= bool 0)
            unless on (cell) afs_collector_disabled{collector="probe"}
            unless on (cell, volume) (ALERTS{alertname="AFSCriticalVolumeDown", volume!=""} and on (cell) afs_cell_server unless on (cell, volume) afs_configured{subject="critical_volume"})
          ) or (
            min by (cell, volume) ((last_over_time(afs_critical_volume_failing_sites[15m]) <= bool 0))
            and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="warning", alertstate="firing"}
            and on (cell, volume) label_replace((afs_volume_probe_success == 0), "volume", "$1", "volume", "(.+)\\.(?:readonly|backup)")
          ) or (
            (min by (cell, volume) ((last_over_time(afs_critical_volume_failing_sites[15m]) <= bool 0)) and on (cell, volume) ALERTS{alertname="AFSCriticalVolumeDown", severity="warning", alertstate="firing"} or max by (cell, volume) (ALERTS{alertname="AFSCriticalVolumeDown", severity="warning", alertstate="firing"}))
            and on (cell, volume) afs_place_state{place="critical_volume", state=~"failing|affected|recovering|suspect"}
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: A site of {{ $labels.volume }} does not serve it
          description: Clients need this volume to reach any path below it. `vos examine {{ $labels.volume }}` gives its sites.
          runbook_url: docs/alerts.md#afscriticalvolumedown
  - name: afs-alerts
    interval: 10s
    rules:
      - alert: AFSServerDown
        expr: |-
          (
            min by (cell, server) ((afs_server_up{service=~"fileserver|vlserver|ptserver"} unless on (cell, server, service) label_replace(afs_place_state{place="fileserver", state="unused"}, "service", "fileserver", "", ""))) < 1
            unless on (cell, server) afs_place_state{place="machine", state=~"affected|unused"}
            unless on (cell, server) ALERTS{alertname=~"AFSServerDown|AFSBlockedConnections|AFSServerNotServing|AFSCallsFailing", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server) ((afs_server_up{service=~"fileserver|vlserver|ptserver"} unless on (cell, server, service) label_replace(afs_place_state{place="fileserver", state="unused"}, "service", "fileserver", "", ""))) < 1
            and on (cell, server) ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server) ((last_over_time(afs_server_up{service=~"fileserver|vlserver|ptserver"}[15m]) unless on (cell, server, service) label_replace(last_over_time(afs_place_state{place="fileserver", state="unused"}[15m]), "service", "fileserver", "", "")))
            and on (cell, server) ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"}
            unless on (cell, server) (afs_server_up unless on (cell, server) ((last_over_time(afs_server_up[15m]) == 0) unless on (cell, server, service) afs_server_up))
            unless on (cell) afs_collector_disabled{collector="rxdebug"}
            unless on (cell, server) (ALERTS{alertname="AFSServerDown", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            (min by (cell, server) ((last_over_time(afs_server_up{service=~"fileserver|vlserver|ptserver"}[15m]) unless on (cell, server, service) label_replace(last_over_time(afs_place_state{place="fileserver", state="unused"}[15m]), "service", "fileserver", "", ""))) and on (cell, server) ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"} or max by (cell, server) (ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"}))
            and on (cell, server) afs_place_state{place="machine", state=~"failing|affected|recovering"}
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: No answer from the {{ range $at, $one := or (query (printf `max by (service) ((afs_server_up{service=~"fileserver|vlserver|ptserver", cell=%q, server=%q} == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") (query (printf `max by (service) ((last_over_time(afs_server_up{service=~"fileserver|vlserver|ptserver", cell=%q, server=%q}[5m]) == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") }}{{ if $at }}, {{ end }}{{ $one.Labels.service }}{{ else }}fileserver{{ end }} on {{ $labels.server }}
          description: 'Run `rxdebug {{ $labels.server }} {{ with or (query (printf `max by (service) ((afs_server_up{service=~"fileserver|vlserver|ptserver", cell=%q, server=%q} == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") (query (printf `max by (service) ((last_over_time(afs_server_up{service=~"fileserver|vlserver|ptserver", cell=%q, server=%q}[5m]) == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") }}{{ with first . | label "service" }}{{ if eq . "fileserver" }}7000{{ end }}{{ if eq . "vlserver" }}7003{{ end }}{{ if eq . "ptserver" }}7002{{ end }}{{ end }}{{ else }}7000{{ end }} -version` and `bos status {{ $labels.server }} -long`, and read {{ with or (query (printf `max by (service) ((afs_server_up{service=~"fileserver|vlserver|ptserver", cell=%q, server=%q} == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") (query (printf `max by (service) ((last_over_time(afs_server_up{service=~"fileserver|vlserver|ptserver", cell=%q, server=%q}[5m]) == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") }}{{ with first . | label "service" }}{{ if eq . "fileserver" }}FileLog{{ end }}{{ if eq . "vlserver" }}VLLog{{ end }}{{ if eq . "ptserver" }}PtLog{{ end }}{{ end }}{{ else }}FileLog{{ end }} on the machine.{{ with query (printf `max by (cell) (afs_volumes_out_of_reach{cell=%q, server=%q, partition=%q})` (or $labels.cell "") (or $labels.server "") (or $labels.partition "")) | sortByLabel "cell" }} Volumes out of reach: {{ first . | value | printf "%.0f" }}.{{ end }}'
          runbook_url: docs/alerts.md#afsserverdown
      - alert: AFSServerDown
        expr: |-
          (
            min by (cell, server) (afs_server_up{service=~"volserver|bosserver|fileserver"}) < 1
            unless on (cell, server) afs_place_state{place="machine", state=~"failing|affected|unused"}
            unless on (cell, server) ALERTS{alertname="AFSServerDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server) (afs_server_up{service=~"volserver|bosserver|fileserver"}) < 1
            and on (cell, server) ALERTS{alertname="AFSServerDown", severity="warning", alertstate="firing"}
          ) or (
            min by (cell, server) (last_over_time(afs_server_up{service=~"volserver|bosserver|fileserver"}[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerDown", severity="warning", alertstate="firing"}
            unless on (cell, server) (afs_server_up unless on (cell, server) ((last_over_time(afs_server_up[15m]) == 0) unless on (cell, server, service) afs_server_up))
            unless on (cell) afs_collector_disabled{collector="rxdebug"}
            unless on (cell, server) (ALERTS{alertname="AFSServerDown", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: No answer from the {{ range $at, $one := or (query (printf `max by (service) ((afs_server_up{service=~"volserver|bosserver|fileserver", cell=%q, server=%q} == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") (query (printf `max by (service) ((last_over_time(afs_server_up{service=~"volserver|bosserver|fileserver", cell=%q, server=%q}[5m]) == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") }}{{ if $at }}, {{ end }}{{ $one.Labels.service }}{{ else }}volserver{{ end }} on {{ $labels.server }}
          description: 'Run `rxdebug {{ $labels.server }} {{ with or (query (printf `max by (service) ((afs_server_up{service=~"volserver|bosserver|fileserver", cell=%q, server=%q} == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") (query (printf `max by (service) ((last_over_time(afs_server_up{service=~"volserver|bosserver|fileserver", cell=%q, server=%q}[5m]) == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") }}{{ with first . | label "service" }}{{ if eq . "volserver" }}7005{{ end }}{{ if eq . "bosserver" }}7007{{ end }}{{ if eq . "fileserver" }}7000{{ end }}{{ end }}{{ else }}7005{{ end }} -version` and `bos status {{ $labels.server }} -long`, and read {{ with or (query (printf `max by (service) ((afs_server_up{service=~"volserver|bosserver|fileserver", cell=%q, server=%q} == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") (query (printf `max by (service) ((last_over_time(afs_server_up{service=~"volserver|bosserver|fileserver", cell=%q, server=%q}[5m]) == 0))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "service") }}{{ with first . | label "service" }}{{ if eq . "volserver" }}VolserLog{{ end }}{{ if eq . "bosserver" }}BosLog{{ end }}{{ if eq . "fileserver" }}FileLog{{ end }}{{ end }}{{ else }}VolserLog{{ end }} on the machine.{{ with query (printf `max by (cell) (afs_volumes_out_of_reach{cell=%q, server=%q, partition=%q})` (or $labels.cell "") (or $labels.server "") (or $labels.partition "")) | sortByLabel "cell" }} Volumes out of reach: {{ first . | value | printf "%.0f" }}.{{ end }}'
          runbook_url: docs/alerts.md#afsserverdown
      - alert: AFSBlockedConnections
        expr: |-
          (
            max by (cell, server, service) (afs_rx_blocked_connections{service="fileserver"}) > 10
            unless on (cell, server) afs_place_state{place="fileserver", state=~"affected|unused"}
            unless on (cell, server, service) (afs_server_up == 0)
            unless on (cell, server) ALERTS{alertname=~"AFSServerDown|AFSBlockedConnections|AFSServerNotServing|AFSCallsFailing", severity="critical", alertstate="firing"}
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
            unless on (cell) afs_collector_disabled{collector="rxdebug"}
            unless on (cell, server) (ALERTS{alertname="AFSBlockedConnections", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            (max by (cell, server, service) (last_over_time(afs_rx_blocked_connections{service="fileserver"}[15m])) and on (cell, server, service) ALERTS{alertname="AFSBlockedConnections", severity="critical", alertstate="firing"} or max by (cell, server, service) (ALERTS{alertname="AFSBlockedConnections", severity="critical", alertstate="firing"}))
            and on (cell, server) afs_place_state{place="fileserver", state=~"failing|affected|recovering"}
          )
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: '{{ $value | printf "%.0f" }} calls wait for a thread of the {{ $labels.service }} on {{ $labels.server }}'
          description: 'Clients hang while calls wait.{{ with query (printf `max by (cell) (afs_volumes_out_of_reach{cell=%q, server=%q, partition=%q})` (or $labels.cell "") (or $labels.server "") (or $labels.partition "")) | sortByLabel "cell" }} Volumes out of reach: {{ first . | value | printf "%.0f" }}.{{ end }} `afs-exporter check` names the clients and the busiest volumes, and quotes FileLog if `afs-exporter logs` runs there.'
          runbook_url: docs/alerts.md#afsblockedconnections
      - alert: AFSBlockedConnections
        expr: |-
          (
            max by (cell, server, service) (afs_rx_blocked_connections) > 0
            unless on (cell, server) afs_place_state{place="fileserver", state=~"affected|unused"}
            unless on (cell, server, service) (afs_server_up == 0)
            unless on (cell, server) ALERTS{alertname=~"AFSServerDown|AFSBlockedConnections|AFSServerNotServing|AFSCallsFailing", severity="critical", alertstate="firing"}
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
            unless on (cell) afs_collector_disabled{collector="rxdebug"}
            unless on (cell, server) (ALERTS{alertname="AFSBlockedConnections", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            (max by (cell, server, service) (last_over_time(afs_rx_blocked_connections[15m])) and on (cell, server, service) ALERTS{alertname="AFSBlockedConnections", severity="warning", alertstate="firing"} or max by (cell, server, service) (ALERTS{alertname="AFSBlockedConnections", severity="warning", alertstate="firing"}))
            and on (cell, server) afs_place_state{place="fileserver", state=~"failing|affected|recovering|suspect"}
          )
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: '{{ $value | printf "%.0f" }} calls wait for a thread of the {{ $labels.service }} on {{ $labels.server }}'
          description: 'Clients hang while calls wait.{{ with query (printf `max by (cell) (afs_volumes_out_of_reach{cell=%q, server=%q, partition=%q})` (or $labels.cell "") (or $labels.server "") (or $labels.partition "")) | sortByLabel "cell" }} Volumes out of reach: {{ first . | value | printf "%.0f" }}.{{ end }} `afs-exporter check` names the clients and the busiest volumes, and quotes FileLog if `afs-exporter logs` runs there.'
          runbook_url: docs/alerts.md#afsblockedconnections
      - alert: AFSServerNotServing
        expr: |-
          (
            max by (cell, server) (afs_place_state{place=~"fileserver|vlserver|ptserver", cause="probe_fails"}) > 0
            unless on (cell, server) afs_place_state{place="machine", state=~"affected|unused"}
            and on (cell, server) count_over_time((max by (cell, server) (afs_place_state{place=~"fileserver|vlserver|ptserver", cause=~"probe_fails|probe_late|blocked|just_ended|calls_hang|canary_fails|full_packets_lost|new_clients_fail|packets_lost|reads_fail|restarts|volumes_refused"}))[275s:10s]) > 9
            unless on (cell, server) ALERTS{alertname=~"AFSServerDown|AFSBlockedConnections|AFSServerNotServing|AFSCallsFailing", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server) (afs_place_state{place=~"fileserver|vlserver|ptserver", cause="probe_fails"}) > 0
            and on (cell, server) ALERTS{alertname="AFSServerNotServing", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server) (last_over_time(afs_place_state{place=~"fileserver|vlserver|ptserver", cause="probe_fails"}[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerNotServing", severity="critical", alertstate="firing"}
            unless on (cell, server) afs_place_state{place="machine"}
            unless on (cell) afs_collector_disabled{collector="probe"}
            unless on (cell, server) (ALERTS{alertname="AFSServerNotServing", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            (max by (cell, server) (last_over_time(afs_place_state{place=~"fileserver|vlserver|ptserver", cause="probe_fails"}[15m])) and on (cell, server) ALERTS{alertname="AFSServerNotServing", severity="critical", alertstate="firing"} or max by (cell, server) (ALERTS{alertname="AFSServerNotServing", severity="critical", alertstate="firing"}))
            and on (cell, server) afs_place_state{place="machine", state=~"failing|affected|recovering"}
          )
        for: 0s
        labels:
          severity: critical
        annotations:
          summary: The {{ range $at, $one := or (query (printf `max by (place) (afs_place_state{place=~"fileserver|vlserver|ptserver", cause="probe_fails", cell=%q, server=%q})` (or $labels.cell "") (or $labels.server "")) | sortByLabel "place") (query (printf `max by (place) (last_over_time(afs_place_state{place=~"fileserver|vlserver|ptserver", cause="probe_fails", cell=%q, server=%q}[5m]))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "place") }}{{ if $at }}, {{ end }}{{ $one.Labels.place }}{{ else }}fileserver{{ end }} on {{ $labels.server }} fails a third or more of its calls, or serves them late
          description: 'It has failed on and off, so its users hang. It may since have stopped altogether.{{ with query (printf `max by (cell) (afs_volumes_out_of_reach{cell=%q, server=%q, partition=%q})` (or $labels.cell "") (or $labels.server "") (or $labels.partition "")) | sortByLabel "cell" }} Volumes out of reach: {{ first . | value | printf "%.0f" }}.{{ end }} Read {{ with or (query (printf `max by (place) (afs_place_state{place=~"fileserver|vlserver|ptserver", cause="probe_fails", cell=%q, server=%q})` (or $labels.cell "") (or $labels.server "")) | sortByLabel "place") (query (printf `max by (place) (last_over_time(afs_place_state{place=~"fileserver|vlserver|ptserver", cause="probe_fails", cell=%q, server=%q}[5m]))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "place") }}{{ with first . | label "place" }}{{ if eq . "fileserver" }}FileLog{{ end }}{{ if eq . "vlserver" }}VLLog{{ end }}{{ if eq . "ptserver" }}PtLog{{ end }}{{ end }}{{ else }}FileLog{{ end }} on the machine, and run `rxdebug {{ $labels.server }} {{ with or (query (printf `max by (place) (afs_place_state{place=~"fileserver|vlserver|ptserver", cause="probe_fails", cell=%q, server=%q})` (or $labels.cell "") (or $labels.server "")) | sortByLabel "place") (query (printf `max by (place) (last_over_time(afs_place_state{place=~"fileserver|vlserver|ptserver", cause="probe_fails", cell=%q, server=%q}[5m]))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "place") }}{{ with first . | label "place" }}{{ if eq . "fileserver" }}7000{{ end }}{{ if eq . "vlserver" }}7003{{ end }}{{ if eq . "ptserver" }}7002{{ end }}{{ end }}{{ else }}7000{{ end }} -noconns`.'
          runbook_url: docs/alerts.md#afsservernotserving
      - alert: AFSCallsFailing
        expr: |-
          (
            max by (cell, server, partition) (afs_place_state{place="fileserver", cause=~"calls_hang|canary_fails|full_packets_lost|new_clients_fail|packets_lost|reads_fail|restarts|volumes_refused"}) > 0
            unless on (cell, server) afs_place_state{place="fileserver", state=~"affected|unused"}
            and on (cell, server) count_over_time((max by (cell, server) (afs_place_state{place=~"fileserver|vlserver|ptserver", cause=~"probe_fails|probe_late|blocked|just_ended|calls_hang|canary_fails|full_packets_lost|new_clients_fail|packets_lost|reads_fail|restarts|volumes_refused"}))[185s:10s]) > 6
            unless on (cell, server) ALERTS{alertname=~"AFSServerDown|AFSBlockedConnections|AFSServerNotServing|AFSCallsFailing", severity="critical", alertstate="firing"}
            unless on (cell, server, partition) ALERTS{alertname="AFSPartitionLost", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, partition) (afs_place_state{place="fileserver", cause=~"calls_hang|canary_fails|full_packets_lost|new_clients_fail|packets_lost|reads_fail|restarts|volumes_refused"}) > 0
            and on (cell, server, partition) ALERTS{alertname="AFSCallsFailing", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, partition) (last_over_time(afs_place_state{place="fileserver", cause=~"calls_hang|canary_fails|full_packets_lost|new_clients_fail|packets_lost|reads_fail|restarts|volumes_refused"}[15m]))
            and on (cell, server, partition) ALERTS{alertname="AFSCallsFailing", severity="critical", alertstate="firing"}
            unless on (cell, server) afs_place_state{place="fileserver"}
            unless on (cell) afs_collector_disabled{collector="probe"}
            unless on (cell, server) (ALERTS{alertname="AFSCallsFailing", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            (max by (cell, server, partition) (last_over_time(afs_place_state{place="fileserver", cause=~"calls_hang|canary_fails|full_packets_lost|new_clients_fail|packets_lost|reads_fail|restarts|volumes_refused"}[15m])) and on (cell, server, partition) ALERTS{alertname="AFSCallsFailing", severity="critical", alertstate="firing"} or max by (cell, server, partition) (ALERTS{alertname="AFSCallsFailing", severity="critical", alertstate="firing"}))
            and on (cell, server) afs_place_state{place=~"fileserver|partition|volume", state=~"failing|affected|recovering"}
          )
        for: 0s
        labels:
          severity: critical
        annotations:
          summary: "Users' calls fail on {{ $labels.server }} {{ or $labels.partition \"as a whole\" }}: {{ with or (query (printf `max by (cause) (afs_place_state{place=\"fileserver\", cause=~\"calls_hang|canary_fails|full_packets_lost|new_clients_fail|packets_lost|reads_fail|restarts|volumes_refused\", cell=%q, server=%q})` (or $labels.cell \"\") (or $labels.server \"\")) | sortByLabel \"cause\") (query (printf `max by (cause) (last_over_time(afs_place_state{place=\"fileserver\", cause=~\"calls_hang|canary_fails|full_packets_lost|new_clients_fail|packets_lost|reads_fail|restarts|volumes_refused\", cell=%q, server=%q}[5m]))` (or $labels.cell \"\") (or $labels.server \"\")) | sortByLabel \"cause\") }}{{ with first . | label \"cause\" }}{{ if eq . \"calls_hang\" }}calls of several clients have hung inside it{{ end }}{{ if eq . \"canary_fails\" }}its canary volume fails too{{ end }}{{ if eq . \"full_packets_lost\" }}short packets get through, and full ones do not{{ end }}{{ if eq . \"new_clients_fail\" }}it serves the clients that it knows, and no new one{{ end }}{{ if eq . \"packets_lost\" }}most of its packets are lost{{ end }}{{ if eq . \"reads_fail\" }}it breaks off reads that it has begun, as on a disk error{{ end }}{{ if eq . \"restarts\" }}it keeps restarting{{ end }}{{ if eq . \"volumes_refused\" }}it refuses several volumes that are in use{{ end }}{{ end }}{{ else }}it has yet to be seen to serve all its volumes{{ end }}"
          description: 'The file server answers, and no other alert explains this.{{ with query (printf `max by (cell) (afs_volumes_out_of_reach{cell=%q, server=%q, partition=%q})` (or $labels.cell "") (or $labels.server "") (or $labels.partition "")) | sortByLabel "cell" }} Volumes out of reach: {{ first . | value | printf "%.0f" }}.{{ end }} The status page says what was seen and what was ruled out. If it quotes no log, read FileLog and the kernel log on the machine.'
          runbook_url: docs/alerts.md#afscallsfailing
      - alert: AFSCallsFailing
        expr: |-
          (
            max by (cell, server, partition) (afs_place_state{place="fileserver", cause="unconfirmed"}) > 0
            unless on (cell, server) afs_place_state{place="fileserver", state=~"affected|unused"}
            and on (cell, server, partition) count_over_time((max by (cell, server, partition) (afs_place_state{place="fileserver", cause="unconfirmed"}) > 0 unless on (cell, server) afs_place_state{place="fileserver", state=~"affected|unused"})[185s:10s]) > 6
            unless on (cell, server) ALERTS{alertname=~"AFSServerDown|AFSBlockedConnections|AFSServerNotServing|AFSCallsFailing", severity="critical", alertstate="firing"}
            unless on (cell, server, partition) ALERTS{alertname="AFSCallsFailing", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, partition) (afs_place_state{place="fileserver", cause="unconfirmed"}) > 0
            and on (cell, server, partition) ALERTS{alertname="AFSCallsFailing", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition) (last_over_time(afs_place_state{place="fileserver", cause="unconfirmed"}[15m]))
            and on (cell, server, partition) ALERTS{alertname="AFSCallsFailing", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_place_state{place="fileserver"}
            unless on (cell) afs_collector_disabled{collector="probe"}
            unless on (cell, server) (ALERTS{alertname="AFSCallsFailing", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            (max by (cell, server, partition) (last_over_time(afs_place_state{place="fileserver", cause="unconfirmed"}[15m])) and on (cell, server, partition) ALERTS{alertname="AFSCallsFailing", severity="warning", alertstate="firing"} or max by (cell, server, partition) (ALERTS{alertname="AFSCallsFailing", severity="warning", alertstate="firing"}))
            and on (cell, server) afs_place_state{place="fileserver", state=~"failing|affected|recovering|suspect"}
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: Many of users' calls to {{ $labels.server }} fail, and no cause is established
          description: 'The file server answers, and no other alert explains this.{{ with query (printf `max by (cell) (afs_volumes_out_of_reach{cell=%q, server=%q, partition=%q})` (or $labels.cell "") (or $labels.server "") (or $labels.partition "")) | sortByLabel "cell" }} Volumes out of reach: {{ first . | value | printf "%.0f" }}.{{ end }} The status page says what was seen and what was ruled out. If it quotes no log, read FileLog and the kernel log on the machine.'
          runbook_url: docs/alerts.md#afscallsfailing
      - alert: AFSPartitionLost
        expr: |-
          (
            min by (cell, server, partition) (afs_partition_available) < 1
            unless on (cell, server, partition) afs_place_state{place="partition", state=~"affected|unused"}
            and on (cell, server, partition) count_over_time((min by (cell, server, partition) (afs_partition_available) < 1 unless on (cell, server, partition) afs_place_state{place="partition", state=~"affected|unused"})[185s:10s]) > 6
            unless on (cell, server, partition) ALERTS{alertname="AFSPartitionLost", severity="critical", alertstate="firing"}
            unless on (cell, server) ALERTS{alertname="AFSCallsFailing", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server, partition) (afs_partition_available) < 1
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionLost", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server, partition) (last_over_time(afs_partition_available[15m]))
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionLost", severity="critical", alertstate="firing"}
            unless on (cell, server, partition) afs_partition_available
            unless on (cell) afs_collector_disabled{collector="availability"}
            unless on (cell, server) (ALERTS{alertname="AFSPartitionLost", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            (min by (cell, server, partition) (last_over_time(afs_partition_available[15m])) and on (cell, server, partition) ALERTS{alertname="AFSPartitionLost", severity="critical", alertstate="firing"} or max by (cell, server, partition) (ALERTS{alertname="AFSPartitionLost", severity="critical", alertstate="firing"}))
            and on (cell, server, partition) afs_place_state{place="partition", state=~"failing|affected|recovering"}
          )
        for: 0s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.server }} {{ $labels.partition }} serves none of its volumes"
          description: 'The VLDB sends clients there.{{ with query (printf `max by (cell) (afs_volumes_out_of_reach{cell=%q, server=%q, partition=%q})` (or $labels.cell "") (or $labels.server "") (or $labels.partition "")) | sortByLabel "cell" }} Volumes out of reach: {{ first . | value | printf "%.0f" }}.{{ end }} Check that it is mounted, that FileLog shows it attached, and that `vos listaddrs -printuuid` gives the right machine.'
          runbook_url: docs/alerts.md#afspartitionlost
      - alert: AFSServerSlow
        expr: |-
          (
            max by (cell, server) (afs_server_latency_seconds) >= 2
            unless on (cell, server) afs_place_state{place="fileserver", state=~"failing|affected|unused"}
            unless on (cell, server) (afs_server_loss_ratio > 0.1)
            and on (cell, server) count_over_time((max by (cell, server) (afs_server_latency_seconds) >= 2 unless on (cell, server) afs_place_state{place="fileserver", state=~"failing|affected|unused"} unless on (cell, server) (afs_server_loss_ratio > 0.1))[185s:10s]) > 6
            unless on (cell, server) ALERTS{alertname=~"AFSServerDown|AFSBlockedConnections|AFSServerNotServing|AFSCallsFailing", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server) (afs_server_latency_seconds) >= 1
            and on (cell, server) ALERTS{alertname="AFSServerSlow", severity="warning", alertstate="firing"}
          ) or (
            max_over_time((max by (cell, server) (afs_server_latency_seconds))[65s:10s]) >= 1
            and on (cell, server) ALERTS{alertname="AFSServerSlow", severity="warning", alertstate="firing"}
          ) or (
            max_over_time((max by (cell, server) (afs_server_latency_seconds))[185s:10s]) >= 1
            and on (cell, server) ALERTS{alertname="AFSServerSlow", severity="warning", alertstate="firing"}
            and resets((max by (cell, server) (afs_server_latency_seconds) >= bool 1)[605s:10s]) > 1
          ) or (
            max by (cell, server) (last_over_time(afs_server_latency_seconds[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerSlow", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_server_latency_seconds
            unless on (cell) afs_collector_disabled{collector="probe"}
            unless on (cell, server) (ALERTS{alertname="AFSServerSlow", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            max by (cell, server) (last_over_time(afs_server_latency_seconds[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerSlow", severity="warning", alertstate="firing"}
            and on () (time() - (process_start_time_seconds and on (job, instance) afs_exporter_build_info) <= 180)
          ) or (
            (max by (cell, server) (last_over_time(afs_server_latency_seconds[15m])) and on (cell, server) ALERTS{alertname="AFSServerSlow", severity="warning", alertstate="firing"} or max by (cell, server) (ALERTS{alertname="AFSServerSlow", severity="warning", alertstate="firing"}))
            and on (cell, server) afs_place_state{place="fileserver", state=~"failing|affected|recovering|suspect"}
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: Calls to the {{ with or (query (printf `max by (source) ((afs_server_latency_seconds{source=~"vlserver|ptserver", cell=%q, server=%q} >= 1))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "source") (query (printf `max by (source) ((last_over_time(afs_server_latency_seconds{source=~"vlserver|ptserver", cell=%q, server=%q}[5m]) >= 1))` (or $labels.cell "") (or $labels.server "")) | sortByLabel "source") }}{{ with first . | label "source" }}{{ if eq . "ptserver" }}ptserver{{ end }}{{ if eq . "vlserver" }}vlserver{{ end }}{{ end }}{{ else }}fileserver{{ end }} on {{ $labels.server }} take {{ $value | humanizeDuration }}
          description: The delay is in the server itself, and is not caused by a slow client. Look at the machine's load, and at its disks with iostat.
          runbook_url: docs/alerts.md#afsserverslow
      - alert: AFSPacketLoss
        expr: |-
          (
            max by (cell, server) (max by (cell, server) (afs_cell_loss_ratio or label_replace(max by (cell, server) (afs_server_loss_ratio or label_replace(afs_server_resend_ratio, "second", "1", "", "")), "second", "1", "", ""))) > 0.05
            unless on (cell, server) afs_place_state{place="fileserver", state=~"failing|affected|unused"}
            unless on (cell, server) (afs_server_loss_ratio and on (cell) (afs_cell_loss_ratio > 0.025))
            and on (cell, server) count_over_time((max by (cell, server) (max by (cell, server) (afs_cell_loss_ratio or label_replace(max by (cell, server) (afs_server_loss_ratio or label_replace(afs_server_resend_ratio, "second", "1", "", "")), "second", "1", "", ""))) > 0.05 unless on (cell, server) afs_place_state{place="fileserver", state=~"failing|affected|unused"} unless on (cell, server) (afs_server_loss_ratio and on (cell) (afs_cell_loss_ratio > 0.025)))[456250ms:12500ms]) > 12
            unless on (cell, server) ALERTS{alertname=~"AFSServerDown|AFSBlockedConnections|AFSServerNotServing|AFSCallsFailing", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server) (max by (cell, server) (afs_cell_loss_ratio or label_replace(max by (cell, server) (afs_server_loss_ratio or label_replace(afs_server_resend_ratio, "second", "1", "", "")), "second", "1", "", ""))) > 0.025
            and on (cell, server) ALERTS{alertname="AFSPacketLoss", severity="warning", alertstate="firing"}
          ) or (
            max_over_time((max by (cell, server) (max by (cell, server) (afs_cell_loss_ratio or label_replace(max by (cell, server) (afs_server_loss_ratio or label_replace(afs_server_resend_ratio, "second", "1", "", "")), "second", "1", "", ""))))[156250ms:12500ms]) > 0.025
            and on (cell, server) ALERTS{alertname="AFSPacketLoss", severity="warning", alertstate="firing"}
          ) or (
            max_over_time((max by (cell, server) (max by (cell, server) (afs_cell_loss_ratio or label_replace(max by (cell, server) (afs_server_loss_ratio or label_replace(afs_server_resend_ratio, "second", "1", "", "")), "second", "1", "", ""))))[456250ms:12500ms]) > 0.025
            and on (cell, server) ALERTS{alertname="AFSPacketLoss", severity="warning", alertstate="firing"}
            and resets((max by (cell, server) (max by (cell, server) (afs_cell_loss_ratio or label_replace(max by (cell, server) (afs_server_loss_ratio or label_replace(afs_server_resend_ratio, "second", "1", "", "")), "second", "1", "", ""))) > bool 0.025)[1506250ms:12500ms]) > 1
          ) or (
            max by (cell, server) (max by (cell, server) (last_over_time(afs_cell_loss_ratio[15m]) or label_replace(max by (cell, server) (last_over_time(afs_server_loss_ratio[15m]) or label_replace(last_over_time(afs_server_resend_ratio[15m]), "second", "1", "", "")), "second", "1", "", "")))
            and on (cell, server) ALERTS{alertname="AFSPacketLoss", severity="warning", alertstate="firing"}
            unless on (cell, server) max by (cell, server) (afs_cell_loss_ratio or label_replace(afs_server_loss_ratio, "second", "1", "", ""))
            unless on (cell) afs_collector_disabled{collector="probe"}
            unless on (cell, server) (ALERTS{alertname="AFSPacketLoss", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            (max by (cell, server) (max by (cell, server) (last_over_time(afs_cell_loss_ratio[15m]) or label_replace(max by (cell, server) (last_over_time(afs_server_loss_ratio[15m]) or label_replace(last_over_time(afs_server_resend_ratio[15m]), "second", "1", "", "")), "second", "1", "", ""))) and on (cell, server) ALERTS{alertname="AFSPacketLoss", severity="warning", alertstate="firing"} or max by (cell, server) (ALERTS{alertname="AFSPacketLoss", severity="warning", alertstate="firing"}))
            and on (cell, server) afs_place_state{place="fileserver", state=~"failing|affected|recovering|suspect"}
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: '{{ $value | humanizePercentage }} of packets are lost on the link of {{ or $labels.server "the exporter" }}'
          description: AFS becomes very slow when packets are lost. Look at the errors of that interface and of its switch port.
          runbook_url: docs/alerts.md#afspacketloss
      - alert: AFSVolumeFailing
        expr: |-
          (
            max by (cell, server, partition, volume) (afs_place_state{place="volume", state="failing"}) > 0
            unless on (cell, server, partition, volume) afs_place_state{place="volume", state=~"affected|unused"}
            and on (cell, server, partition, volume) count_over_time((max by (cell, server, partition, volume) (afs_place_state{place="volume", cause=~"no_entry|refused|just_ended"}))[185s:10s]) > 6
            unless on (cell, server) ALERTS{alertname="AFSCallsFailing", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume) (afs_place_state{place="volume", state="failing"}) > 0
            and on (cell, server, partition, volume) ALERTS{alertname="AFSVolumeFailing", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume) (last_over_time(afs_place_state{place="volume", state="failing"}[15m]))
            and on (cell, server, partition, volume) ALERTS{alertname="AFSVolumeFailing", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_place_state{place="fileserver", state=~"ok|suspect"}
            unless on (cell) afs_collector_disabled{collector="probe"}
            unless on (cell, server) (ALERTS{alertname="AFSVolumeFailing", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            max by (cell, server, partition, volume) (last_over_time(afs_place_state{place="volume", state="failing"}[15m]))
            and on (cell, server, partition, volume) ALERTS{alertname="AFSVolumeFailing", severity="warning", alertstate="firing"}
            and on (cell, server, partition, volume) afs_volume_unavailable
            and on () (time() - (process_start_time_seconds and on (job, instance) afs_exporter_build_info) <= 900)
          ) or (
            (max by (cell, server, partition, volume) (last_over_time(afs_place_state{place="volume", state="failing"}[15m])) and on (cell, server, partition, volume) ALERTS{alertname="AFSVolumeFailing", severity="warning", alertstate="firing"} or max by (cell, server, partition, volume) (ALERTS{alertname="AFSVolumeFailing", severity="warning", alertstate="firing"}))
            and on (cell, server, partition, volume) afs_place_state{place="volume", state=~"failing|affected|recovering|suspect"}
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: 'Users cannot use {{ $labels.volume }} on {{ $labels.server }} {{ $labels.partition }}: {{ with or (query (printf `max by (cause) (afs_place_state{place="volume", state="failing", cell=%q, server=%q, partition=%q, volume=%q})` (or $labels.cell "") (or $labels.server "") (or $labels.partition "") (or $labels.volume "")) | sortByLabel "cause") (query (printf `max by (cause) (last_over_time(afs_place_state{place="volume", state="failing", cell=%q, server=%q, partition=%q, volume=%q}[5m]))` (or $labels.cell "") (or $labels.server "") (or $labels.partition "") (or $labels.volume "")) | sortByLabel "cause") }}{{ with first . | label "cause" }}{{ if eq . "no_entry" }}the VLDB has no entry for it{{ end }}{{ if eq . "refused" }}the file server refuses it{{ end }}{{ end }}{{ else }}it has yet to be seen to serve{{ end }}'
          description: The volume was in use shortly before this began. Run `vos examine {{ $labels.volume }}`.
          runbook_url: docs/alerts.md#afsvolumefailing
  - name: afs-monitoring
    interval: 10s
    rules:
      - alert: AFSProcessDown
        expr: |-
          (
            min by (cell, server, process) (afs_process_running) < 1
            unless on (cell, server) afs_place_state{place=~"machine|volserver|fileserver", state=~"failing|affected|unused"}
          ) or (
            min by (cell, server, process) (afs_process_running) < 1
            and on (cell, server, process) ALERTS{alertname="AFSProcessDown", severity="critical", alertstate="firing"}
          ) or (
            min by (cell, server, process) (last_over_time(afs_process_running[15m]))
            and on (cell, server, process) ALERTS{alertname="AFSProcessDown", severity="critical", alertstate="firing"}
            unless on (cell, server) afs_process_core_file
            unless on (cell) afs_collector_disabled{collector="bos"}
            unless on (cell, server) (ALERTS{alertname="AFSProcessDown", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 90s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.process }} is not running on {{ $labels.server }}"
          description: It was not disabled on purpose. Run `bos status {{ $labels.server }} {{ $labels.process }} -long`.
          runbook_url: docs/alerts.md#afsprocessdown
      - alert: AFSDNSFailing
        expr: |-
          (
            min by (cell) (afs_server_resolved) < 1
          ) or (
            min by (cell) (last_over_time(afs_server_resolved[15m]))
            and on (cell) ALERTS{alertname="AFSDNSFailing", severity="warning", alertstate="firing"}
            unless on (cell) afs_server_resolved
            unless on (cell) afs_collector_disabled{collector="discovery"}
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: DNS gives no address for servers of {{ $labels.cell }}
          description: Those servers are not watched until DNS gives their addresses. Check the exporter's resolver, and the names in its configuration.
          runbook_url: docs/alerts.md#afsdnsfailing
      - alert: AFSProcessRestarting
        expr: |-
          (
            max by (cell, server, process) ((changes(afs_process_starts_total[30m]) and afs_process_starts_total)) >= 3
            unless on (cell, server) afs_place_state{place=~"machine|volserver|fileserver", state=~"failing|affected|unused"}
            unless on (cell, server, process) ALERTS{alertname="AFSProcessDown", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, process) ((changes(afs_process_starts_total[30m]) and afs_process_starts_total)) >= 1
            and on (cell, server, process) ALERTS{alertname="AFSProcessRestarting", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, process) ((changes(afs_process_starts_total[30m]) and last_over_time(afs_process_starts_total[15m])))
            and on (cell, server, process) ALERTS{alertname="AFSProcessRestarting", severity="warning", alertstate="firing"}
            unless on (cell, server, process) (changes(afs_process_starts_total[30m]) and afs_process_starts_total)
            unless on (cell) afs_collector_disabled{collector="bos"}
            unless on (cell, server) (ALERTS{alertname="AFSProcessRestarting", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.process }} on {{ $labels.server }} has restarted {{ $value | printf "%.0f" }} times in 30 minutes'
          description: It is probably crashing. Run `bos status {{ $labels.server }} {{ $labels.process }} -long`.
          runbook_url: docs/alerts.md#afsprocessrestarting
      - alert: AFSCallbackSpaceExhausted
        expr: |-
          (
            max by (cell, server) (afs_callback_evictions_total - min_over_time(afs_callback_evictions_total[30m])) > 0
          ) or (
            max by (cell, server) (last_over_time(afs_callback_evictions_total[15m]) - min_over_time(afs_callback_evictions_total[30m]))
            and on (cell, server) ALERTS{alertname="AFSCallbackSpaceExhausted", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_callback_evictions_total - min_over_time(afs_callback_evictions_total[30m])
            unless on (cell) afs_collector_disabled{collector="xstat"}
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
            max by (cell, server) (max by (cell, server) (abs(afs_db_clock_skew_seconds) or label_replace(abs(afs_fileserver_clock_skew_seconds), "second", "1", "", ""))) > 5
            unless on (cell, server) ((abs(afs_fileserver_clock_skew_seconds) unless on (cell, server) abs(afs_db_clock_skew_seconds)) and on (cell) (min by (cell) (abs(afs_db_clock_skew_seconds)) > 5))
          ) or (
            max by (cell, server) (max by (cell, server) (abs(afs_db_clock_skew_seconds) or label_replace(abs(afs_fileserver_clock_skew_seconds), "second", "1", "", ""))) > 2.5
            and on (cell, server) ALERTS{alertname="AFSClockSkew", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server) (max by (cell, server) (abs(last_over_time(afs_db_clock_skew_seconds[15m])) or label_replace(abs(last_over_time(afs_fileserver_clock_skew_seconds[15m])), "second", "1", "", "")))
            and on (cell, server) ALERTS{alertname="AFSClockSkew", severity="warning", alertstate="firing"}
            unless on (cell, server) max by (cell, server) (abs(afs_db_clock_skew_seconds) or label_replace(abs(afs_fileserver_clock_skew_seconds), "second", "1", "", ""))
            unless on (cell) afs_collector_disabled{collector="udebug"}
            unless on (cell, server) (ALERTS{alertname="AFSClockSkew", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The clock of {{ $labels.server }} is {{ $value | humanizeDuration }} from the exporter's
          description: Database servers lose quorum when they are 10 seconds apart. A file server that is far off refuses tokens, and gives volumes wrong dates. Check NTP on both machines.
          runbook_url: docs/alerts.md#afsclockskew
      - alert: AFSCollectorFailing
        expr: |-
          (
            min by (cell, server, collector) (afs_collector_success) < 1
            unless on (cell) afs_place_state{place=~"databases|quorum", state=~"failing|affected|unused"}
            unless on (cell, server) afs_place_state{place=~"machine|volserver|partition|fileserver", state=~"failing|affected|unused"}
            unless on (cell, server, collector) label_replace((afs_server_up{service="bosserver"} == 0), "collector", "bos", "", "")
            unless on (cell, server, collector) label_replace((afs_collector_success{collector="bos"} == 0), "collector", "access", "", "")
            unless on (cell, server, collector) label_replace((afs_collector_success{collector="rxdebug"} == 0), "collector", "peers", "", "")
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
          description: What that collector reads is unknown for now. `afs-exporter doctor` shows the error and the command to try by hand.
          runbook_url: docs/alerts.md#afscollectorfailing
      - alert: AFSNotificationsFailing
        expr: |-
          (
            max by (receiver) (afs_exporter_receiver_failing) > 0
          ) or (
            max by (receiver) (last_over_time(afs_exporter_receiver_failing[15m]))
            and on (receiver) ALERTS{alertname="AFSNotificationsFailing", severity="warning", alertstate="firing"}
            unless on () afs_exporter_build_info
            unless on (cell, collector) afs_collector_disabled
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
      - alert: AFSProcessCrashed
        expr: |-
          (
            min by (cell, server, process, program, cause) (time() - afs_process_crash_timestamp_seconds) < 1800
            unless on (cell, server) afs_place_state{place=~"machine|volserver|fileserver", state=~"failing|affected|unused"}
            unless on (cell, server, process) (time() - afs_process_crash_timestamp_seconds > 180)
            unless on (cell, server, process) ALERTS{alertname="AFSProcessDown", severity="critical", alertstate="firing"}
            unless on (cell, server, process) ALERTS{alertname="AFSProcessRestarting", severity="warning", alertstate="firing"}
          ) or (
            min by (cell, server, process, program, cause) (time() - afs_process_crash_timestamp_seconds) < 1800
            and on (cell, server, process, program, cause) ALERTS{alertname="AFSProcessCrashed", severity="warning", alertstate="firing"}
          ) or (
            min by (cell, server, process, program, cause) (time() - last_over_time(afs_process_crash_timestamp_seconds[15m]))
            and on (cell, server, process, program, cause) ALERTS{alertname="AFSProcessCrashed", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_process_core_file
            unless on (cell) afs_collector_disabled{collector="bos"}
            unless on (cell, server) (ALERTS{alertname="AFSProcessCrashed", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.program }} on {{ $labels.server }} crashed, with {{ $labels.cause }}"
          description: "`bos status {{ $labels.server }} {{ $labels.process }} -long` gives the time, and tells whether there is a core file."
          runbook_url: docs/alerts.md#afsprocesscrashed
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
  - name: afs-space
    interval: 10s
    rules:
      - alert: AFSPartitionFull
        expr: |-
          (
            max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= 0.95
            and on (cell, server, partition) count_over_time((max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= 0.95)[185s:10s]) > 6
          ) or (
            max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= 0.93
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="critical", alertstate="firing"}
          ) or (
            max_over_time((max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes))[65s:10s]) >= 0.93
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="critical", alertstate="firing"}
          ) or (
            max_over_time((max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes))[185s:10s]) >= 0.93
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="critical", alertstate="firing"}
            and resets((max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= bool 0.93)[605s:10s]) > 1
          ) or (
            max by (cell, server, partition) ((last_over_time(afs_partition_size_bytes[15m]) - last_over_time(afs_partition_free_bytes[15m])) / last_over_time(afs_partition_size_bytes[15m]))
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="critical", alertstate="firing"}
            unless on (cell, server, partition) (afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes
            unless on (cell) afs_collector_disabled{collector="partinfo"}
            unless on (cell, server) (ALERTS{alertname="AFSPartitionFull", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 0s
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
            and on (cell, server, partition) count_over_time((max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= 0.9)[185s:10s]) > 6
            unless on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= 0.88
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="warning", alertstate="firing"}
          ) or (
            max_over_time((max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes))[65s:10s]) >= 0.88
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="warning", alertstate="firing"}
          ) or (
            max_over_time((max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes))[185s:10s]) >= 0.88
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="warning", alertstate="firing"}
            and resets((max by (cell, server, partition) ((afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes) >= bool 0.88)[605s:10s]) > 1
          ) or (
            max by (cell, server, partition) ((last_over_time(afs_partition_size_bytes[15m]) - last_over_time(afs_partition_free_bytes[15m])) / last_over_time(afs_partition_size_bytes[15m]))
            and on (cell, server, partition) ALERTS{alertname="AFSPartitionFull", severity="warning", alertstate="firing"}
            unless on (cell, server, partition) (afs_partition_size_bytes - afs_partition_free_bytes) / afs_partition_size_bytes
            unless on (cell) afs_collector_disabled{collector="partinfo"}
            unless on (cell, server) (ALERTS{alertname="AFSPartitionFull", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 0s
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
            unless on (cell) afs_collector_disabled{collector="partinfo"}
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
            unless on (cell) afs_collector_disabled{collector="partinfo"}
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
            unless on (cell) afs_collector_disabled{collector="listvol"}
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
            unless on (cell) afs_collector_disabled{collector="listvol"}
            unless on (cell, server) (ALERTS{alertname="AFSVolumeQuotaFull", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 15m
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.volume }} has used {{ $value | humanizePercentage }} of its quota"
          description: When the quota is full, its writes fail. Ask its owner to remove files, or raise the quota.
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
            unless on (cell) afs_collector_disabled{collector="listvol"}
            unless on (cell, server) (ALERTS{alertname="AFSPartitionOvercommitted", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 15m
        labels:
          severity: info
        annotations:
          summary: Quotas on {{ $labels.server }} {{ $labels.partition }} add up to {{ $value | humanizePercentage }} of its size
          description: "The partition can fill before its volumes reach their quotas. Put new volumes elsewhere: `afs-exporter volspot` lists the best places."
          runbook_url: docs/alerts.md#afspartitionovercommitted
  - name: afs-volumes
    interval: 10s
    rules:
      - alert: AFSVolumeUnavailable
        expr: |-
          (
            max by (cell, server, partition, volume, id, reason) (afs_volume_unavailable) > 0
            unless on (cell, server, partition) afs_place_state{place="partition", state=~"failing|affected|unused"}
            unless on (cell, server) afs_place_state{place=~"volserver|fileserver", state=~"failing|affected|unused"}
            unless on (cell, server, partition, id) afs_vldb_problem{reason=~"orphan|stray"}
            unless on (cell, id) afs_transaction_start_timestamp_seconds
            unless on (cell, server, partition, id) ALERTS{alertname="AFSVolumeUnavailable", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume, id, reason) (ALERTS{alertname="AFSVolumeUnavailable", severity="warning", alertstate="firing"})
            * on (cell, server, partition, id) group_left () (max by (cell, server, partition, id) (afs_volume_unavailable) > 0)
          ) or (
            max by (cell, server, partition, volume, id, reason) (last_over_time(afs_volume_unavailable[15m]))
            and on (cell, server, partition, volume, id, reason) ALERTS{alertname="AFSVolumeUnavailable", severity="warning", alertstate="firing"}
            unless on (cell, server, partition) afs_partition_volumes{state="online"}
            unless on (cell) afs_collector_disabled{collector="listvol"}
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
            unless on (cell, server) afs_place_state{place=~"volserver|fileserver", state=~"failing|affected|unused"}
            unless on (cell, server, id, procedure) ALERTS{alertname="AFSTransactionStuck", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume, id, procedure) (ALERTS{alertname="AFSTransactionStuck", severity="warning", alertstate="firing"})
            * on (cell, server, id, procedure) group_left () (max by (cell, server, id, procedure) (time() - afs_transaction_progress_timestamp_seconds) > 300)
          ) or (
            max by (cell, server, partition, volume, id, procedure) (time() - last_over_time(afs_transaction_progress_timestamp_seconds[15m]))
            and on (cell, server, partition, volume, id, procedure) ALERTS{alertname="AFSTransactionStuck", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_transactions
            unless on (cell) afs_collector_disabled{collector="status"}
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
            max by (cell, volume, operation) (time() - afs_volume_locked_since_timestamp_seconds) >= -3600
            and on (cell, volume, operation) ALERTS{alertname="AFSVolumeLocked", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, volume, operation) (time() - last_over_time(afs_volume_locked_since_timestamp_seconds[15m]))
            and on (cell, volume, operation) ALERTS{alertname="AFSVolumeLocked", severity="warning", alertstate="firing"}
            unless on (cell) afs_vldb_entries
            unless on (cell) afs_collector_disabled{collector="vldb"}
          )
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.volume }} has been locked for {{ $value | humanizeDuration }} ({{ $labels.operation }})"
          description: It cannot be backed up, moved or released until its VLDB entry is unlocked. Make sure first that no vos command is still at work on it.
          runbook_url: docs/alerts.md#afsvolumelocked
      - alert: AFSReleaseIncomplete
        expr: |-
          (
            max by (cell, server, partition, volume, reason) (afs_vldb_problem{reason=~"not_released|old_release"}) > 0
            unless on (cell, server, partition) afs_place_state{place="partition", state=~"failing|affected|unused"}
            unless on (cell, server) afs_place_state{place=~"volserver|fileserver", state=~"failing|affected|unused"}
          ) or (
            max by (cell, server, partition, volume, reason) (afs_vldb_problem{reason=~"not_released|old_release"}) > 0
            and on (cell, server, partition, volume, reason) ALERTS{alertname="AFSReleaseIncomplete", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume, reason) (last_over_time(afs_vldb_problem{reason=~"not_released|old_release"}[15m]))
            and on (cell, server, partition, volume, reason) ALERTS{alertname="AFSReleaseIncomplete", severity="warning", alertstate="firing"}
            unless on (cell) afs_vldb_problems{reason="not_released"}
            unless on (cell) afs_collector_disabled{collector="vldb"}
            unless on (cell, server) (ALERTS{alertname="AFSReleaseIncomplete", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            max by (cell, server, partition, volume, reason) (last_over_time(afs_vldb_problem{reason=~"not_released|old_release"}[15m]))
            and on (cell, server, partition, volume, reason) ALERTS{alertname="AFSReleaseIncomplete", severity="warning", alertstate="firing"}
            and on (cell, reason) (afs_vldb_unconfirmed_problems > 0)
            and on () (time() - (process_start_time_seconds and on (job, instance) afs_exporter_build_info) <= 3600)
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
            unless on (cell, server, partition) afs_place_state{place="partition", state=~"failing|affected|unused"}
            unless on (cell, server) afs_place_state{place=~"volserver|fileserver", state=~"failing|affected|unused"}
            unless on (cell, server, partition, id, reason) ALERTS{alertname="AFSVLDBInconsistent", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server, partition, volume, id, reason) (ALERTS{alertname="AFSVLDBInconsistent", severity="warning", alertstate="firing"})
            * on (cell, server, partition, id, reason) group_left () (max by (cell, server, partition, id, reason) (afs_vldb_problem{reason=~"missing|orphan|stray|duplicate|name_mismatch|replica_beside_parent"}) > 0)
          ) or (
            max by (cell, server, partition, volume, id, reason) (last_over_time(afs_vldb_problem{reason=~"missing|orphan|stray|duplicate|name_mismatch|replica_beside_parent"}[15m]))
            and on (cell, server, partition, volume, id, reason) ALERTS{alertname="AFSVLDBInconsistent", severity="warning", alertstate="firing"}
            unless on (cell, server) (afs_vldb_audited == 1)
            unless on (cell) afs_collector_disabled{collector="vldb"}
            unless on (cell, server) (ALERTS{alertname="AFSVLDBInconsistent", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          ) or (
            max by (cell, server, partition, volume, id, reason) (last_over_time(afs_vldb_problem{reason=~"missing|orphan|stray|duplicate|name_mismatch|replica_beside_parent"}[15m]))
            and on (cell, server, partition, volume, id, reason) ALERTS{alertname="AFSVLDBInconsistent", severity="warning", alertstate="firing"}
            and on (cell, reason) (afs_vldb_unconfirmed_problems > 0)
            and on () (time() - (process_start_time_seconds and on (job, instance) afs_exporter_build_info) <= 3600)
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The VLDB and {{ $labels.server }} {{ $labels.partition }} disagree on {{ $labels.volume }}: {{ $labels.reason }}"
          description: The exporter has read both twice, so this is not just a move in progress. Run `vos examine {{ $labels.id }}` and `vos listvol {{ $labels.server }} {{ $labels.partition }} -fast`.
          runbook_url: docs/alerts.md#afsvldbinconsistent
      - alert: AFSBackupOverdue
        expr: |-
          (
            max by (cell, set, volume) (afs_backup_overdue) > 0
          ) or (
            max by (cell, set, volume) (last_over_time(afs_backup_overdue[15m]))
            and on (cell, set, volume) ALERTS{alertname="AFSBackupOverdue", severity="warning", alertstate="firing"}
            unless on (cell, set) ((afs_backup_unknown_volumes == 0) unless on (cell, set) (last_over_time(afs_backup_unknown_volumes[15m]) unless on (cell, set, shard) (afs_backup_unknown_volumes == 0)))
            unless on (cell) afs_collector_disabled{collector="listvol"}
            unless on (cell, set) (ALERTS{alertname="AFSBackupOverdue", set!=""} and on (cell) afs_cell_server unless on (cell, set) afs_configured{subject="backup_set"})
          )
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.volume }} has no recent backup (set {{ $labels.set }})"
          description: Its backup volume is missing, or older than the set's max_age. If many volumes are overdue, look at the job that runs vos backupsys.
          runbook_url: docs/alerts.md#afsbackupoverdue
      - alert: AFSVolumesDeleted
        expr: |-
          (
            max by (cell) (afs_volumes_deleted_last_hour * (afs_volumes_deleted_last_hour > bool 3 * afs_volumes_deleted_usual_hour)) >= 10
          ) or (
            max by (cell) (afs_volumes_deleted_last_hour * (afs_volumes_deleted_last_hour > bool 3 * afs_volumes_deleted_usual_hour)) >= 5
            and on (cell) ALERTS{alertname="AFSVolumesDeleted", severity="warning", alertstate="firing"}
          ) or (
            max by (cell) (last_over_time(afs_volumes_deleted_last_hour[15m]) * (last_over_time(afs_volumes_deleted_last_hour[15m]) > bool 3 * last_over_time(afs_volumes_deleted_usual_hour[15m])))
            and on (cell) ALERTS{alertname="AFSVolumesDeleted", severity="warning", alertstate="firing"}
            unless on (cell) afs_volumes_deleted_last_hour * (afs_volumes_deleted_last_hour > bool 3 * afs_volumes_deleted_usual_hour)
            unless on (cell) afs_collector_disabled{collector="listvol"}
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: '{{ $value | printf "%.0f" }} volumes of {{ $labels.cell }} were deleted within an hour'
          description: That is far more than usual. Run `afs-exporter changes --kind deleted`.
          runbook_url: docs/alerts.md#afsvolumesdeleted
      - alert: AFSReplicaStale
        expr: |-
          (
            max by (cell, volume) (time() - afs_volume_unreleased_since_timestamp_seconds) >= 86400
          ) or (
            max by (cell, volume) (time() - afs_volume_unreleased_since_timestamp_seconds) >= -3600
            and on (cell, volume) ALERTS{alertname="AFSReplicaStale", severity="info", alertstate="firing"}
          ) or (
            max by (cell, volume) (time() - last_over_time(afs_volume_unreleased_since_timestamp_seconds[15m]))
            and on (cell, volume) ALERTS{alertname="AFSReplicaStale", severity="info", alertstate="firing"}
            unless on (cell) (afs_volumes_unreleased unless on (cell) (last_over_time(afs_volumes_unreleased[15m]) unless on (cell, shard) afs_volumes_unreleased))
            unless on (cell) afs_collector_disabled{collector="listvol"}
          )
        for: 0s
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.volume }} has had unreleased changes for {{ $value | humanizeDuration }}"
          description: Clients read the replicas, so they do not see what its owner has changed. Ask the owner whether the changes are ready to be released.
          runbook_url: docs/alerts.md#afsreplicastale
      - alert: AFSPolicyViolation
        expr: |-
          (
            max by (cell, server, partition, volume, class, reason) (afs_policy_violation) > 0
          ) or (
            max by (cell, server, partition, volume, class, reason) (last_over_time(afs_policy_violation[15m]))
            and on (cell, server, partition, volume, class, reason) ALERTS{alertname="AFSPolicyViolation", severity="info", alertstate="firing"}
            unless on (cell) afs_policy_unknown_hosts
            unless on (cell) afs_collector_disabled{collector="vldb"}
            unless on (cell, server) (ALERTS{alertname="AFSPolicyViolation", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
            unless on (cell) (ALERTS{alertname="AFSPolicyViolation"} and on (cell) afs_cell_server unless on (cell) afs_configured{subject="policy"})
          )
        for: 15m
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.volume }} on {{ $labels.server }} {{ $labels.partition }} breaks the space policy: {{ $labels.reason }}"
          description: With the exporter's `--config.file`, `afs-exporter volspot {{ $labels.volume }}` lists the sites that the policy allows.
          runbook_url: docs/alerts.md#afspolicyviolation
  - name: afs-events
    interval: 10s
    rules:
      - alert: AFSServerInsecure
        expr: |-
          (
            max by (cell, server) (afs_server_noauth) > 0
          ) or (
            max by (cell, server) (last_over_time(afs_server_noauth[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerInsecure", severity="critical", alertstate="firing"}
            unless on (cell, server) afs_server_noauth
            unless on (cell) afs_collector_disabled{collector="access"}
            unless on (cell, server) (ALERTS{alertname="AFSServerInsecure", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 0s
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.server }} is in noauth mode, so anyone can change anything on it"
          description: Whoever has the keys of one server is an administrator of the whole cell.
          runbook_url: docs/alerts.md#afsserverinsecure
      - alert: AFSServerInsecure
        expr: |-
          (
            max by (cell, server) (afs_server_inappropriate_access) > 0
            unless on (cell, server) ALERTS{alertname="AFSServerInsecure", severity="critical", alertstate="firing"}
          ) or (
            max by (cell, server) (afs_server_inappropriate_access) > 0
            and on (cell, server) ALERTS{alertname="AFSServerInsecure", severity="warning", alertstate="firing"}
          ) or (
            max by (cell, server) (last_over_time(afs_server_inappropriate_access[15m]))
            and on (cell, server) ALERTS{alertname="AFSServerInsecure", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_server_inappropriate_access
            unless on (cell) afs_collector_disabled{collector="access"}
            unless on (cell, server) (ALERTS{alertname="AFSServerInsecure", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: "Others may be able to read the key files of {{ $labels.server }}: bos reports inappropriate access"
          description: Whoever has the keys of one server is an administrator of the whole cell.
          runbook_url: docs/alerts.md#afsserverinsecure
      - alert: AFSDataLost
        expr: |-
          (
            min by (cell, server) (time() - afs_log_data_lost_timestamp_seconds) < 3600
          ) or (
            min by (cell, server) (time() - last_over_time(afs_log_data_lost_timestamp_seconds[15m]))
            and on (cell, server) ALERTS{alertname="AFSDataLost", severity="warning", alertstate="firing"}
            unless on (cell, server) afs_log_skipped_bytes_total
            unless on (cell) afs_collector_disabled{collector="logs"}
            unless on (cell, server) (ALERTS{alertname="AFSDataLost", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: The logs of {{ $labels.server }} tell of lost data
          description: A salvage deleted or orphaned files, or a dump was padded with zeros. The page `/events` has the lines. Keep the older backups of these volumes.
          runbook_url: docs/alerts.md#afsdatalost
      - alert: AFSAdministratorsChanged
        expr: |-
          (
            min by (cell, server, list) (time() - afs_administrator_joined_timestamp_seconds) < 3600
          ) or (
            min by (cell, server, list) (time() - last_over_time(afs_administrator_joined_timestamp_seconds[15m]))
            and on (cell, server, list) ALERTS{alertname="AFSAdministratorsChanged", severity="warning", alertstate="firing"}
            unless on (cell, server, list) afs_administrators
            unless on (cell) afs_collector_disabled{collector="access"}
            unless on (cell, server) (ALERTS{alertname="AFSAdministratorsChanged", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 0s
        labels:
          severity: warning
        annotations:
          summary: Someone has joined {{ $labels.list }} on {{ or $labels.server $labels.cell }}
          description: The status page gives the name. If nobody meant this, take the name out, and find out who put it in.
          runbook_url: docs/alerts.md#afsadministratorschanged
      - alert: AFSServerMisconfigured
        expr: |-
          (
            max by (cell, server, setting) (afs_server_misconfigured) > 0
          ) or (
            max by (cell, server, setting) (last_over_time(afs_server_misconfigured[15m]))
            and on (cell, server, setting) ALERTS{alertname="AFSServerMisconfigured", severity="warning", alertstate="firing"}
            unless on (cell, server, setting) afs_server_misconfigured
            unless on (cell) afs_collector_disabled{collector="access"}
            unless on (cell, server) (ALERTS{alertname="AFSServerMisconfigured", server!=""} and on (cell) afs_cell_server unless on (cell, server) afs_cell_server)
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.server }} is set up unlike the other servers: {{ $labels.setting }}"
          description: Its users may wait, or be refused. `bos listhosts {{ $labels.server }}` shows what it has.
          runbook_url: docs/alerts.md#afsservermisconfigured
  - name: afs-recordings
    rules:
      - record: partition:afs_used:ratio
        expr: max by (cell, server, partition) (1 - afs_partition_free_bytes / afs_partition_size_bytes)
      - record: partition:afs_until_full:seconds
        expr: min by (cell, server, partition) (afs_partition_free_bytes / (afs_partition_growth_bytes_per_second > 0))
      - record: partition:afs_accesses:rate20m
        expr: max by (cell, server, partition) (rate(afs_partition_accesses_total[20m]))
