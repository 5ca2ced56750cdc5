# Example Prometheus rules for gateways scraped under the job "edged". They watch the
# equipment: an emergency reaches people by radio, and must never depend on these.
groups:
  - name: edged
    rules:
      - alert: EdgedEmergency
        expr: edged_group_emergency == 1 or edged_group_alerts > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has an emergency on {{ $labels.group }}"
      - alert: EdgedAlertNotReceived
        expr: edged_group_alerts_unreceived > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Nobody has received the emergency alert at {{ $labels.instance }}"
      - alert: EdgedCannotCarryACall
        expr: edged_healthy == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot carry a call"
      # A parked vehicle is switched off, so keep this one for stations.
      - alert: EdgedUnreachable
        expr: up{job="edged"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
      - alert: EdgedFault
        expr: edged_fault{code!~"link:.*"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has the fault {{ $labels.code }}; its console gives the remedy"
      - alert: EdgedLocalOnly
        expr: edged_link_local_only == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.group }} at {{ $labels.instance }} does not reach dispatch"
      - alert: EdgedLinkPoor
        expr: edged_link_loss_ratio > 0.05 or edged_link_round_trip_seconds > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The link of {{ $labels.group }} at {{ $labels.instance }} is slow or loses packets"
      - alert: EdgedLinkFlapping
        expr: increase(edged_events_total{kind="link-down"}[15m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "A link at {{ $labels.instance }} keeps dropping"
      - alert: EdgedRestarting
        expr: resets(edged_uptime_seconds[30m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting"
