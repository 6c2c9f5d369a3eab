version: 2

models:
  - name: prices
    description: One row for each market, needed node and period. `lmp` is energy + congestion + loss.
  - name: settlement_intervals
    description: >
      One row for each position and interval. A day-ahead amount is direction x da_mw x price / 12, and a balancing
      one direction x (rt_mw - da_mw) x price / 12.
  - name: reserve_intervals
    description: >
      One row for each resource, reserve and interval with an award. `da_reserve` is -da_mw x da_price / 12, and
      `balancing_reserve` is -(rt_mw - da_mw) x rt_price / 12.
  - name: contract_intervals
    description: >
      One row for each side of a contract and period. A buyer's amount is (contract_price - index_lmp) x mw x
      minutes / 60, with no index for a bilateral's payment; a seller's is the opposite.
  - name: make_whole_intervals
    description: One row for each generator and make-whole interval, with its costs and revenue.
  - name: performance_intervals
    description: >
      One row for each generator and assessment interval. `charge` is shortfall_mw x charge_rate until
      `stop_loss_left` is 0, and `bonus` is -excess_mw x bonus_rate.
  - name: position_lines
    description: One row for each line that follows from a position alone, summed exactly and rounded once.
  - name: pool_shares
    description: One row for each load and pool of a whole-market day. A pool's amounts add up to `pool` exactly.
  - name: settlement_lines
    description: One row for each day, account, position and line item that is not $0. A charge is positive.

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
            20.0 as da_energy_price, 0.0 as da_congestion_price, 0.0 as da_loss_price,
            price as rt_energy_price, 0.0 as rt_congestion_price, 0.0 as rt_loss_price
          from (values (-12.0, 0.42), (-3000.0, 9000.0)) as t (more, price)
    expect:
      rows:
        - {da_energy: "-166.666666666667", balancing_energy: "-0.42"}
        - {da_energy: "-166.666666666667", balancing_energy: "-2250000"}

  - name: half_a_cent_rounds_away_from_zero
    description: 1 MW for five minutes at $0.42 is 3.5 cents. A position with a price missing gets no amount.
    model: position_lines
    given:
      - input: ref('int_priced_intervals')
        format: sql
        rows: |
          select date '2024-07-16' as operating_day, 'A' as account, id as position_id, 0.0 as da_mw,
            0.0 as da_withdrawal_mw, 1.0 as balancing_withdrawal_mw,
            0.0 as da_energy_price, 0.0 as da_congestion_price, 0.0 as da_loss_price,
            price as rt_energy_price, -0.42 as rt_congestion_price, 0.41 as rt_loss_price
          from (values ('L', 0.42), ('M', null)) as t (id, price)
      - {input: ref('reserve_intervals'), rows: []}
      - {input: ref('contract_intervals'), rows: []}
      - {input: ref('performance_intervals'), rows: []}
      - {input: ref('cost_verification'), rows: []}
    expect:
      format: csv
      rows: |
        position_id,line_item,amount
        L,balancing_energy,0.04
        L,balancing_congestion,-0.04
        L,balancing_loss,0.03
        L,da_energy,0
        L,da_congestion,0
        L,da_loss,0
        M,balancing_energy,
        M,balancing_congestion,
        M,balancing_loss,
        M,da_energy,
        M,da_congestion,
        M,da_loss,

  - name: the_odd_cent_goes_to_the_lowest_resource_id
    description: Three equal loads share $1.00.
    model: pool_shares
    given:
      - input: ref('position_lines')
        rows: [{operating_day: "2024-07-16", line_item: make_whole_credit, amount: -1}]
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
