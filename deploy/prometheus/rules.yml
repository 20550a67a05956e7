# Alerts for a fleet. docs/monitoring.md says what to do about each.
groups:
  - name: tieline
    rules:
      # A minute rides through a restart.
      - alert: TielineAgentDown
        expr: up{job="tieline"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The agent of area {{ $labels.area }} does not answer"

      - alert: TielineAgentUnhealthy
        expr: tieline_healthy == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The agent of area {{ $labels.area }} fails its health check"

      # A step with a silent neighbour still counts as solved, so this has an alert of its own.
      - alert: TielineLinkDown
        expr: tieline_link_connected == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Area {{ $labels.area }} has no link to area {{ $labels.neighbour }}"

      # The window is longer than a step of 15 minutes, so that a run of failures is one alert.
      - alert: TielineStepNotSolved
        expr: increase(tieline_live_steps_total{source!="solved"}[20m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Area {{ $labels.area }} had a step that was not solved: {{ $labels.source }}"

      - alert: TielineLimitViolated
        expr: tieline_live_measured_violation > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: >-
            Area {{ $labels.area }} measures {{ $labels.signal }} beyond its limit
            by {{ printf "%.3g" $value }}

      - alert: TielineLimitCannotBeMet
        expr: tieline_live_expected_violation > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Area {{ $labels.area }} has no dispatch that keeps {{ $labels.signal }} in its limit"

      - alert: TielineMeterStale
        expr: tieline_live_inputs{state="stale"} > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Area {{ $labels.area }} has stale inputs: {{ $value }}"

      - alert: TielineMeterRefused
        expr: tieline_live_input_refused == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Area {{ $labels.area }} refuses the readings of {{ $labels.signal }}"

      # A meter that never reported is not stale, and set-points may go this way too.
      - alert: TielineConnectionDown
        expr: tieline_connection_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Area {{ $labels.area }} has lost its connection {{ $labels.name }}"

      # A holdover may end after a minute, when the agent adopts the new time, so this cannot wait.
      - alert: TielineClockWrong
        expr: tieline_clock_holdover == 1 or tieline_clock_too_early == 1
        labels: {severity: critical}
        annotations:
          summary: "The clock of area {{ $labels.area }} has jumped, or is before its job was seeded"

      # An agent cannot see a drift or a steady error of its own clock. A sample bears the time at
      # which its scrape began, so a right clock reads from that time to the scrape's duration later.
      - alert: TielineClockOffset
        expr: |
          abs(tieline_clock_time_seconds - timestamp(tieline_clock_time_seconds))
            > tieline_clock_allowed_skew_seconds + scrape_duration_seconds
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: >-
            The clock of area {{ $labels.area }} differs from Prometheus's
            by {{ printf "%.1f" $value }} s
