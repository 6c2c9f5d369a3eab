version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: reserve_awards
        description: Each interval in which a resource has reserve MW in either market.

models:
  - name: reserve_intervals
    description: >
      One row for each resource, reserve and interval with an award.
    config:
      meta:
        published: true
        order: [account, position_id, interval_start_utc, locale, service]
    data_tests:
      - one_row_per_interval:
          name: reserve_intervals_has_its_key
          arguments: {key: [operating_day, position_id, locale, service]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: locale, data_type: varchar, description: PJM_RTO or MAD.}
      - {name: service, data_type: varchar, description: "SR, PR or 30MIN."}
      - {name: da_mw, data_type: "decimal(18,3)", description: Day-ahead MW; 0 when that market is suspended.}
      - {name: rt_mw, data_type: "decimal(18,3)", description: Real-time MW.}
      - {name: da_price, data_type: "decimal(18,6)", description: "The final day-ahead price, where it is needed."}
      - {name: rt_price, data_type: "decimal(18,6)", description: "The final real-time price, where it is needed."}
      - {name: da_reason, data_type: varchar, description: How the day-ahead price was set.}
      - {name: rt_reason, data_type: varchar, description: How the real-time price was set.}
      - {name: da_reserve, data_type: "decimal(38,12)", description: "-da_mw x da_price / 12."}
      - {name: balancing_reserve, data_type: "decimal(38,12)", description: "-(rt_mw - da_mw) x rt_price / 12."}

  - name: reserves_amounts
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
