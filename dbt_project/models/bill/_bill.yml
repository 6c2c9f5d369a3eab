version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: settings
        description: The rulebook's settings that bear on dollars, for each day.
      - name: line_items
        description: Each line item, built in or the user's own, with whether PJM bills it and which pool funds it.

models:
  - name: position_lines
    description: >
      One row for each line that follows from a position alone, rounded once. Its key is tested in settlement_lines.
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: line_item, data_type: varchar, description: What the amount is for.}
      - {name: amount, data_type: "decimal(18,2)", description: Dollars. A charge is positive.}

  - name: pool_shares
    description: >
      One row for each load and pool of a whole-market day.
    config:
      meta:
        published: true
        order: [line_item, resource_id]
        whole_market_only: true
    data_tests:
      - one_row_per:
          name: pool_shares_has_its_key
          arguments: {key: [operating_day, line_item, resource_id]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: resource_id, data_type: varchar, description: The resource.}
      - {name: line_item, data_type: varchar, description: What the amount is for.}
      - name: pool
        data_type: decimal(18,2)
        description: "What loads must fund, which their amounts add up to exactly."
      - {name: metered_mwh, data_type: "decimal(38,6)", description: This load's MWh.}
      - {name: total_mwh, data_type: "decimal(38,6)", description: All loads' MWh.}
      - {name: amount, data_type: "decimal(18,2)", description: "Its share, rounded by largest remainder."}

  - name: settlement_lines
    description: >
      One row for each day, account, position and line item that is not $0.
    config:
      meta:
        published: true
        order: [account, position_id, line_item]
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: line_item, data_type: varchar, description: What the amount is for.}
      - {name: amount, data_type: "decimal(18,2)", description: "Dollars. A charge is positive, a credit negative."}
      - {name: on_pjm_bill, data_type: boolean, description: False for what is settled outside PJM.}

unit_tests:
  - name: half_a_cent_rounds_away_from_zero
    description: 1 MW for five minutes at $0.42 is 3.5 cents. A line with a price missing gets no amount.
    model: position_lines
    overrides:
      macros: {families: [energy]}
    given:
      - input: ref('energy_amounts')
        format: csv
        rows: |
          position_id,dividend,divisor
          A,0.42,12
          B,-0.42,12
          C,0.41,12
          D,,12
          E,1.825,365
    expect:
      format: csv
      rows: |
        position_id,amount
        A,0.04
        B,-0.04
        C,0.03
        D,
        E,0.01

  - name: the_odd_cent_goes_to_the_lowest_resource_id
    description: Three equal loads share $1.00.
    model: pool_shares
    given:
      - input: ref('position_lines')
        rows: [{operating_day: "2024-07-16", line_item: make_whole_credit, amount: -1}]
      - input: source('staged', 'line_items')
        rows: [{operating_day: "2024-07-16", line_item: make_whole_credit, funded_by: make_whole_charge}]
      - input: source('staged', 'settings')
        rows: [{operating_day: "2024-07-16", whole_market: true}]
      - input: source('staged', 'positions')
        rows:
          - {operating_day: "2024-07-16", position_key: 1, position_id: C, kind: load}
          - {operating_day: "2024-07-16", position_key: 2, position_id: A, kind: load}
          - {operating_day: "2024-07-16", position_key: 3, position_id: B, kind: load}
      - input: source('staged', 'position_intervals')
        rows:
          - {operating_day: "2024-07-16", position_key: 1, rt_mw: 12}
          - {operating_day: "2024-07-16", position_key: 2, rt_mw: 12}
          - {operating_day: "2024-07-16", position_key: 3, rt_mw: 12}
    expect:
      rows:
        - {resource_id: A, amount: 0.34}
        - {resource_id: B, amount: 0.33}
        - {resource_id: C, amount: 0.33}
