# As it stands, this watches the machine's own cell and pages nobody. docs/configuration.md has every key.
# After a change: afs-exporter doctor --config.file /etc/afs-exporter/config.yml && systemctl reload afs-exporter

# cells:
#   - name: example.org
#     backups: [{ name: users, prefix: [user.] }]
#     groups: [{ name: users, regexp: '^user\.' }, { regexp: '^proj\.(?P<group>[^.]+)' }] # for chargeback
#     draining: [fs3.example.org] # no new volume is sent there
#     logs_url: 'http://{server}:17001' # where each server runs afs-exporter-logs.service

# alerting:
#   external_url: http://monitor.example.org:17000
#   receivers:
#     - { name: ops-mail, type: email, to: ops@example.org, from: afs@example.org }

# reports:
#   - { at: '07:00', timezone: Europe/Stockholm, receiver: ops-mail }

# usage: { keep_daily: 35d, keep_monthly: 730d, max_size: 10G } # how much of the past is kept
