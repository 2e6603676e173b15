# Routes and inhibitions for the AFS alerts, whether Prometheus or the agent sends them.
# Put your own receivers in, and check the result with `amtool check-config`.
route:
  receiver: tickets
  # A thousand volumes over quota are one notification.
  group_by: [alertname, cell]
  group_wait: 15s
  group_interval: 5m
  repeat_interval: 12h
  routes:
    - matchers: ['severity="critical"']
      receiver: pager
      # A second outage must not hide behind the first.
      group_by: [alertname, cell, server, partition]
      group_wait: 10s
      group_interval: 30s
      repeat_interval: 4h
      routes:
        # A server that loses several partitions has lost them to one cause.
        - matchers: ['alertname=~"AFSPartitionLost"']
          group_by: [alertname, cell, server]
        # Polling, scraping and the alert's own wait leave nothing of its minute to spare.
        - matchers: ['alertname="AFSBlockedConnections"']
          group_wait: 0s
    # These warnings say that users have trouble now, so one for a second server must not wait five minutes.
    - matchers: ['severity="warning"', 'alertname=~"AFSVLDBDamaged|AFSBlockedConnections|AFSCallsFailing|AFSCriticalVolumeDown|AFSServerSlow|AFSPacketLoss|AFSVolumeFailing"']
      group_interval: 1m
    - matchers: ['severity="info"']
      receiver: digest
      group_wait: 10m
      group_interval: 24h
      repeat_interval: 96h

receivers:
  - name: pager
    webhook_configs:
      - url: http://127.0.0.1:5001/pager
  - name: tickets
    webhook_configs:
      - url: http://127.0.0.1:5001/tickets
  - name: digest
    webhook_configs:
      - url: http://127.0.0.1:5001/digest
        send_resolved: false
        max_alerts: 100

# The rules keep an alert from beginning while its cause lasts. These silence one that began before its cause.
inhibit_rules:
  - source_matchers: ['alertname=~"AFS.+"', 'severity="critical"']
    target_matchers: ['severity="warning"']
    equal: [alertname, cell, server, partition, service, volume]

  - source_matchers: ['alertname="AFSPartitionFull"', 'severity="critical"']
    target_matchers: ['alertname=~"AFSPartitionFillingUp|AFSPartitionOvercommitted"']
    equal: [cell, server, partition]

  # The rest follow from the tree of places.
  - source_matchers: ['alertname=~"AFSCellUnreachable"', 'severity="critical"']
    target_matchers:
      - severity!="critical"
      - alertname=~"AFSServerDown|AFSVLDBDamaged|AFSDatabaseDiverged|AFSBlockedConnections|AFSCallsFailing|AFSCriticalVolumeDown|AFSServerSlow|AFSPacketLoss|AFSVolumeFailing|AFSVolumeUnavailable|AFSTransactionStuck|AFSReleaseIncomplete|AFSVLDBInconsistent|AFSProcessRestarting|AFSCollectorFailing|AFSProcessCrashed"
    equal: [cell]

  - source_matchers: ['alertname=~"AFSVLDBDamaged"', 'severity="critical"']
    target_matchers:
      - severity!="critical"
      - alertname=~"AFSVLDBDamaged|AFSCollectorFailing"
    equal: [cell]

  - source_matchers: ['alertname=~"AFSQuorumLost"', 'severity="critical"']
    target_matchers:
      - severity!="critical"
      - alertname=~"AFSDatabaseDiverged|AFSCollectorFailing"
    equal: [cell]

  - source_matchers: ['alertname=~"AFSServerDown|AFSBlockedConnections|AFSServerNotServing|AFSCallsFailing"', 'severity="critical"']
    target_matchers:
      - severity!="critical"
      - alertname=~"AFSServerDown|AFSBlockedConnections|AFSCallsFailing|AFSServerSlow|AFSPacketLoss|AFSVolumeUnavailable|AFSTransactionStuck|AFSReleaseIncomplete|AFSVLDBInconsistent|AFSProcessRestarting|AFSCollectorFailing|AFSProcessCrashed"
    equal: [cell, server]

  - source_matchers: ['alertname=~"AFSPartitionLost"', 'severity="critical"']
    target_matchers:
      - severity!="critical"
      - alertname=~"AFSVolumeUnavailable|AFSReleaseIncomplete|AFSVLDBInconsistent"
    equal: [cell, server, partition]

  - source_matchers: ['alertname=~"AFSCriticalVolumeDown"', 'severity="critical"']
    target_matchers:
      - severity!="critical"
      - alertname=~"AFSCriticalVolumeDown"
    equal: [cell, volume]
