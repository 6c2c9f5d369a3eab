pjm_settle:
  target: by_hand
  outputs:
    # For running dbt by hand. `pjm-settle stage` prices days into this file.
    by_hand:
      type: duckdb
      path: target/days.duckdb
      threads: 1
      disable_transactions: true
      settings:
        TimeZone: UTC
    # What pjm-settle uses: a named database in memory, which it has filled, so runs never contend for a file.
    batch:
      type: duckdb
      # dbt takes the catalog's name from the last part of the path.
      path: ":memory:{{ var('database', 'unnamed') }}/memory"
      keep_open: false
      threads: 1
      disable_transactions: true
