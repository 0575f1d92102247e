groups:
  - name: overbrim
    rules:
      - alert: OverbrimLinkOverTarget
        expr: max by (link) (overbrim_link_over_target) == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The link {{ $labels.link }} holds more than its target allows."
      - alert: OverbrimLinkRefusing
        expr: sum by (link) (rate(overbrim_link_refusals_total[5m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The link {{ $labels.link }} keeps refusing viewers."
      - alert: OverbrimLinkUnknown
        expr: max by (link) (overbrim_link_target) unless max by (link) (overbrim_link_over_target)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The risk of the link {{ $labels.link }} cannot be found. GET /links gives the reason."
      - alert: OverbrimLinkCarriesMoreThanBooked
        expr: max by (link, cause) (overbrim_link_gap) == 1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "The link {{ $labels.link }} carries more than is booked. The likely cause is {{ $labels.cause }}."
      - alert: OverbrimLinkNotMeasured
        expr: min by (link) (overbrim_link_measurement_age_seconds) unless max by (link) (overbrim_link_measured_load)
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "Measurements of the link {{ $labels.link }} have stopped."
      - alert: OverbrimStreamWithoutTrace
        expr: sum by (gate) (rate(overbrim_gate_viewers_total{outcome="no_trace"}[5m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Viewers at the gate {{ $labels.gate }} keep asking for a stream that has no trace."
      - alert: OverbrimDatabaseDown
        expr: overbrim_database_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot write to its database, so it admits no new viewers."
      - alert: OverbrimOverloaded
        expr: sum(rate(overbrim_requests_total{status="503"}[5m])) / sum(rate(overbrim_requests_total[5m])) > 0.05
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Over 5% of requests get 503."
      - alert: OverbrimDown
        expr: absent(overbrim_database_up)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "No replica can be scraped."
