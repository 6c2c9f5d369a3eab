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
