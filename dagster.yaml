# Read by `dagster dev` when DAGSTER_HOME is not set. It then keeps runs in a temporary folder.
telemetry:
  enabled: false
nux:
  enabled: false
