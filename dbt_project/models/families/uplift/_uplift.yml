version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: uplift_schedules
        description: Each hour that counts toward a pool-scheduled generator's uplift.
      - name: uplift_offers
        description: Its offer for each of those hours.
      - name: uplift_offer_points
        description: The points of those offers.

models:
  - name: uplift_hours
    description: >
      One row for each pool-scheduled generator and hour that counts. Its credit is the day's costs less the day's
      revenue, if above 0.
    config:
      meta:
        published: true
        order: [account, position_id, interval_start_utc]
    data_tests:
      - one_row_per:
          name: uplift_hours_has_its_key
          arguments: {key: [operating_day, position_id, interval_start_utc]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: position_id, data_type: varchar, description: "A resource, contract or FTR."}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: minutes, data_type: integer, description: How long the period lasts.}
      - {name: da_mw, data_type: "decimal(18,3)", description: Day-ahead MW.}
      - {name: da_lmp, data_type: "decimal(18,6)", description: The final day-ahead LMP.}
      - {name: energy_cost, data_type: "decimal(38,12)", description: The area under the offer.}
      - {name: no_load_cost, data_type: "decimal(18,6)", description: No-load cost.}
      - {name: start_cost, data_type: "decimal(18,6)", description: "The cost of a start, if there is one."}
      - {name: revenue, data_type: "decimal(38,12)", description: da_mw x da_lmp.}

  - name: uplift_amounts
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
  - name: an_hour_costs_the_area_under_the_offer
    description: 100 MW on steps of $20 to 50 MW and $40 to 150; then the same offer sloped, with no start.
    model: uplift_hours
    given:
      - input: source('staged', 'uplift_schedules')
        format: csv
        rows: |
          position_id,hour_start_utc,da_mw,da_lmp,is_start
          1,2024-07-16 18:00:00,100,25,true
          2,2024-07-16 18:00:00,100,25,false
      - input: source('staged', 'uplift_offers')
        format: csv
        rows: |
          position_id,hour_start_utc,sloped,start_state,no_load_cost,hot_start_cost,cold_start_cost
          1,2024-07-16 18:00:00,false,cold,600,2000,6000
          2,2024-07-16 18:00:00,true,hot,600,2000,6000
      - input: source('staged', 'uplift_offer_points')
        format: csv
        rows: |
          position_id,hour_start_utc,point,mw,price
          1,2024-07-16 18:00:00,1,50,20
          1,2024-07-16 18:00:00,2,150,40
          2,2024-07-16 18:00:00,1,50,20
          2,2024-07-16 18:00:00,2,150,40
    expect:
      rows:
        - {energy_cost: 3000, start_cost: 6000, revenue: 2500}
        - {energy_cost: 2250, start_cost: 0, revenue: 2500}
