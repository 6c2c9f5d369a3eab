# Dagster's settings for a cluster. Copy this file into $DAGSTER_HOME on every machine.
storage:
  postgres:
    postgres_url:
      env: PJM_SETTLE_POSTGRES_URL

concurrency:
  runs:
    # About one for each worker.
    max_concurrent_runs: 8

# A run whose own process dies is tried again. A refusal is not: it would only be refused again.
run_monitoring:
  enabled: true
  start_timeout_seconds: 900
  max_runtime_seconds: 86400
run_retries:
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false

telemetry:
  enabled: false
nux:
  enabled: false
