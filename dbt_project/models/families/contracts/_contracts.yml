version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: contract_periods
        description: Each period of a hedge, and each hour of a bilateral that has a contract price.

models:
  - name: contract_intervals
    description: >
      One row for each side of a contract and period.
    config:
      meta:
        published: true
        order: [account, position_id, interval_start_utc, line_item, side, mw, contract_price]
    data_tests:
      - holds:
          name: a_contract_period_has_its_index_price
          arguments:
            identity: >
              (line_item = 'hedge') = (index_lmp is not null)
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: minutes, data_type: integer, description: How long the period lasts.}
      - {name: line_item, data_type: varchar, description: What the amount is for.}
      - {name: side, data_type: varchar, description: buy or sell.}
      - {name: index_market, data_type: varchar, description: "A hedge's index, da or rt."}
      - {name: pnode_id, data_type: bigint, description: A hedge's node.}
      - {name: mw, data_type: "decimal(18,3)", description: The contract's MW.}
      - {name: contract_price, data_type: "decimal(18,6)", description: "A hedge's strike, or a bilateral's price."}
      - {name: index_lmp, data_type: "decimal(18,6)", description: A hedge's final index price.}
      - name: amount
        data_type: decimal(38,12)
        description: "For the buyer, (contract_price - index_lmp) x mw x minutes / 60. For the seller, the opposite."

  - name: contracts_amounts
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
  - name: a_buyer_gains_when_the_index_is_over_the_strike
    description: 10 MW struck at $50, for an hour at $80.
    model: contract_intervals
    given:
      - input: ref('prices')
        rows:
          - {operating_day: "2024-07-16", market: da, pnode_id: 1, interval_start_utc: "2024-07-16 18:00:00", lmp: 80}
      - input: source('staged', 'contract_periods')
        format: csv
        rows: |
          operating_day,line_item,side,market,pnode_id,interval_start_utc,mw,contract_price
          2024-07-16,hedge,buy,da,1,2024-07-16 18:00:00,10,50
          2024-07-16,contract_payment,sell,,,2024-07-16 18:00:00,10,50
    expect:
      rows:
        - {line_item: hedge, amount: -300}
        - {line_item: contract_payment, amount: -500}
