# The rules rely on the two job names. Add an `alerting` section to send alerts on to an Alertmanager.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: faultcast
    authorization:
      credentials_file: /run/secrets/prometheus-token
    static_configs:
      - targets: ["service-1:8000", "service-2:8000"]

  - job_name: faultcast-ingest
    dns_sd_configs:
      - names: [ingest]
        type: A
        port: 8100
