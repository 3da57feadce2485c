# promtool test rules alerts.test.yaml
rule_files: [alerts.yaml]
tests:
  - name: a healthy pipeline, busy and then idle, raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="ofd-stream", pipeline="p", instance="a"}', values: 1x120}
      - {series: 'ofd_ready{pipeline="p", instance="a"}', values: 1x120}
      - {series: 'ofd_source_lag{pipeline="p"}', values: 500x59 0x60}
      - {series: 'ofd_lost_offsets_total{pipeline="p"}', values: 0x120}
      - {series: 'ofd_records_total{pipeline="p", outcome="passed"}', values: 0+6000x60 360000x59}
      - {series: 'ofd_records_total{pipeline="p", outcome="dead_letter"}', values: 0+1x60 60x59}
      - {series: 'ofd_rule_records_total{pipeline="p", rule="a -> b"}', values: 0+6000x60 360000x59}
      - {series: 'ofd_repairs_total{pipeline="p", rule="a -> b"}', values: 0+120x60 7200x59}
    promql_expr_test:
      - {expr: "count_over_time(ALERTS[2h])", eval_time: 2h, exp_samples: []}

  - name: every worker is down, or stalled, or never scraped
    interval: 1m
    input_series:
      - {series: 'up{job="ofd-stream", pipeline="down", instance="a"}', values: 0x20 stale}
      - {series: 'ofd_source_lag{pipeline="stalled"}', values: 10x20 stale}
      - {series: 'ofd_records_total{pipeline="stalled", outcome="passed"}', values: 7x20 stale}
    promql_expr_test:
      - expr: &firing count by (alertname, pipeline) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="OfdNoWorkerReady", pipeline="down"}', value: 1}
          - {labels: '{alertname="OfdWorkerNotReady", pipeline="down"}', value: 1}
          - {labels: '{alertname="OfdStalled", pipeline="stalled"}', value: 1}
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="OfdNoWorkerReady"}', value: 1}

  - name: all else that can go wrong, with a loss found before the first scrape
    interval: 1m
    input_series:
      - {series: 'up{job="ofd-stream", pipeline="p", instance="a"}', values: 1x30}
      - {series: 'ofd_ready{pipeline="p", instance="a"}', values: 1x30}
      - {series: 'ofd_lost_offsets_total{pipeline="p"}', values: 40x30}
      - {series: 'ofd_source_lag{pipeline="p"}', values: 1000000x30}
      - {series: 'ofd_records_total{pipeline="p", outcome="passed"}', values: 0+6000x30}
      - {series: 'ofd_records_total{pipeline="p", outcome="dead_letter"}', values: 0+60x30}
      - {series: 'ofd_rule_records_total{pipeline="p", rule="a -> b"}', values: 0+6000x30}
      - {series: 'ofd_repairs_total{pipeline="p", rule="a -> b"}', values: 0+1200x30}
      - {series: 'ofd_registry_up{pipeline="p"}', values: 0x30}
      - {series: 'ofd_unknown_fields{pipeline="p"}', values: 1x30}
      - {series: 'ofd_rewinds_total{pipeline="p", role="keeper"}', values: 0+1x30}
      - {series: 'ofd_discarded_stores_total{pipeline="p"}', values: 0x9 1x20}
      - {series: 'ofd_oversized_total{pipeline="p", topic="changelog"}', values: 0x9 1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="OfdRecordsLost", pipeline="p"}', value: 1}
          - {labels: '{alertname="OfdFallingBehind", pipeline="p"}', value: 1}
          - {labels: '{alertname="OfdRegistryDown", pipeline="p"}', value: 1}
          - {labels: '{alertname="OfdDeadLetters", pipeline="p"}', value: 1}
          - {labels: '{alertname="OfdManyRepairs", pipeline="p"}', value: 1}
          - {labels: '{alertname="OfdUnknownField", pipeline="p"}', value: 1}
          - {labels: '{alertname="OfdFrequentRewinds", pipeline="p"}', value: 1}
          - {labels: '{alertname="OfdDamagedStore", pipeline="p"}', value: 1}
          - {labels: '{alertname="OfdClassTooLarge", pipeline="p"}', value: 1}
