version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: rated_quantities
        description: Each position's determinant, summed over each stretch of hours that has one rate.
      - name: own_line_items
        description: The user's own line items that the day charges.

models:
  - name: rate_periods
    description: >
      One row for each position, line item, zone and stretch of hours that has one rate.
    config:
      meta:
        published: true
        order: [account, position_id, line_item, zone, interval_start_utc]
    data_tests:
      - one_row_per:
          name: rate_periods_has_its_key
          arguments: {key: [operating_day, position_id, line_item, zone, interval_start_utc]}
      - holds:
          # Reconciled load may be negative too. Dagster records the check by this name, so the name stays.
          name: only_a_sold_ftr_has_a_negative_determinant
          arguments:
            identity: >
              amount is not null and (quantity >= 0 or determinant in ('ftr_mwh', 'reconciled_mwh'))
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: line_item, data_type: varchar, description: What the amount is for.}
      - {name: determinant, data_type: varchar, description: What the quantity counts.}
      - {name: zone, data_type: varchar, description: The rate's zone or region; empty if it applies everywhere.}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: minutes, data_type: integer, description: How long the period lasts.}
      - {name: quantity, data_type: "decimal(38,6)", description: "MWh, or the day's MW."}
      - {name: rate, data_type: "decimal(18,6)", description: In dollars.}
      - {name: per, data_type: varchar, description: "mwh, mw_day or mw_year."}
      - {name: days_in_year, data_type: integer, description: What a rate for the year is divided by.}
      - {name: amount, data_type: "decimal(38,12)", description: "quantity x rate, and minus that for a credit."}

  - name: own_line_items
    description: >
      One row for each line item of the user's own that the day charges.
    config:
      meta:
        published: true
        order: [line_item]
    data_tests:
      - one_row_per:
          name: own_line_items_has_its_key
          arguments: {key: [operating_day, line_item]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: line_item, data_type: varchar, description: Its name.}
      - {name: determinant, data_type: varchar, description: What it is charged on.}
      - {name: pjm_number, data_type: integer, description: "Its number, if it is on PJM's bill."}

  - name: rates_amounts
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
  - name: a_rate_is_by_the_mwh_the_day_or_the_year
    model: rate_periods
    given:
      - input: source('staged', 'rated_quantities')
        format: csv
        rows: |
          line_item,summed_mw,rate,per,days_in_year,is_credit
          market_support,1200,0.05,mwh,365,false
          loss_credit,1200,0.5,mwh,365,true
          locational_reliability,130,30,mw_day,365,false
          network_transmission,120,36600,mw_year,366,false
    expect:
      rows:
        - {line_item: market_support, quantity: 100, amount: 5}
        - {line_item: loss_credit, quantity: 100, amount: -50}
        - {line_item: locational_reliability, quantity: 130, amount: 3900}
        - {line_item: network_transmission, quantity: 120, amount: 12000}
