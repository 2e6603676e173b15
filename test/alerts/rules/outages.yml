rule_files: [../../../alerts/afs.rules.yml]
evaluation_interval: 1m

tests:
  - name: AFSCellUnreachable, for a minute
    interval: 1m
    input_series:
      - series: afs_cell_reachable{cell="example.org"}
        values: 1 0x2 1
    alert_rule_test:
      - { alertname: AFSCellUnreachable, eval_time: 1m }
      - alertname: AFSCellUnreachable
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org }
            exp_annotations:
              summary: The exporter reaches no server of example.org
              description: "Either the exporter's own network is down, or the whole cell is. Try AFS on another machine. If it works there, check the exporter's routes and firewall."
              runbook_url: docs/alerts.md#afscellunreachable
      - { alertname: AFSCellUnreachable, eval_time: 4m }

  - name: AFSServerDown, the bosserver alone warns, with its port
    interval: 1m
    input_series:
      - series: afs_server_up{cell="example.org", server="fs1", service="bosserver"}
        values: 1 0x2 1
    alert_rule_test:
      - { alertname: AFSServerDown, eval_time: 1m }
      - alertname: AFSServerDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1 }
            exp_annotations:
              summary: No answer from the bosserver on fs1
              description: Run `rxdebug fs1 7007 -version` and `bos status fs1 -long`, and read BosLog on the machine.
              runbook_url: docs/alerts.md#afsserverdown
      - { alertname: AFSServerDown, eval_time: 4m }

  - name: AFSServerDown, both databases are named
    interval: 1m
    input_series:
      - series: afs_server_up{cell="example.org", server="fs1", service="vlserver"}
        values: 1 0x2 1
      - series: afs_server_up{cell="example.org", server="fs1", service="ptserver"}
        values: 1 0x2 1
      - series: afs_server_up{cell="example.org", server="fs1", service="fileserver"}
        values: 1x4
    alert_rule_test:
      - { alertname: AFSServerDown, eval_time: 1m }
      - alertname: AFSServerDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, server: fs1 }
            exp_annotations:
              summary: No answer from the ptserver, vlserver on fs1
              description: Run `rxdebug fs1 7002 -version` and `bos status fs1 -long`, and read PtLog on the machine.
              runbook_url: docs/alerts.md#afsserverdown
      - { alertname: AFSServerDown, eval_time: 4m }

  - name: AFSServerNotServing, with the service and the volumes out of reach
    interval: 1m
    input_series:
      - series: afs_place_state{cell="example.org", server="fs1", place="vlserver", state="failing", cause="probe_fails"}
        values: _ 1x2 stale
      - series: afs_place_state{cell="example.org", server="fs1", place="machine", state="ok"}
        values: _x4 1x2
      - series: afs_volumes_out_of_reach{cell="example.org", server="fs1"}
        values: _ 42x2 stale
    alert_rule_test:
      - { alertname: AFSServerNotServing, eval_time: 2m }
      - alertname: AFSServerNotServing
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, server: fs1 }
            exp_annotations:
              summary: The vlserver on fs1 fails a third or more of its calls, or serves them late
              description: 'It has failed on and off, so its users hang. It may since have stopped altogether. Volumes out of reach: 42. Read VLLog on the machine, and run `rxdebug fs1 7003 -noconns`.'
              runbook_url: docs/alerts.md#afsservernotserving
      - { alertname: AFSServerNotServing, eval_time: 5m }

  - name: AFSCallsFailing, a warning until a canary confirms it
    interval: 1m
    input_series:
      - series: afs_place_state{cell="example.org", server="fs1", place="fileserver", state="suspect", cause="unconfirmed"}
        values: 1x1 stale
      - series: afs_place_state{cell="example.org", server="fs1", place="fileserver", state="ok"}
        values: _x2 1 stale
      - series: afs_place_state{cell="example.org", server="fs1", partition="/vicepb", place="fileserver", state="failing", cause="canary_fails"}
        values: _x3 1x2
    alert_rule_test:
      - alertname: AFSCallsFailing
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1 }
            exp_annotations:
              summary: Many of users' calls to fs1 fail, and no cause is established
              description: &calls The file server answers, and no other alert explains this. The status page says what was seen and what was ruled out. If it quotes no log, read FileLog and the kernel log on the machine.
              runbook_url: docs/alerts.md#afscallsfailing
      - { alertname: AFSCallsFailing, eval_time: 3m }
      - alertname: AFSCallsFailing
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, server: fs1, partition: /vicepb }
            exp_annotations:
              summary: "Users' calls fail on fs1 /vicepb: its canary volume fails too"
              description: *calls
              runbook_url: docs/alerts.md#afscallsfailing

  - name: AFSVolumeFailing, with what was seen
    interval: 1m
    input_series:
      - series: afs_place_state{cell="example.org", server="fs1", partition="/vicepa", volume="user.a", place="volume", state="failing", cause="no_entry"}
        values: 1x1
    alert_rule_test:
      - { alertname: AFSVolumeFailing, eval_time: 0m }
      - alertname: AFSVolumeFailing
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1, partition: /vicepa, volume: user.a }
            exp_annotations:
              summary: 'Users cannot use user.a on fs1 /vicepa: the VLDB has no entry for it'
              description: 'The volume was in use shortly before this began. Run `vos examine user.a`.'
              runbook_url: docs/alerts.md#afsvolumefailing

  - name: AFSVLDBDamaged, when it has lost its entries
    interval: 1m
    input_series:
      - series: afs_place_state{cell="example.org", place="databases", state="failing", cause="entries_lost"}
        values: 1x1
    alert_rule_test:
      - { alertname: AFSVLDBDamaged, eval_time: 0m }
      - alertname: AFSVLDBDamaged
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org }
            exp_annotations:
              summary: The VLDB of example.org is empty, or has lost its entries
              description: &damaged The database file is damaged, or was replaced. If a lookup does not find a volume, only the clients that have cached its site can reach it.
              runbook_url: docs/alerts.md#afsvldbdamaged

  - name: AFSVLDBDamaged, when only its listing is wrong
    interval: 1m
    input_series:
      - series: afs_place_state{cell="example.org", place="databases", state="suspect", cause="listing_differs"}
        values: 1x2
    alert_rule_test:
      - alertname: AFSVLDBDamaged
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org }
            exp_annotations:
              summary: The listing of the VLDB of example.org disagrees with its lookups, or with the disks
              description: *damaged
              runbook_url: docs/alerts.md#afsvldbdamaged

  - name: AFSPartitionLost, for a minute
    interval: 1m
    input_series:
      - series: afs_partition_available{cell="example.org", server="fs1", partition="/vicepb"}
        values: 1 0x2 1
    alert_rule_test:
      - { alertname: AFSPartitionLost, eval_time: 1m }
      - alertname: AFSPartitionLost
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, server: fs1, partition: /vicepb }
            exp_annotations:
              summary: fs1 /vicepb serves none of its volumes
              description: The VLDB sends clients there. Check that it is mounted, that FileLog shows it attached, and that `vos listaddrs -printuuid` gives the right machine.
              runbook_url: docs/alerts.md#afspartitionlost
      - { alertname: AFSPartitionLost, eval_time: 4m }

  - name: AFSCriticalVolumeDown, at every site
    interval: 1m
    input_series:
      - series: afs_critical_volume_available{cell="example.org", volume="root.cell"}
        values: 1 0x2 1
      - series: afs_critical_volume_failing_sites{cell="example.org", volume="root.cell"}
        values: 0 2x2 0
    alert_rule_test:
      - { alertname: AFSCriticalVolumeDown, eval_time: 1m }
      - alertname: AFSCriticalVolumeDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, cell: example.org, volume: root.cell }
            exp_annotations:
              summary: No site serves root.cell to clients
              description: Clients need this volume to reach any path below it. `vos examine root.cell` gives its sites.
              runbook_url: docs/alerts.md#afscriticalvolumedown
      - { alertname: AFSCriticalVolumeDown, eval_time: 4m }

  - name: AFSCriticalVolumeDown, at one site
    interval: 1m
    input_series:
      - series: afs_critical_volume_available{cell="example.org", volume="root.cell"}
        values: 1x4
      - series: afs_critical_volume_failing_sites{cell="example.org", volume="root.cell"}
        values: 0 1x2 0
    alert_rule_test:
      - { alertname: AFSCriticalVolumeDown, eval_time: 1m }
      - alertname: AFSCriticalVolumeDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, volume: root.cell }
            exp_annotations:
              summary: A site of root.cell does not serve it
              description: Clients need this volume to reach any path below it. `vos examine root.cell` gives its sites.
              runbook_url: docs/alerts.md#afscriticalvolumedown
      - { alertname: AFSCriticalVolumeDown, eval_time: 4m }

  - name: AFSServerSlow, by users' calls
    interval: 1m
    input_series:
      - series: afs_server_latency_seconds{cell="example.org", server="fs1", source="users"}
        values: 0 8x2 0x3
    alert_rule_test:
      - { alertname: AFSServerSlow, eval_time: 1m }
      - alertname: AFSServerSlow
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1 }
            exp_annotations:
              summary: Calls to the fileserver on fs1 take 8s
              description: The delay is in the server itself, and is not caused by a slow client. Look at the machine's load, and at its disks with iostat.
              runbook_url: docs/alerts.md#afsserverslow
      - { alertname: AFSServerSlow, eval_time: 6m }

  - name: AFSPacketLoss, by resends alone
    interval: 1m
    input_series:
      - series: afs_server_loss_ratio{cell="example.org", server="fs1"}
        values: 0x9
      - series: afs_server_resend_ratio{cell="example.org", server="fs1"}
        values: 0 0.2x4 0x3
    alert_rule_test:
      - { alertname: AFSPacketLoss, eval_time: 3m }
      - alertname: AFSPacketLoss
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org, server: fs1 }
            exp_annotations:
              summary: 20% of packets are lost on the link of fs1
              description: AFS becomes very slow when packets are lost. Look at the errors of that interface and of its switch port.
              runbook_url: docs/alerts.md#afspacketloss
      - { alertname: AFSPacketLoss, eval_time: 9m }

  - name: AFSPacketLoss, the exporter's own link is one alert
    interval: 1m
    input_series:
      - series: afs_server_loss_ratio{cell="example.org", server="fs1"}
        values: 0 0.7x4 0x3
      - series: afs_cell_loss_ratio{cell="example.org"}
        values: 0 0.6x4 0x3
    alert_rule_test:
      - { alertname: AFSPacketLoss, eval_time: 3m }
      - alertname: AFSPacketLoss
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org }
            exp_annotations:
              summary: 60% of packets are lost on the link of the exporter
              description: AFS becomes very slow when packets are lost. Look at the errors of that interface and of its switch port.
              runbook_url: docs/alerts.md#afspacketloss
      - { alertname: AFSPacketLoss, eval_time: 9m }

  - name: AFSDNSFailing, for a minute
    interval: 1m
    input_series:
      - series: afs_server_resolved{cell="example.org", server="fs1"}
        values: 0x2 1
    alert_rule_test:
      - { alertname: AFSDNSFailing, eval_time: 0m }
      - alertname: AFSDNSFailing
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: warning, cell: example.org }
            exp_annotations:
              summary: DNS gives no address for servers of example.org
              description: Those servers are not watched until DNS gives their addresses. Check the exporter's resolver, and the names in its configuration.
              runbook_url: docs/alerts.md#afsdnsfailing
      - { alertname: AFSDNSFailing, eval_time: 3m }
