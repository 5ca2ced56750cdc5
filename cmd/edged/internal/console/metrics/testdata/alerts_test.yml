rule_files: [../../../../../../docs/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'edged_group_emergency{instance="a",group="g"}', values: 0x9 1x9}
      - {series: 'edged_group_alerts{instance="a",group="g"}', values: 0x9 1x9}
      - {series: 'edged_group_alerts_unreceived{instance="a",group="g"}', values: 0x9 1x9}
      - {series: 'edged_healthy{instance="a"}', values: 1x9 0x9}
      - {series: 'up{instance="a",job="edged"}', values: 1x9 0x9}
      - {series: 'edged_fault{instance="a",code="sound-card"}', values: _x10 1x9}
      - {series: 'edged_fault{instance="a",code="link:g"}', values: _x10 1x9}
      - {series: 'edged_link_local_only{instance="a",group="g"}', values: 0x9 1x9}
      - {series: 'edged_link_loss_ratio{instance="a",group="g"}', values: 0.01x9 0.2x9}
      - {series: 'edged_events_total{instance="a",kind="link-down"}', values: 0x9 1+1x9}
      - {series: 'edged_uptime_seconds{instance="a"}', values: 60+60x9 50 40 30 20 10x5}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 9m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 18m
        exp_samples:
          - {labels: '{alertname="EdgedEmergency"}', value: 1}
          - {labels: '{alertname="EdgedAlertNotReceived"}', value: 1}
          - {labels: '{alertname="EdgedCannotCarryACall"}', value: 1}
          - {labels: '{alertname="EdgedUnreachable"}', value: 1}
          - {labels: '{alertname="EdgedFault"}', value: 1}
          - {labels: '{alertname="EdgedLocalOnly"}', value: 1}
          - {labels: '{alertname="EdgedLinkPoor"}', value: 1}
          - {labels: '{alertname="EdgedLinkFlapping"}', value: 1}
          - {labels: '{alertname="EdgedRestarting"}', value: 1}
