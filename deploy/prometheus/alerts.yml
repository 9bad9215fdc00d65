# docs/operations.md says what to do for each.
groups:
  - name: aloft
    rules:
      - alert: AloftDown
        expr: up{job="aloft"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The server does not answer"}

      - alert: AloftFeedSilent
        expr: aloft_feed_silent_seconds > 300
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "Feed {{ $labels.feed }} is silent"}

      - alert: AloftDataStale
        expr: time() - aloft_newest_observation_timestamp_seconds > 900
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "The newest observation is over 15 minutes old"}

      - alert: AloftSkillFalling
        expr: aloft_verification_skill_ratio < 0 and aloft_verification_samples >= 200
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Forecasts are worse than the nearest observation"}

      - alert: AloftOverconfident
        expr: aloft_verification_coverage_ratio < 0.7 and aloft_verification_samples >= 200
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Errors are larger than the stated uncertainty"}

      - alert: AloftSourceFaulty
        expr: rate(aloft_reports_refused_total{reason="faulty_source"}[5m]) > 0
          or aloft_calibration_sources{standing="set_aside"} > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "A source's winds are not used"}

      - alert: AloftGpuFallback
        expr: aloft_gpu_fallback == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The CPU stands in for a failed GPU"}

      - alert: AloftDiskLow
        expr: aloft_store_disk_available_bytes < 1e9
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Under 1 GB is left for the data folder"}

      - alert: AloftStoreUnwritable
        expr: aloft_store_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Ingest is refused, as the store cannot be written"}

      - alert: AloftStoreDamaged
        expr: aloft_store_damaged_bytes > 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "Damage was found in the log"}

      - alert: AloftReplicaLagging
        expr: aloft_replica_lag_messages > 1000 or aloft_replica_following == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The node is behind its stream, or cut off from it"}

      - alert: AloftOverloaded
        expr: sum by (job, instance) (rate(aloft_grpc_requests_total{code="resource_exhausted"}[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Calls are being shed"}
