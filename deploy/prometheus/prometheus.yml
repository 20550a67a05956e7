# Scrapes a fleet's agents and evaluates its alerts. See docs/monitoring.md.
global:
  scrape_interval: 15s
  scrape_timeout: 5s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: tieline  # the rules go by this name
    # tieline_info has an `area` label too, which would otherwise be renamed.
    honor_labels: true
    file_sd_configs:
      - files: [agents.yml]
