version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: assessments
        description: Each generator's assessment intervals, with the delivery year's earlier ones if it is committed.
      - name: cleared_capacity
        description: Each commitment that has a clearing price.

models:
  - name: performance_intervals
    description: >
      One row for each generator and assessment interval.
    config:
      meta:
        published: true
        order: [account, resource_id, interval_start_utc]
    data_tests:
      - one_row_per_interval:
          name: performance_intervals_has_its_key
          arguments: {key: [operating_day, resource_id]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: resource_id, data_type: varchar, description: The resource.}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: balancing_ratio, data_type: "decimal(18,12)", description: The interval's balancing ratio.}
      - {name: ucap_mw, data_type: "decimal(18,3)", description: Committed UCAP.}
      - {name: expected_mw, data_type: "decimal(38,15)", description: balancing_ratio x ucap_mw.}
      - {name: actual_mw, data_type: "decimal(18,3)", description: "The meter, never below 0."}
      - {name: excused_mw, data_type: "decimal(18,3)", description: MW that PJM excused.}
      - {name: shortfall_mw, data_type: "decimal(38,15)", description: "expected - actual - excused, if above 0."}
      - {name: excess_mw, data_type: "decimal(38,15)", description: "actual - expected, if above 0."}
      - {name: charge_rate, data_type: "decimal(18,6)", description: Dollars for each MW and interval.}
      - {name: charge, data_type: "decimal(38,21)", description: "shortfall_mw x charge_rate, until the stop-loss."}
      - {name: stop_loss, data_type: "decimal(38,21)", description: The delivery year's limit.}
      - {name: stop_loss_left, data_type: "decimal(38,21)", description: What is left of it after this interval.}
      - {name: bonus_source, data_type: varchar, description: "given, pool or none."}
      - {name: bonus_rate, data_type: "decimal(38,6)", description: Dollars for each MW and interval.}
      - {name: bonus, data_type: "decimal(38,21)", description: "-excess_mw x bonus_rate."}

  - name: capacity_credits
    description: >
      One row for each commitment with a clearing price.
    config:
      meta:
        published: true
        order: [account, position_id]
    data_tests:
      - one_row_per:
          name: capacity_credits_has_its_key
          arguments: {key: [operating_day, position_id]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: minutes, data_type: integer, description: How long the period lasts.}
      - {name: ucap_mw, data_type: "decimal(18,3)", description: Committed UCAP.}
      - {name: clearing_price, data_type: "decimal(18,6)", description: In $/MW-day.}
      - {name: capacity_credit, data_type: "decimal(38,12)", description: "-ucap_mw x clearing_price."}

  - name: capacity_amounts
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
  - name: the_interval_that_crosses_the_stop_loss_is_charged_the_remainder
    description: The stop-loss is 1.5 x $1 x 1 MW x 365 = $547.50, and each interval would cost $200.
    model: performance_intervals
    given:
      - input: source('staged', 'settings')
        rows: [{operating_day: "2024-07-16", whole_market: false}]
      - input: source('staged', 'assessments')
        format: csv
        rows: |
          operating_day,interval_start_utc,is_earlier_day,balancing_ratio,ucap_mw,meter_mw,excused_mw,net_cone_per_mw_day,charge_rate
          2024-07-16,2024-07-01 18:00:00,true,1,1,0,0,1,200
          2024-07-16,2024-07-16 18:00:00,false,1,1,-5,0,1,200
          2024-07-16,2024-07-16 18:05:00,false,1,1,0,0,1,200
          2024-07-16,2024-07-16 18:10:00,false,1,1,0,0,1,200
    expect:
      rows:
        - {charge: 200, stop_loss_left: 147.5}
        - {charge: 147.5, stop_loss_left: 0}
        - {charge: 0, stop_loss_left: 0}

  - name: the_stop_loss_follows_the_auction_price_where_one_is_staged
    description: 1.5 x $269.92 x 10 MW x 366 days is $1,481,860.80, and 1.5 x $360 x 10 MW x 365 is $1,971,000.
    model: performance_intervals
    given:
      - input: source('staged', 'settings')
        rows: [{operating_day: "2028-01-20", whole_market: false}]
      - input: source('staged', 'assessments')
        format: csv
        rows: |
          operating_day,position_id,is_earlier_day,ucap_mw,net_cone_per_mw_day,base_auction_price,days_in_year
          2028-01-20,priced,false,10,360,269.92,366
          2028-01-20,unpriced,false,10,360,,366
    expect:
      rows:
        - {resource_id: priced, stop_loss: 1481860.8}
        - {resource_id: unpriced, stop_loss: 1971000}

  - name: a_capacity_credit_is_ucap_times_the_clearing_price
    model: capacity_credits
    given:
      - input: source('staged', 'cleared_capacity')
        rows: [{ucap_mw: 90, clearing_price: 28.92}]
    expect:
      rows: [{capacity_credit: -2602.8}]
