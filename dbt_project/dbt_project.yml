name: pjm_settle
profile: pjm_settle

flags:
  send_anonymous_usage_stats: false

models:
  pjm_settle:
    # Views stream the interval-level tables straight into the store. Models that others read twice are tables.
    +materialized: view
