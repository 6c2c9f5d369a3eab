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
