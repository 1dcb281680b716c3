# Runs as it is, with alerts.yml beside it. To join a Prometheus that you
# already have, copy the rule file and the job into its config.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: trackd
    static_configs:
      - targets: ["127.0.0.1:8267"]
