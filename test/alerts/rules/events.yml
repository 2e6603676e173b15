rule_files:
  - ../../../alerts/afs.rules.yml
evaluation_interval: 1m
tests:
  - name: AFSProcessCrashed, for half an hour
    interval: 1m
    input_series:
      - series: afs_process_core_file{cell="example.org", server="fs1", process="dafs"}
        values: 1x40
      - series: afs_process_crash_timestamp_seconds{cell="example.org", server="fs1", process="dafs", program="fileserver", cause="signal 11 (SIGSEGV)"}
        values: _ _ 120x38
    alert_rule_test:
      - alertname: AFSProcessCrashed
        eval_time: 1m
      - alertname: AFSProcessCrashed
        eval_time: 2m
        exp_alerts:
          - exp_labels:
              severity: warning
              cell: example.org
              server: fs1
              process: dafs
              program: fileserver
              cause: signal 11 (SIGSEGV)
            exp_annotations:
              summary: fileserver on fs1 crashed, with signal 11 (SIGSEGV)
              description: '`bos status fs1 dafs -long` gives the time, and tells whether there is a core file.'
              runbook_url: docs/alerts.md#afsprocesscrashed
      - alertname: AFSProcessCrashed
        eval_time: 31m
        exp_alerts:
          - exp_labels:
              severity: warning
              cell: example.org
              server: fs1
              process: dafs
              program: fileserver
              cause: signal 11 (SIGSEGV)
            exp_annotations:
              summary: fileserver on fs1 crashed, with signal 11 (SIGSEGV)
              description: '`bos status fs1 dafs -long` gives the time, and tells whether there is a core file.'
              runbook_url: docs/alerts.md#afsprocesscrashed
      - alertname: AFSProcessCrashed
        eval_time: 33m
  - name: AFSProcessCrashed does not follow the all-clear of an outage that the crash caused
    interval: 1m
    input_series:
      - series: afs_process_core_file{cell="example.org", server="fs1", process="dafs"}
        values: 1x12
      - series: afs_process_running{cell="example.org", server="fs1", process="dafs"}
        values: 0x7 1x5
      - series: afs_process_crash_timestamp_seconds{cell="example.org", server="fs1", process="dafs", program="fileserver", cause="exit code 255"}
        values: _ _ _ 180x9
    alert_rule_test:
      - alertname: AFSProcessCrashed
        eval_time: 4m
      - alertname: AFSProcessCrashed
        eval_time: 11m
  - name: AFSServerInsecure, noauth mode and then a key that others can read
    interval: 1m
    input_series:
      - series: afs_server_noauth{cell="example.org", server="fs1"}
        values: 0 1 0x4
      - series: afs_server_inappropriate_access{cell="example.org", server="fs1"}
        values: 0x3 1 0
    alert_rule_test:
      - alertname: AFSServerInsecure
        eval_time: 0m
      - alertname: AFSServerInsecure
        eval_time: 1m
        exp_alerts:
          - exp_labels:
              severity: critical
              cell: example.org
              server: fs1
            exp_annotations:
              summary: fs1 is in noauth mode, so anyone can change anything on it
              description: Whoever has the keys of one server is an administrator of the whole cell.
              runbook_url: docs/alerts.md#afsserverinsecure
      - alertname: AFSServerInsecure
        eval_time: 3m
      - alertname: AFSServerInsecure
        eval_time: 4m
        exp_alerts:
          - exp_labels:
              severity: warning
              cell: example.org
              server: fs1
            exp_annotations:
              summary: 'Others may be able to read the key files of fs1: bos reports inappropriate access'
              description: Whoever has the keys of one server is an administrator of the whole cell.
              runbook_url: docs/alerts.md#afsserverinsecure
      - alertname: AFSServerInsecure
        eval_time: 5m
  - name: AFSAdministratorsChanged, until the name is taken out
    interval: 1m
    input_series:
      - series: afs_administrators{cell="example.org", list="system:administrators"}
        values: 1 2 2 1
      - series: afs_administrator_joined_timestamp_seconds{cell="example.org", list="system:administrators"}
        values: _ 60 60 stale
    alert_rule_test:
      - alertname: AFSAdministratorsChanged
        eval_time: 0m
      - alertname: AFSAdministratorsChanged
        eval_time: 2m
        exp_alerts:
          - exp_labels:
              severity: warning
              cell: example.org
              list: system:administrators
            exp_annotations:
              summary: Someone has joined system:administrators on example.org
              description: The status page gives the name. If nobody meant this, take the name out, and find out who put it in.
              runbook_url: docs/alerts.md#afsadministratorschanged
      - alertname: AFSAdministratorsChanged
        eval_time: 3m
  - name: AFSServerMisconfigured, for longer than one reading takes to follow another
    interval: 1m
    input_series:
      - series: afs_server_misconfigured{cell="example.org", server="fs1", setting="database_servers"}
        values: 0 1 1 0
    alert_rule_test:
      - alertname: AFSServerMisconfigured
        eval_time: 1m
      - alertname: AFSServerMisconfigured
        eval_time: 2m
        exp_alerts:
          - exp_labels:
              severity: warning
              cell: example.org
              server: fs1
              setting: database_servers
            exp_annotations:
              summary: 'fs1 is set up unlike the other servers: database_servers'
              description: Its users may wait, or be refused. `bos listhosts fs1` shows what it has.
              runbook_url: docs/alerts.md#afsservermisconfigured
      - alertname: AFSServerMisconfigured
        eval_time: 3m
  - name: AFSDataLost, for an hour
    interval: 1m
    input_series:
      - series: afs_log_skipped_bytes_total{cell="example.org", server="fs1"}
        values: '0x65'
      - series: afs_log_data_lost_timestamp_seconds{cell="example.org", server="fs1"}
        values: _ 60x64
    alert_rule_test:
      - alertname: AFSDataLost
        eval_time: 0m
      - alertname: AFSDataLost
        eval_time: 1m
        exp_alerts:
          - exp_labels:
              severity: warning
              cell: example.org
              server: fs1
            exp_annotations:
              summary: The logs of fs1 tell of lost data
              description: A salvage deleted or orphaned files, or a dump was padded with zeros. The page `/events` has the lines. Keep the older backups of these volumes.
              runbook_url: docs/alerts.md#afsdatalost
      - alertname: AFSDataLost
        eval_time: 62m
  - name: AFSClockSkew, a file server that is an hour ahead
    interval: 1m
    input_series:
      - series: afs_db_clock_skew_seconds{cell="example.org", server="fs1", service="vlserver"}
        values: '0x6'
      - series: afs_fileserver_clock_skew_seconds{cell="example.org", server="fs2"}
        values: 3600x6
    alert_rule_test:
      - alertname: AFSClockSkew
        eval_time: 4m
      - alertname: AFSClockSkew
        eval_time: 5m
        exp_alerts:
          - exp_labels:
              severity: warning
              cell: example.org
              server: fs2
            exp_annotations:
              summary: The clock of fs2 is 1h 0m 0s from the exporter's
              description: Database servers lose quorum when they are 10 seconds apart. A file server that is far off refuses tokens, and gives volumes wrong dates. Check NTP on both machines.
              runbook_url: docs/alerts.md#afsclockskew
  - name: AFSClockSkew, only the database server's if the exporter's own clock is off
    interval: 1m
    input_series:
      - series: afs_db_clock_skew_seconds{cell="example.org", server="fs1", service="vlserver"}
        values: 3600x6
      - series: afs_fileserver_clock_skew_seconds{cell="example.org", server="fs2"}
        values: 3600x6
    alert_rule_test:
      - alertname: AFSClockSkew
        eval_time: 5m
        exp_alerts:
          - exp_labels:
              severity: warning
              cell: example.org
              server: fs1
            exp_annotations:
              summary: The clock of fs1 is 1h 0m 0s from the exporter's
              description: Database servers lose quorum when they are 10 seconds apart. A file server that is far off refuses tokens, and gives volumes wrong dates. Check NTP on both machines.
              runbook_url: docs/alerts.md#afsclockskew
  - name: AFSCollectorFailing, one alert for two collectors that ask the same way
    interval: 1m
    input_series:
      - series: afs_collector_success{cell="example.org", server="fs1", collector="rxdebug"}
        values: '0x11'
      - series: afs_collector_success{cell="example.org", server="fs1", collector="peers"}
        values: '0x11'
    alert_rule_test:
      - alertname: AFSCollectorFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels:
              severity: warning
              cell: example.org
              server: fs1
              collector: rxdebug
            exp_annotations:
              summary: The rxdebug collector is failing on fs1
              description: What that collector reads is unknown for now. `afs-exporter doctor` shows the error and the command to try by hand.
              runbook_url: docs/alerts.md#afscollectorfailing
