telemetry: {enabled: false}
nux: {enabled: false}
event_log_storage:
  module: pjm_settle.orchestration.graph.event_log
  class: EventLog
  config: {base_dir: {env: PJM_SETTLE_DAGSTER_HOME}}
compute_logs: {module: dagster._core.storage.noop_compute_log_manager, class: NoOpComputeLogManager}
concurrency:
  runs: {max_concurrent_runs: 4, tag_concurrency_limits: [{key: dagster/backfill, limit: 2}]}
run_monitoring: {enabled: true, max_runtime_seconds: 86400}
retention:
  sensor: {purge_after_days: {skipped: 2}}
