version: 2

sources:
  - name: staged
    description: Typed quantities and final prices, loaded for a batch of days. They hold no dollar amounts.
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: settings
        description: "The rulebook's settings that bear on dollars, for each day."
      - name: positions
        description: "Each resource with rows on the day, and each side of a bilateral."
      - name: position_intervals
        description: "Each position's MW and its node's final prices. Day-ahead MW are 0 when that market is suspended."
      - name: node_prices
        description: "The final LMP components of each needed node, beside the published LMP."
      - name: service_prices
        description: "The final price of each needed reserve, beside the published one."
      - name: substitutions
        description: "Each price that is substituted or capped, with its value before the cap."
      - name: price_sources
        description: "The prices that substitutes were taken or averaged from."
      - name: events
        description: "The suspensions that touch the day, and the method that priced each."
      - name: activations
        description: "The circuit breaker's activations that touch the day."
      - name: clearings
        description: "Each hour cleared on the aggregate supply curve."
      - name: reserve_awards
        description: "Each interval in which a resource has reserve MW in either market."
      - name: covered_intervals
        description: "Each generator's make-whole intervals."
      - name: cost_offers
        description: "The cost-based offer for each hour of those intervals."
      - name: offer_points
        description: "The points of those offers."
      - name: verified_costs
        description: "The verified cost of each such generator that has one."
      - name: assessments
        description: "Each generator's assessment intervals: the day's, and the delivery year's earlier ones if it is committed."
      - name: contract_periods
        description: "Each period of a hedge, and each hour of a bilateral that has a contract price."
