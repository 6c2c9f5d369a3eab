version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: final_loads
        description: Each hour for which a load has its final MW, with the sum of the twelve MW that it was settled on.

models:
  - name: reconciliation_hours
    description: >
      One row for each load and hour with `reconciled_mw`. Its means are shown to 6 places, and its amounts rest on the
      exact ones.
    config:
      meta:
        published: true
        order: [account, position_id, interval_start_utc]
    data_tests:
      - one_row_per_interval:
          name: reconciliation_hours_has_its_key
          arguments: {key: [operating_day, position_id]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: minutes, data_type: integer, description: Always 60.}
      - {name: pnode_id, data_type: bigint, description: PJM's pricing node.}
      - {name: reconciled_mw, data_type: "decimal(18,3)", description: "The final load, as given."}
      - {name: final_mw, data_type: "decimal(18,3)", description: "The same, less losses if the load includes them."}
      - {name: rt_mw, data_type: "decimal(18,6)", description: The mean of the twelve MW that the hour was settled on.}
      - {name: reconciled_mwh, data_type: "decimal(18,6)", description: final_mw - rt_mw.}
      - {name: rt_energy_price, data_type: "decimal(18,6)", description: The mean of the twelve final prices.}
      - {name: rt_congestion_price, data_type: "decimal(18,6)", description: The mean of the twelve final prices.}
      - {name: rt_loss_price, data_type: "decimal(18,6)", description: The mean of the twelve final prices.}
      - {name: reconciliation_energy, data_type: "decimal(38,12)", description: reconciled_mwh x that price.}
      - {name: reconciliation_congestion, data_type: "decimal(38,12)", description: reconciled_mwh x that price.}
      - {name: reconciliation_loss, data_type: "decimal(38,12)", description: reconciled_mwh x that price.}

  - name: load_reconciliation_amounts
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
  - name: neither_mean_is_rounded
    description: A twelfth of a MWh too little was settled, in an hour whose mean price is a twelfth of $1,441.
    model: reconciliation_hours
    given:
      - input: source('staged', 'final_loads')
        format: csv
        rows: |
          operating_day,pnode_id,interval_start_utc,final_mw,summed_rt_mw
          2024-07-16,1,2024-07-16 04:00:00+00,10,119
      - input: ref('prices')
        format: sql
        rows: |
          select date '2024-07-16' as operating_day, 'rt' as market, 1 as pnode_id,
            timestamptz '2024-07-16 04:00:00+00' + to_minutes(5 * n) as interval_start_utc,
            case n when 0 then 1441 else 0 end as energy, 12 as congestion, 0 as loss
          from range(12) as intervals (n)
    expect:
      rows:
        - {reconciliation_energy: "10.006944444444", reconciliation_congestion: 1, reconciliation_loss: 0}
