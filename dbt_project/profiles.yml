pjm_settle:
  target: demo
  outputs:
    # For working on the project by hand. `make dbt` stages the demo's days into this file.
    demo:
      type: duckdb
      path: target/demo.duckdb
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
