# As it stands, this watches the machine's own cell and pages nobody. docs/configuration.md has every key.
# After a change: afs-exporter doctor --config.file /etc/afs-exporter/config.yml && systemctl reload afs-exporter

# cells:
#   - name: example.org
#     backups: [{ name: users, prefix: [user.] }]
#     logs_url: 'http://{server}:17001' # where each server runs afs-exporter-logs.service

# alerting:
#   external_url: http://monitor.example.org:17000
#   receivers:
#     - { type: email, to: ops@example.org, from: afs@example.org }
