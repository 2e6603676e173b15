cells:
  - name: example.org
    config_dir: .
    auth: localauth
    encrypt: true
    servers: [fs1.example.org]
    exclude_servers: [old.example.org]
    db_servers: [db.example.org]
    critical_volumes: [root.cell]
    canary_volumes: ['canary\.']
    groups: [{ name: users, regexp: '^user\.' }, { regexp: '^proj\.(?P<group>[^.]+)' }]
    draining: [fs2.example.org, 'fs1.example.org:/vicepb']
    logs_url: 'https://{server}:17001'
    logs_basic_auth: { username: afs, password_file: secret.txt }
    logs_ca_file: ca.crt
    policy_file: policy.ini
    backups:
      - { name: users, prefix: [user.], xprefix: ['^.*tmp$'], exclude: false, server: fs1, partition: a, max_age: 26h }
  - { name: example.net, auth: token, logs_url: 'https://{address}:17001', logs_basic_auth: { username: afs, password: word } }
  - { name: example.com, auth: noauth }
commands:
  { vos: [sudo, vos], rxdebug: r, bos: b, udebug: u, xstat_fs_test: x, volscan: [ssh, '{server}', v], volinfo: v }
concurrency: 8
state_dir: state
volumes: { max: 100, include: ['root\.'], exclude: ['.*\.backup$'] }
usage: { enabled: true, keep_daily: 35d, keep_monthly: 730d, max_size: 10G, max_groups: 500 }
reports: [{ at: '07:00', receiver: mail, timezone: Europe/Stockholm, days: [mon] }]
collectors:
  canary: { enabled: true, interval: 1m, timeout: 30s }
  access: { enabled: true, interval: 1m, timeout: 30s }
  peers: { enabled: true, interval: 1m, timeout: 30s }
  logs: { enabled: true, interval: 1m, timeout: 30s }
  rxdebug: { enabled: true, interval: 1m, timeout: 30s }
  probe: { enabled: true, interval: 1m, timeout: 30s }
  availability: { enabled: true, interval: 1m, timeout: 30s }
  partinfo: { enabled: true, interval: 1m, timeout: 30s }
  status: { enabled: true, interval: 1m, timeout: 30s }
  vldb: { enabled: true, interval: 1m, timeout: 30s }
  discovery: { enabled: true, interval: 1m, timeout: 30s }
  bos: { enabled: true, interval: 1m, timeout: 30s }
  udebug: { enabled: true, interval: 1m, timeout: 30s }
  xstat: { enabled: true, interval: 1m, timeout: 30s }
  extended: { enabled: true, interval: 1m, timeout: 30s }
  volscan: { enabled: true, interval: 1d, timeout: 1h, servers: [fs1] }
  volinfo: { enabled: true, interval: 1d, timeout: 1h, servers: [fs1] }
  listvol:
    enabled: true
    interval: 10m
    timeout: 5m
    max_share: 10%
    max_wait: 5m
    quiet_hours:
      - { from: '01:00', to: '04:00', days: [sat], timezone: Europe/Stockholm }
      - { start: '2027-01-09 22:00', end: '2027-01-10 04:00' }
alerting:
  group_wait: 5s
  group_interval: 2m
  repeat_interval: 1h
  external_url: http://127.0.0.1:17000
  runbook_url: http://127.0.0.1:17000/runbook
  labels: { team: storage }
  heartbeat: { url_file: url.txt, interval: 1m, ca_file: ca.crt, headers: { X-Key: word }, proxy_from_environment: true }
  maintenance:
    - { alerts: [AFSServerDown], cells: [example.org], servers: [fs1], partitions: [a], end: 2027-01-10, comment: disks }
    - { start: 2027-01-09, from: '23:00', to: '01:00', days: [sun], timezone: UTC }
  receivers:
    - type: webhook
      name: first
      url: http://127.0.0.1:5001/
      min_severity: warning
      send_resolved: false
      timeout: 5s
      ca_file: ca.crt
      bearer_token: token
      headers: { X-Team: storage, X-Key: { file: secret.txt } }
      proxy_url: http://127.0.0.1:3128
      no_proxy: .example.org
    - { type: webhook, url_file: url.txt, bearer_token_file: secret.txt }
    - { type: alertmanager, urls: ['http://127.0.0.1:9093'], basic_auth: { username: afs, password: word } }
    - { type: alertmanager, urls_file: url.txt, basic_auth: { username: afs, password_file: secret.txt } }
    - { type: pagerduty, routing_key: key, url: 'http://127.0.0.1:5001/' }
    - { type: pagerduty, routing_key_file: secret.txt, url_file: url.txt }
    - { type: slack, url: 'http://127.0.0.1:5001/', channel: afs }
    - { type: slack, url_file: url.txt, proxy_url_file: url.txt }
    - { type: email, to: [a@example.org], from: b@example.org, auth_username: afs, auth_password: word, tls: none }
    - type: email
      name: mail
      to: c@example.org
      from: b@example.org
      hello: monitor.example.org
      smarthost: localhost:587
      auth_username: afs
      auth_password_file: secret.txt
  alerts:
    AFSCellUnreachable: { enabled: true, for: 1m }
    AFSServerDown: { enabled: true, for: 1m, critical_for: 1m, warning_for: 5m }
    AFSServerNotServing: { enabled: true, for: 1m }
    AFSPartitionLost: { enabled: true, for: 1m }
    AFSCriticalVolumeDown: { enabled: true, for: 1m, critical_for: 1m, warning_for: 5m, exempt: ['root\.afs'] }
    AFSDatabaseDiverged: { enabled: true, for: 1m, critical_for: 1m, warning_for: 3m }
    AFSServerSlow: { enabled: true, for: 1m, critical: 10s, warning: 2s, info: 1s, info_for: 5m }
    AFSPacketLoss: { enabled: true, for: 150s, critical: 0.3, warning: 0.05 }
    AFSDNSFailing: { enabled: true, for: 5m }
    AFSDataStale: { enabled: true, for: 5m }
    AFSQuorumLost: { enabled: true, for: 3m }
    AFSProcessDown: { enabled: true, for: 90s }
    AFSBlockedConnections: { for: 1m, enabled: true, critical: 10, warning: 0, critical_for: 30s, warning_for: 2m, clear_after: 30s }
    AFSPartitionFull: { critical_for: 1m, warning_for: 2m, enabled: true, critical: 0.95, warning: 0.9, for: 1m }
    AFSPartitionFillingUp: { critical_for: 1m, warning_for: 2m, enabled: true, critical: 4h, warning: 24h, for: 15m, min_used: 0.6 }
    AFSVolumeUnavailable: { enabled: true, for: 10m }
    AFSTransactionStuck: { enabled: true, warning: 5m, for: 0s }
    AFSVolumeLocked: { enabled: true, for: 30m }
    AFSReleaseIncomplete: { enabled: true, for: 15m }
    AFSVLDBInconsistent: { enabled: true, for: 5m, exempt: ['tmp\.'], exempt_sites: [fs1] }
    AFSBackupOverdue: { enabled: true, for: 15m }
    AFSProcessRestarting: { enabled: true, warning: 3, for: 0s }
    AFSCallbackSpaceExhausted: { enabled: true, warning: 0, for: 0s }
    AFSClockSkew: { enabled: true, warning: 5s, for: 5m }
    AFSCollectorFailing: { enabled: true, for: 10m }
    AFSNotificationsFailing: { enabled: true, for: 5m }
    AFSVolumeHot: { enabled: true, info: 100000, for: 5m, exempt: [] }
    AFSVolumeQuotaFull: { enabled: true, info: 0.95, for: 15m }
    AFSPartitionOvercommitted: { enabled: true, info: 1.2, for: 15m }
    AFSReplicaStale: { enabled: true, for: 24h }
    AFSPolicyViolation: { enabled: true, for: 15m }
    AFSExporterDown: { enabled: true, for: 3m }
    AFSVLDBDamaged: { enabled: true, critical_for: 30s, warning_for: 2m }
    AFSCallsFailing: { enabled: true, for: 1m }
    AFSVolumeFailing: { enabled: true, for: 1m, exempt: [user.ann] }
    AFSServerInsecure: { enabled: true, for: 0s }
    AFSProcessCrashed: { enabled: true, warning: 30m, for: 0s }
    AFSDataLost: { enabled: true, warning: 1h, for: 0s }
    AFSAdministratorsChanged: { enabled: true, warning: 1h, for: 0s }
    AFSServerMisconfigured: { enabled: true, for: 1m }
    AFSVolumesDeleted: { enabled: true, warning: 10, for: 0s }
