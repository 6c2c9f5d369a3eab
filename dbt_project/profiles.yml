pjm_settle:
  target: run
  outputs:
    run:
      type: duckdb
      # A named database in memory, which the caller has filled, so runs never contend for a file.
      # dbt takes the catalog's name from the last part of the path.
      path: ":memory:{{ var('database', 'unnamed') }}/memory"
      keep_open: false
      threads: 1
      disable_transactions: true
      settings:
        TimeZone: UTC
