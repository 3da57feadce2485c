# The alerts and the dashboard need what this gives: the job `ofd-stream`, and a `pipeline` label.
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: ofd-stream
    scrape_interval: 15s
    dns_sd_configs:
      # The workers' Service in the namespace `default`. Under Compose the name is `worker`.
      - names: [ofd-stream-worker.default.svc.cluster.local]
        type: A
        port: 9464
    relabel_configs:
      - {target_label: pipeline, replacement: shipments}
