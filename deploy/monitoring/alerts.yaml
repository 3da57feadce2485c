# The thresholds are starting points. prometheus.yaml shows the labels that these rules need.
groups:
  - name: ofd-stream
    rules:
      - alert: OfdNoWorkerReady
        expr: |
          (sum by (pipeline) (ofd_ready) or 0 * sum by (pipeline) (up{job="ofd-stream"})) == 0
          or absent(up{job="ofd-stream"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No worker is ready, so nothing is cleaned.
          description: Records wait in the source. A worker's /readyz says what it waits for.

      - alert: OfdRecordsLost
        expr: |
          sum by (pipeline) (increase(ofd_lost_offsets_total[1h])) > 0
          or sum by (pipeline) (ofd_lost_offsets_total unless ofd_lost_offsets_total offset 1h) > 0
        labels: {severity: critical}
        annotations:
          summary: Retention deleted source records before they were read.
          description: The workers' log has the offsets. Publish them again, and raise the retention.

      - alert: OfdStalled
        expr: |
          sum by (pipeline) (ofd_source_lag) > 0
          and sum by (pipeline) (rate(ofd_records_total[5m])) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Records are waiting and none are committed.
          description: Run `ofd-stream status`, and read the workers' log.

      - alert: OfdWorkerNotReady
        expr: up{job="ofd-stream"} == 0 or ofd_ready == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is down or not ready."
          description: Its /readyz says what it waits for. A long restore is no fault.

      - alert: OfdFallingBehind
        expr: |
          sum by (pipeline) (ofd_source_lag) > 300 * (sum by (pipeline) (rate(ofd_records_total[5m])) > 0)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The lag is more than five minutes of work.
          description: Add workers, up to one for each source partition.

      - alert: OfdRegistryDown
        expr: min by (pipeline) (ofd_registry_up) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Workers are waiting for the schema registry.
          description: Nothing is lost. They go on when it answers.

      - alert: OfdDeadLetters
        expr: |
          sum by (pipeline) (rate(ofd_records_total{outcome="dead_letter"}[10m]))
          / sum by (pipeline) (rate(ofd_records_total[10m])) > 0.001
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the records cannot be read."
          description: "`ofd-stream tail dead-letters` shows each with its reason."

      - alert: OfdManyRepairs
        expr: |
          sum by (pipeline, rule) (rate(ofd_repairs_total[15m]))
          / sum by (pipeline, rule) (rate(ofd_rule_records_total[15m])) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.rule }} repairs {{ $value | humanizePercentage }} of the records."
          description: A producer has changed, or the rule no longer holds. See `ofd-stream tail repairs`.

      - alert: OfdUnknownField
        expr: max by (pipeline) (ofd_unknown_fields) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A rule names a field that no record has, so it cleans nothing.
          description: "`ofd-stream status` names the field and the nearest one that exists."

      - alert: OfdFrequentRewinds
        expr: sum by (pipeline, instance) (increase(ofd_rewinds_total[15m])) > 10
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps going back to its last commit."
          description: Its log says why. Look for broker trouble or a worker that keeps restarting.

      - alert: OfdDamagedStore
        expr: sum by (pipeline, instance) (increase(ofd_discarded_stores_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} rebuilt a damaged store from the changelog."
          description: Nothing is lost. Check its volume.

      - alert: OfdClassTooLarge
        expr: sum by (pipeline) (increase(ofd_oversized_total{topic="changelog"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: A class does not fit the changelog, so a restore would lose its latest counts.
          description: Raise that topic's max.message.bytes, or lower cleaning.max_values.
