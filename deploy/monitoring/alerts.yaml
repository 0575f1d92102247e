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
          summary: "The link {{ $labels.link }} keeps refusing calls."
      - alert: OverbrimLinkUnknown
        expr: max by (link) (overbrim_link_target) unless max by (link) (overbrim_link_over_target)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The risk of the link {{ $labels.link }} cannot be found. GET /links gives the reason."
      - alert: OverbrimDatabaseDown
        expr: overbrim_database_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot reach its database, so it refuses new calls."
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
