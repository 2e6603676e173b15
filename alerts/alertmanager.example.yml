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
      group_interval: 1m
      repeat_interval: 4h
      routes:
        # A server that loses several partitions has lost them to one cause.
        - matchers: ['alertname="AFSPartitionLost"']
          group_by: [alertname, cell, server]
        # Polling, scraping and the alert's own wait leave nothing of its minute to spare.
        - matchers: ['alertname="AFSBlockedConnections"']
          group_wait: 0s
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

  # One service may be all that is down, so a full partition or blocked connections there still page.
  - source_matchers: ['alertname="AFSServerDown"', 'severity="critical"']
    target_matchers:
      - alertname=~"AFSProcessDown|AFSProcessRestarting|AFSCollectorFailing|AFSVolumeUnavailable|AFSTransactionStuck|AFSReleaseIncomplete|AFSVLDBInconsistent"
    equal: [cell, server]

  - source_matchers: ['alertname="AFSPartitionLost"']
    target_matchers: ['alertname=~"AFSVolumeUnavailable|AFSReleaseIncomplete|AFSVLDBInconsistent"']
    equal: [cell, server, partition]

  - source_matchers: ['alertname="AFSProcessDown"']
    target_matchers: ['alertname="AFSProcessRestarting"']
    equal: [cell, server, process]

  - source_matchers: ['alertname="AFSBlockedConnections"']
    target_matchers: ['alertname="AFSCollectorFailing"']
    equal: [cell, server]

  # The collectors of the whole cell have no server.
  - source_matchers: ['alertname="AFSQuorumLost"', 'service="vlserver"']
    target_matchers: ['alertname="AFSCollectorFailing"', 'server=""']
    equal: [cell]

  - source_matchers: ['alertname="AFSPartitionFull"', 'severity="critical"']
    target_matchers: ['alertname=~"AFSPartitionFillingUp|AFSPartitionOvercommitted"']
    equal: [cell, server, partition]
