global:
  scrape_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: aloft
    static_configs:
      - targets: ["aloft:8080"]
