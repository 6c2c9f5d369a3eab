version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: ftr_holdings
        description: Each FTR and ARR whose term holds the day. A sale has negative MW.
      - name: ftr_class_hours
        description: The day's hours in each class.
      - name: ftr_node_prices
        description: The congestion price for FTRs of each needed node and hour.

models:
  - name: ftr_days
    description: >
      One row for each FTR or ARR whose term holds the day. Amounts are cut short at six places.
    config:
      meta:
        published: true
        order: [account, position_id]
    data_tests:
      - one_row_per:
          name: ftr_days_has_its_key
          arguments: {key: [operating_day, position_id]}
      - holds:
          name: only_an_obligation_can_lose_and_an_arr_has_only_its_credit
          arguments:
            identity: >
              case hedge_type when 'arr' then ftr_credit = 0 and ftr_auction = 0 when 'option' then path_value >= 0
              and arr_credit = 0 else arr_credit = 0 end
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: source_pnode_id, data_type: bigint, description: Where the path begins.}
      - {name: sink_pnode_id, data_type: bigint, description: Where it ends.}
      - {name: class, data_type: varchar, description: "24H, OnPeak, OffPeak, WkndOnPeak or DailyOffPeak."}
      - {name: hedge_type, data_type: varchar, description: "obligation, option or arr."}
      - {name: mw, data_type: "decimal(18,3)", description: Negative for a sale.}
      - {name: hours, data_type: integer, description: The day's hours in its class.}
      - name: path_value
        data_type: decimal(18,6)
        description: "Sink less source congestion, summed over them; for an option, never below 0 in any."
      - {name: auction_price, data_type: "decimal(18,6)", description: In $/MW for the whole term.}
      - {name: days_in_term, data_type: integer, description: How long the term is.}
      - {name: ftr_credit, data_type: "decimal(38,6)", description: "-mw x path_value."}
      - {name: ftr_auction, data_type: "decimal(38,6)", description: mw x auction_price / days_in_term.}
      - {name: arr_credit, data_type: "decimal(38,6)", description: "Minus that, for an ARR."}

  - name: ftrs_amounts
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
  - name: an_option_keeps_only_the_hours_that_gain
    description: The path is worth $15 in one hour and -$5 in the other. A month's auction price is $31 for each MW.
    model: ftr_days
    given:
      - input: source('staged', 'ftr_holdings')
        format: csv
        rows: |
          operating_day,position_id,source_pnode_id,sink_pnode_id,class,hedge_type,mw,auction_price,days_in_term
          2024-07-16,obligation,1,2,24H,obligation,100,31,31
          2024-07-16,option,1,2,24H,option,100,,31
          2024-07-16,sale,1,2,24H,obligation,-100,31,31
          2024-07-16,arr,1,2,24H,arr,100,31,31
          2024-07-16,weekend,1,2,WkndOnPeak,obligation,100,,31
          2024-07-16,unpriced,1,3,24H,obligation,100,,31
      - input: source('staged', 'ftr_class_hours')
        rows:
          - {operating_day: "2024-07-16", class: 24H, hour_start_utc: "2024-07-16 18:00:00"}
          - {operating_day: "2024-07-16", class: 24H, hour_start_utc: "2024-07-16 19:00:00"}
      - input: source('staged', 'ftr_node_prices')
        format: csv
        rows: |
          operating_day,pnode_id,hour_start_utc,congestion
          2024-07-16,1,2024-07-16 18:00:00,5
          2024-07-16,1,2024-07-16 19:00:00,5
          2024-07-16,2,2024-07-16 18:00:00,20
          2024-07-16,2,2024-07-16 19:00:00,0
          2024-07-16,3,2024-07-16 18:00:00,20
    expect:
      format: csv
      rows: |
        position_id,ftr_credit,ftr_auction,arr_credit
        obligation,-1000,100,0
        option,-1500,0,0
        sale,1000,-100,0
        arr,0,0,-100
        weekend,0,0,0
        unpriced,,0,0
