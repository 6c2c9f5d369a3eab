version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: positions
        description: Each resource with rows on the day, the sink of each wheel and up-to-congestion, and each side of a bilateral.
      - name: position_intervals
        description: Each position's MW in each interval.
      - name: hourly_readings
        description: Each hourly reading of a generator that has telemetry, with the sums of its series and its outcome.

models:
  - name: int_priced_intervals
    description: >
      One row for each position, node and interval, with its withdrawals and prices. Its key is tested in
      settlement_intervals.
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: position_key, data_type: integer, description: The position's number within its day.}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: kind, data_type: varchar, description: "The resource's kind, or seller or buyer."}
      - {name: pnode_id, data_type: bigint, description: PJM's pricing node.}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: da_mw, data_type: "decimal(18,3)", description: Day-ahead MW; 0 when that market is suspended.}
      - {name: rt_mw, data_type: "decimal(18,3)", description: Real-time MW.}
      - {name: direction, data_type: integer, description: "1 withdraws, and -1 injects."}
      - {name: da_withdrawal_mw, data_type: "decimal(18,3)", description: direction x da_mw.}
      - {name: balancing_withdrawal_mw, data_type: "decimal(18,3)", description: direction x (rt_mw - da_mw).}
      - name: da_energy_withdrawal_mw
        data_type: decimal(18,3)
        description: "da_withdrawal_mw, or 0 where no energy is settled."
      - {name: balancing_energy_withdrawal_mw, data_type: "decimal(18,3)", description: Likewise.}
      - {name: da_energy_price, data_type: "decimal(18,6)", description: The node's final day-ahead energy price.}
      - name: da_congestion_price
        data_type: decimal(18,6)
        description: The node's final day-ahead congestion price.
      - {name: da_loss_price, data_type: "decimal(18,6)", description: The node's final day-ahead loss price.}
      - {name: rt_energy_price, data_type: "decimal(18,6)", description: The node's final real-time energy price.}
      - name: rt_congestion_price
        data_type: decimal(18,6)
        description: The node's final real-time congestion price.
      - {name: rt_loss_price, data_type: "decimal(18,6)", description: The node's final real-time loss price.}

  - name: settlement_intervals
    description: >
      One row for each energy position, node and interval. A day-ahead amount is direction x da_mw x price / 12, and a
      balancing one direction x (rt_mw - da_mw) x price / 12.
    config:
      meta:
        published: true
        order: [account, position_id, interval_start_utc, kind, pnode_id]
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: kind, data_type: varchar, description: "The resource's kind, or seller or buyer."}
      - {name: pnode_id, data_type: bigint, description: PJM's pricing node.}
      - name: direction
        data_type: integer
        description: "1 withdraws, and -1 injects. A wheel or up-to-congestion has a row of each."
      - {name: da_mw, data_type: "decimal(18,3)", description: Day-ahead MW; 0 when that market is suspended.}
      - {name: rt_mw, data_type: "decimal(18,3)", description: "Real-time MW, after any loss factor."}
      - {name: da_energy_price, data_type: "decimal(18,6)", description: The node's final day-ahead energy price.}
      - name: da_congestion_price
        data_type: decimal(18,6)
        description: The node's final day-ahead congestion price.
      - {name: da_loss_price, data_type: "decimal(18,6)", description: The node's final day-ahead loss price.}
      - {name: rt_energy_price, data_type: "decimal(18,6)", description: The node's final real-time energy price.}
      - name: rt_congestion_price
        data_type: decimal(18,6)
        description: The node's final real-time congestion price.
      - {name: rt_loss_price, data_type: "decimal(18,6)", description: The node's final real-time loss price.}
      - {name: da_energy, data_type: "decimal(38,12)", description: "The interval's share of that line, unrounded."}
      - {name: da_congestion, data_type: "decimal(38,12)", description: "The interval's share of that line, unrounded."}
      - {name: da_loss, data_type: "decimal(38,12)", description: "The interval's share of that line, unrounded."}
      - name: balancing_energy
        data_type: decimal(38,12)
        description: "The interval's share of that line, unrounded."
      - name: balancing_congestion
        data_type: decimal(38,12)
        description: "The interval's share of that line, unrounded."
      - name: balancing_loss
        data_type: decimal(38,12)
        description: "The interval's share of that line, unrounded."

  - name: shaped_hours
    description: >
      One row for each hourly reading of a generator or storage that has telemetry or a state estimator in any such
      hour of the day. The shaped MW are `rt_mw` in `settlement_intervals`.
    config:
      meta:
        published: true
        rows_from: hourly_readings
        order: [account, position_id, interval_start_utc]
    data_tests:
      - one_row_per_interval:
          name: shaped_hours_has_its_key
          arguments: {key: [operating_day, position_id]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: reading_mw, data_type: "decimal(18,3)", description: "The hour's reading, added over its meters."}
      - name: telemetry_mw
        data_type: decimal(18,6)
        description: The mean of the series. Empty unless it has all twelve values.
      - name: state_estimator_mw
        data_type: decimal(18,6)
        description: The mean of the series. Empty unless it has all twelve values.
      - {name: series, data_type: varchar, description: "The nearer to the reading: telemetry or state_estimator."}
      - {name: gap_mw, data_type: "decimal(18,6)", description: "The reading less that series' mean."}
      - name: outcome
        data_type: varchar
        description: "shaped, or why the hour stayed flat: no_series, all_zero or gap_too_large."

  - name: energy_amounts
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
      - {name: intervals, data_type: bigint, description: "How many intervals were summed, over all the position's nodes."}

unit_tests:
  - name: a_sale_is_a_credit_and_amounts_are_exact
    description: A generator sells 100 MW at $20 and makes 12 MW more at $0.42, then 3,000 MW more at $9,000.
    model: settlement_intervals
    given:
      - input: ref('int_priced_intervals')
        format: sql
        rows: |
          select date '2024-07-16' as operating_day, 'A' as account, 'G' as position_id, null as interval_start_utc,
            'generator' as kind, 1 as pnode_id, -1 as direction, 100 as da_mw, 100 - more as rt_mw,
            -100.0 as da_withdrawal_mw, more as balancing_withdrawal_mw,
            -100.0 as da_energy_withdrawal_mw, more as balancing_energy_withdrawal_mw,
            20.0 as da_energy_price, 0.0 as da_congestion_price, 0.0 as da_loss_price,
            price as rt_energy_price, 0.0 as rt_congestion_price, 0.0 as rt_loss_price
          from (values (-12.0, 0.42), (-3000.0, 9000.0)) as t (more, price)
    expect:
      rows:
        - {da_energy: "-166.666666666667", balancing_energy: "-0.42"}
        - {da_energy: "-166.666666666667", balancing_energy: "-2250000"}

  - name: a_wheel_pays_the_difference_in_congestion_and_no_energy
    description: 12 MW for an interval from a node at $2 of congestion to one at $7. A load with no price gets no amount.
    model: energy_amounts
    given:
      - input: ref('int_priced_intervals')
        format: sql
        rows: |
          select date '2024-07-16' as operating_day, 'A' as account, id as position_id, 0.0 as da_mw,
            0.0 as da_withdrawal_mw, 0.0 as da_energy_withdrawal_mw,
            mw as balancing_withdrawal_mw, 0.0 as balancing_energy_withdrawal_mw,
            0.0 as da_energy_price, 0.0 as da_congestion_price, 0.0 as da_loss_price,
            energy as rt_energy_price, congestion as rt_congestion_price, 0.0 as rt_loss_price
          from (values ('W', -12.0, 30.0, 2.0), ('W', 12.0, 31.0, 7.0), ('L', 1.0, null, 1.0))
            as t (id, mw, energy, congestion)
    expect:
      format: csv
      rows: |
        position_id,line_item,dividend
        W,balancing_energy,0
        W,balancing_congestion,60
        W,balancing_loss,0
        W,da_energy,0
        W,da_congestion,0
        W,da_loss,0
        L,balancing_energy,
        L,balancing_congestion,
        L,balancing_loss,
        L,da_energy,
        L,da_congestion,
        L,da_loss,
