# For `promtool test rules`: each alert fires and ends, and none does on a healthy fleet.
# A series has one value a minute, from minute 0. `1x3` is four ones, and `_` is no sample.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a healthy agent, beside another job's target that is down
    interval: 1m
    input_series:
      - series: 'up{job="tieline",area="3"}'
        values: 1x30
      - series: 'up{job="other"}'
        values: 0x30
      - series: 'scrape_duration_seconds{job="tieline",area="3"}'
        values: 0.01x30
      - series: 'tieline_healthy{job="tieline",area="3"}'
        values: 1x30
      - series: 'tieline_link_connected{job="tieline",area="3",neighbour="4"}'
        values: 1x30
      - series: 'tieline_live_steps_total{job="tieline",area="3",source="solved"}'
        values: 0+1x30
      - series: 'tieline_live_steps_total{job="tieline",area="3",source="plan"}'
        values: 2x30
      - series: 'tieline_live_inputs{job="tieline",area="3",state="fresh"}'
        values: 9x30
      - series: 'tieline_live_inputs{job="tieline",area="3",state="stale"}'
        values: 0x30
      - series: 'tieline_connection_up{job="tieline",area="3",name="rtu"}'
        values: 1x30
      - series: 'tieline_clock_holdover{job="tieline",area="3"}'
        values: 0x30
      - series: 'tieline_clock_too_early{job="tieline",area="3"}'
        values: 0x30
      - series: 'tieline_clock_time_seconds{job="tieline",area="3"}'
        values: 1.5+60x30
      - series: 'tieline_clock_allowed_skew_seconds{job="tieline",area="3"}'
        values: 2x30
    promql_expr_test:
      - {expr: "count_over_time(ALERTS[30m])", eval_time: 30m, exp_samples: []}

  - name: an agent is down
    interval: 1m
    input_series:
      - series: 'up{job="tieline",area="3"}'
        values: 1 0 0 0 1
    alert_rule_test:
      - {eval_time: 1m, alertname: TielineAgentDown}
      - eval_time: 3m
        alertname: TielineAgentDown
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: critical}
            exp_annotations:
              summary: "The agent of area 3 does not answer"
      - {eval_time: 4m, alertname: TielineAgentDown}

  - name: an agent is unhealthy
    interval: 1m
    input_series:
      - series: 'tieline_healthy{job="tieline",area="3"}'
        values: 1 0 0 0 1
    alert_rule_test:
      - {eval_time: 1m, alertname: TielineAgentUnhealthy}
      - eval_time: 3m
        alertname: TielineAgentUnhealthy
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: critical}
            exp_annotations:
              summary: "The agent of area 3 fails its health check"
      - {eval_time: 4m, alertname: TielineAgentUnhealthy}

  - name: a link is down
    interval: 1m
    input_series:
      - series: 'tieline_link_connected{job="tieline",area="3",neighbour="4"}'
        values: 1 0 0 0 1
    alert_rule_test:
      - {eval_time: 1m, alertname: TielineLinkDown}
      - eval_time: 3m
        alertname: TielineLinkDown
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: warning, neighbour: "4"}
            exp_annotations:
              summary: "Area 3 has no link to area 4"
      - {eval_time: 4m, alertname: TielineLinkDown}

  - name: two steps of 15 minutes follow the plan, and a restart then resets the counter
    interval: 1m
    input_series:
      - series: 'tieline_live_steps_total{job="tieline",area="3",source="plan"}'
        values: 0x4 1x14 2x24 0x5
    alert_rule_test:
      - {eval_time: 4m, alertname: TielineStepNotSolved}
      - eval_time: 5m
        alertname: TielineStepNotSolved
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: warning, source: plan}
            exp_annotations:
              summary: "Area 3 had a step that was not solved: plan"
      - eval_time: 19m
        alertname: TielineStepNotSolved
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: warning, source: plan}
            exp_annotations:
              summary: "Area 3 had a step that was not solved: plan"
      - {eval_time: 41m, alertname: TielineStepNotSolved}
      - {eval_time: 47m, alertname: TielineStepNotSolved}

  - name: a voltage is measured out of band
    interval: 1m
    input_series:
      - series: 'tieline_live_measured_violation{job="tieline",area="3",signal="bus/17/vm_pu"}'
        values: _ 0.012x2 stale
    alert_rule_test:
      - {eval_time: 1m, alertname: TielineLimitViolated}
      - eval_time: 3m
        alertname: TielineLimitViolated
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: critical, signal: bus/17/vm_pu}
            exp_annotations:
              summary: "Area 3 measures bus/17/vm_pu beyond its limit by 0.012"
      - {eval_time: 4m, alertname: TielineLimitViolated}

  - name: no dispatch meets a limit
    interval: 1m
    input_series:
      - series: 'tieline_live_expected_violation{job="tieline",area="3",signal="bus/17/vm_pu"}'
        values: _ 0.004x2 stale
    alert_rule_test:
      - {eval_time: 1m, alertname: TielineLimitCannotBeMet}
      - eval_time: 3m
        alertname: TielineLimitCannotBeMet
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: warning, signal: bus/17/vm_pu}
            exp_annotations:
              summary: "Area 3 has no dispatch that keeps bus/17/vm_pu in its limit"
      - {eval_time: 4m, alertname: TielineLimitCannotBeMet}

  - name: meters are stale
    interval: 1m
    input_series:
      - series: 'tieline_live_inputs{job="tieline",area="3",state="stale"}'
        values: 0 2 2 2 0
    alert_rule_test:
      - {eval_time: 1m, alertname: TielineMeterStale}
      - eval_time: 3m
        alertname: TielineMeterStale
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: warning, state: stale}
            exp_annotations:
              summary: "Area 3 has stale inputs: 2"
      - {eval_time: 4m, alertname: TielineMeterStale}

  - name: a meter is refused
    interval: 1m
    input_series:
      - series: 'tieline_live_input_refused{job="tieline",area="3",signal="measurement/bus/17/vm_pu"}'
        values: _ 1x2 stale
    alert_rule_test:
      - {eval_time: 1m, alertname: TielineMeterRefused}
      - eval_time: 3m
        alertname: TielineMeterRefused
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: warning, signal: measurement/bus/17/vm_pu}
            exp_annotations:
              summary: "Area 3 refuses the readings of measurement/bus/17/vm_pu"
      - {eval_time: 4m, alertname: TielineMeterRefused}

  - name: a device's connection is down
    interval: 1m
    input_series:
      - series: 'tieline_connection_up{job="tieline",area="3",name="rtu"}'
        values: 1 0 0 0 1
    alert_rule_test:
      - {eval_time: 1m, alertname: TielineConnectionDown}
      - eval_time: 3m
        alertname: TielineConnectionDown
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: critical, name: rtu}
            exp_annotations:
              summary: "Area 3 has lost its connection rtu"
      - {eval_time: 4m, alertname: TielineConnectionDown}

  - name: a clock jumps, and is later too early
    interval: 1m
    input_series:
      - series: 'tieline_clock_holdover{job="tieline",area="3"}'
        values: 0 1 0 0 0
      - series: 'tieline_clock_too_early{job="tieline",area="3"}'
        values: 0 0 0 1 0
    alert_rule_test:
      - {eval_time: 0m, alertname: TielineClockWrong}
      - eval_time: 1m
        alertname: TielineClockWrong
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: critical}
            exp_annotations:
              summary: "The clock of area 3 has jumped, or is before its job was seeded"
      - {eval_time: 2m, alertname: TielineClockWrong}
      - eval_time: 3m
        alertname: TielineClockWrong
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: critical}
            exp_annotations:
              summary: "The clock of area 3 has jumped, or is before its job was seeded"
      - {eval_time: 4m, alertname: TielineClockWrong}

  - name: a clock is 3 s behind, then 4 s ahead, and then only seems so as scrapes are slow
    interval: 1m
    input_series:
      - series: 'tieline_clock_time_seconds{job="tieline",area="3"}'
        values: 0 57 117 180 244+60x4
      - series: 'tieline_clock_allowed_skew_seconds{job="tieline",area="3"}'
        values: 2x8
      - series: 'scrape_duration_seconds{job="tieline",area="3"}'
        values: 0.01x5 4x2
    alert_rule_test:
      - {eval_time: 1m, alertname: TielineClockOffset}
      - eval_time: 2m
        alertname: TielineClockOffset
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: warning}
            exp_annotations:
              summary: "The clock of area 3 differs from Prometheus's by 3.0 s"
      - {eval_time: 3m, alertname: TielineClockOffset}
      - eval_time: 5m
        alertname: TielineClockOffset
        exp_alerts:
          - exp_labels: {job: tieline, area: "3", severity: warning}
            exp_annotations:
              summary: "The clock of area 3 differs from Prometheus's by 4.0 s"
      - {eval_time: 8m, alertname: TielineClockOffset}
