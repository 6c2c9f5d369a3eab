version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: covered_intervals
        description: Each generator's make-whole intervals.
      - name: cost_offers
        description: The cost-based offer for each hour of those intervals.
      - name: offer_points
        description: The points of those offers.
      - name: verified_costs
        description: The verified cost of each such generator that has one.

models:
  - name: make_whole_intervals
    description: >
      One row for each generator and make-whole interval.
    config:
      meta:
        published: true
        order: [account, resource_id, interval_start_utc]
    data_tests:
      - one_row_per_interval:
          name: make_whole_intervals_has_its_key
          arguments: {key: [operating_day, resource_id]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: resource_id, data_type: varchar, description: The resource.}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: meter_mw, data_type: "decimal(18,3)", description: Its reading.}
      - {name: dispatch_mw, data_type: "decimal(18,3)", description: "Its dispatch, where the rulebook uses it."}
      - {name: make_whole_mw, data_type: "decimal(18,3)", description: The MW that it is made whole for.}
      - {name: da_mw, data_type: "decimal(18,3)", description: Day-ahead MW; 0 when that market is suspended.}
      - {name: da_lmp, data_type: "decimal(18,6)", description: The final day-ahead LMP.}
      - {name: rt_lmp, data_type: "decimal(18,6)", description: The final real-time LMP.}
      - {name: energy_cost, data_type: "decimal(38,12)", description: "The area under the offer to that MW, / 12."}
      - {name: no_load_cost, data_type: "decimal(38,12)", description: "No-load cost / 12, while it runs."}
      - {name: start_cost, data_type: "decimal(38,12)", description: "The cost of a start, if there is one."}
      - {name: revenue, data_type: "decimal(38,12)", description: (da_mw x da_lmp + (meter_mw - da_mw) x rt_lmp) / 12.}

  - name: cost_verification
    description: >
      One row for each generator with make-whole intervals.
    config:
      meta:
        published: true
        order: [account, resource_id]
    data_tests:
      - one_row_per:
          name: cost_verification_has_its_key
          arguments: {key: [operating_day, resource_id]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: account, data_type: varchar, description: The PJM account.}
      - {name: resource_id, data_type: varchar, description: The resource.}
      - {name: intervals, data_type: integer, description: How many it has.}
      - {name: energy_cost, data_type: "decimal(38,6)", description: The area under the offer.}
      - {name: no_load_cost, data_type: "decimal(38,6)", description: No-load cost.}
      - {name: start_cost, data_type: "decimal(38,6)", description: The cost of its starts.}
      - {name: offer_cost, data_type: "decimal(38,6)", description: energy_cost + no_load_cost + start_cost.}
      - {name: verified_cost, data_type: "decimal(38,6)", description: "The day's verified cost, if supplied."}
      - {name: allowed_cost, data_type: "decimal(38,6)", description: The lesser of those two.}
      - {name: revenue, data_type: "decimal(38,6)", description: What it earned in those intervals.}
      - {name: credit, data_type: "decimal(18,2)", description: "-max(0, allowed_cost - revenue)."}
      - {name: status, data_type: varchar, description: "pending, verified or reduced."}

  - name: make_whole_amounts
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
  - name: a_verified_cost_can_only_lower_the_credit
    description: Each generator's offer costs $1,000 and it earns $400.
    model: cost_verification
    given:
      - input: ref('make_whole_intervals')
        format: csv
        rows: |
          operating_day,resource_id,energy_cost,no_load_cost,start_cost,revenue
          2024-07-16,A,700,100,200,400
          2024-07-16,B,700,100,200,400
          2024-07-16,C,700,100,200,400
          2024-07-16,D,700,100,200,400
      - input: source('staged', 'verified_costs')
        rows:
          - {operating_day: "2024-07-16", resource_id: B, verified_cost: 1200}
          - {operating_day: "2024-07-16", resource_id: C, verified_cost: 900}
          - {operating_day: "2024-07-16", resource_id: D, verified_cost: 300}
    expect:
      rows:
        - {resource_id: A, credit: -600, status: pending}
        - {resource_id: B, credit: -600, status: verified}
        - {resource_id: C, credit: -500, status: reduced}
        - {resource_id: D, credit: 0, status: reduced}
