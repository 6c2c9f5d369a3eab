version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: regulation_awards
        description: Each interval in which a resource has regulation MW, with the prices that it needs.

models:
  - name: regulation_intervals
    description: >
      One row for each resource and interval with regulation MW.
    config:
      meta:
        published: true
        order: [account, position_id, interval_start_utc]
    data_tests:
      - one_row_per_interval:
          name: regulation_intervals_has_its_key
          arguments: {key: [operating_day, position_id]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: mw, data_type: "decimal(18,3)", description: Regulation MW.}
      - {name: performance_score, data_type: "decimal(18,6)", description: From 0 to 1. Nothing is paid under 0.25.}
      - {name: mileage_ratio, data_type: "decimal(18,6)", description: As given.}
      - {name: capability_price, data_type: "decimal(18,6)", description: "The final price, where one is needed."}
      - {name: performance_price, data_type: "decimal(18,6)", description: Likewise.}
      - {name: regulation_capability, data_type: "decimal(38,12)", description: "-mw x score x capability_price / 12."}
      - name: regulation_performance
        data_type: decimal(38,12)
        description: "-mw x score x mileage_ratio x performance_price / 12."

  - name: regulation_amounts
    description: >
      One row for each of the family's lines, before rounding. Its key is tested in settlement_lines.
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: line_item, data_type: varchar, description: What the amount is for.}
      - name: dividend
        data_type: decimal(38,9)
        description: "The line before rounding is dividend / divisor, exactly. Null if a price is missing."
      - {name: divisor, data_type: integer, description: A whole number.}

unit_tests:
  - name: a_score_of_a_quarter_is_paid_and_less_is_not
    description: 12 MW at $20 for capability and $2 for performance, with a mileage ratio of 3.
    model: regulation_intervals
    given:
      - input: source('staged', 'regulation_awards')
        format: csv
        rows: |
          mw,performance_score,mileage_ratio,capability_price,performance_price
          12,0.25,3,20,2
          12,0.249999,3,,
    expect:
      rows:
        - {regulation_capability: -5, regulation_performance: -1.5}
        - {regulation_capability: 0, regulation_performance: 0}
