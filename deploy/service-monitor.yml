# For the Prometheus Operator. It finds a Service that has this label, and a port called `metrics`.
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: afs-exporter
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: afs-exporter
  # AFSExporterDown knows the exporter by this job name even if it has never answered.
  jobLabel: app.kubernetes.io/name
  endpoints:
    - port: metrics
      interval: 15s
      # The Operator gives each target a `service` label, and would rename ours to exported_service.
      honorLabels: true
      # Otherwise the series that have no `service` of their own would get the Operator's.
      relabelings:
        - { action: labeldrop, regex: service }
