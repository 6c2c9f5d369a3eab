version: 2

models:
  - name: suspensions
    description: One row for each event that touches the day, with its whole length and the method used that day.
  - name: breaker_events
    description: One row for each activation that touches the day, with the count that tripped it.
  - name: price_audit
    description: >
      One row for each energy or reserve price that differs from, or stands in for, the published one. Its own
      columns give the price again.
  - name: cost_verification
    description: >
      One row for each generator with make-whole intervals. offer_cost = energy_cost + no_load_cost + start_cost,
      and credit = -max(0, allowed_cost - revenue).
