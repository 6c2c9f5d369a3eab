version: 2

sources:
  - name: staged
    config:
      meta: {dagster: {asset_key: [priced_days]}}
    tables:
      - name: node_prices
        description: The final LMP components of each needed node, beside the published LMP.
      - name: service_prices
        description: The final price of each needed reserve and of regulation, beside the published one.
      - name: substitutions
        description: Each price that is substituted or capped, with its value before the cap.
      - name: price_sources
        description: The prices that substitutes were taken or averaged from.
      - name: events
        description: The suspensions that touch the day, and the method that priced each.
      - name: activations
        description: The circuit breaker's activations that touch the day.
      - name: clearings
        description: Each hour cleared on the aggregate supply curve.

models:
  - name: prices
    description: >
      One row for each market, needed node and period.
    config:
      meta:
        published: true
        order: [market, interval_start_utc, pnode_id]
    data_tests:
      - one_row_per_interval:
          name: each_node_is_priced_once
          arguments: {key: [operating_day, market, pnode_id]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: market, data_type: varchar, description: da or rt.}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: pnode_id, data_type: bigint, description: PJM's pricing node.}
      - name: published_lmp
        data_type: decimal(18,6)
        description: The LMP as published; empty if missing or declared suspended.
      - {name: lmp, data_type: "decimal(18,6)", description: "The final LMP, which is energy + congestion + loss."}
      - {name: energy, data_type: "decimal(18,6)", description: "The final energy component, in $/MWh."}
      - {name: congestion, data_type: "decimal(18,6)", description: The final congestion component.}
      - {name: loss, data_type: "decimal(18,6)", description: The final loss component.}
      - name: reason
        data_type: varchar
        description: "published, carried, real_time, breaker, or a suspension's method."
      - {name: capped, data_type: boolean, description: Whether the circuit breaker's cap applied.}

  - name: price_audit
    description: >
      One row for each energy, reserve or regulation price that is substituted or capped. Its own columns give the
      price again.
    config:
      meta:
        published: true
        order: [market, product, interval_start_utc, pnode_id, locale, service]
        rows_from: substitutions
    data_tests:
      - one_row_per:
          name: price_audit_has_its_key
          arguments: {key: [operating_day, market, product, interval_start_utc, pnode_id, locale, service]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: market, data_type: varchar, description: da or rt.}
      - {name: product, data_type: varchar, description: "energy, reserve or regulation."}
      - {name: interval_start_utc, data_type: timestamptz, description: When the period starts.}
      - {name: pnode_id, data_type: bigint, description: PJM's pricing node.}
      - {name: locale, data_type: varchar, description: PJM_RTO or MAD.}
      - {name: service, data_type: varchar, description: "SR, PR or 30MIN; REG_CCP or REG_PCP for regulation."}
      - {name: published_price, data_type: "decimal(18,6)", description: "The price as published, if it was."}
      - {name: price, data_type: "decimal(18,6)", description: The final price.}
      - {name: energy, data_type: "decimal(18,6)", description: "The final energy component, in $/MWh."}
      - {name: congestion, data_type: "decimal(18,6)", description: The final congestion component.}
      - {name: loss, data_type: "decimal(18,6)", description: The final loss component.}
      - name: reason
        data_type: varchar
        description: "published, carried, real_time, breaker, or a suspension's method."
      - {name: capped, data_type: boolean, description: Whether the circuit breaker's cap applied.}
      - {name: rule, data_type: varchar, description: "How it was set, in words."}
      - {name: event_start_utc, data_type: timestamptz, description: When the suspension began.}
      - {name: event_end_utc, data_type: timestamptz, description: When it ended.}
      - {name: event_hours, data_type: "decimal(18,6)", description: Its whole length.}
      - {name: event_tier, data_type: varchar, description: The tier that its length selected.}
      - name: source_starts_utc
        data_type: timestamptz[]
        description: The periods that the price was taken or averaged from.
      - {name: source_energy, data_type: "decimal(18,6)[]", description: Their energy components.}
      - {name: source_congestion, data_type: "decimal(18,6)[]", description: Their congestion components.}
      - {name: source_loss, data_type: "decimal(18,6)[]", description: Their loss components.}
      - {name: source_reserve_prices, data_type: "decimal(18,6)[]", description: Their reserve or regulation prices.}
      - {name: demand_source, data_type: varchar, description: Where the supply curve's demand came from.}
      - {name: demand_mw, data_type: "decimal(18,3)", description: That demand.}
      - {name: self_scheduled_mw, data_type: "decimal(18,3)", description: Self-scheduled MW.}
      - {name: nonpositive_mw, data_type: "decimal(18,3)", description: Eligible MW offered at $0 or less.}
      - {name: eligible_mw, data_type: "decimal(18,3)", description: All eligible MW.}
      - {name: required_mw, data_type: "decimal(18,3)", description: What the eligible curve must supply.}
      - {name: short, data_type: boolean, description: Whether that is more than it has.}
      - {name: marginal_unit, data_type: varchar, description: The unit that set the price.}
      - {name: marginal_offer_mw, data_type: "decimal(18,3)", description: The MW of its offer point.}
      - {name: marginal_offer_price, data_type: "decimal(18,6)", description: The price of that point.}
      - name: curve_from_mw
        data_type: decimal(18,3)
        description: Where the straight piece that holds required_mw begins.
      - {name: curve_to_mw, data_type: "decimal(18,3)", description: Where it ends.}
      - {name: curve_from_price, data_type: "decimal(18,6)", description: Its price at the beginning.}
      - {name: curve_to_price, data_type: "decimal(18,6)", description: Its price at the end.}
      - {name: uncapped, data_type: "decimal(18,6)", description: The energy component or reserve price before the cap.}
      - {name: cap, data_type: "decimal(18,6)", description: The cap.}
      - {name: breaker_start_utc, data_type: timestamptz, description: When the breaker tripped.}
      - {name: breaker_qualifying_periods, data_type: integer, description: How many periods tripped it.}
      - {name: breaker_trigger_price, data_type: "decimal(18,6)", description: The price at which they qualified.}

  - name: suspensions
    description: >
      One row for each event that touches the day.
    config:
      meta:
        published: true
        order: [market, start_utc]
        rows_from: events
    data_tests:
      - one_row_per:
          name: suspensions_has_its_key
          arguments: {key: [operating_day, market, start_utc]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: market, data_type: varchar, description: da or rt.}
      - {name: start_utc, data_type: timestamptz, description: When it began.}
      - {name: end_utc, data_type: timestamptz, description: When it ended; exclusive.}
      - {name: hours, data_type: "decimal(18,6)", description: "Its whole length, on other days too."}
      - {name: declared, data_type: boolean, description: Whether every missing interval is declared.}
      - {name: missing_intervals, data_type: integer, description: The intervals with no published price.}
      - {name: undeclared_intervals, data_type: integer, description: Those outside every declaration.}
      - {name: tier, data_type: varchar, description: The tier that its length selected.}
      - {name: method, data_type: varchar, description: What priced it on this day.}

  - name: breaker_events
    description: >
      One row for each activation of the circuit breaker that touches the day.
    config:
      meta:
        published: true
        order: [market, start_utc]
        rows_from: activations
    data_tests:
      - one_row_per:
          name: breaker_events_has_its_key
          arguments: {key: [operating_day, market, start_utc]}
    columns:
      - {name: operating_day, data_type: date, description: "The operating day, in Eastern time."}
      - {name: market, data_type: varchar, description: da or rt.}
      - {name: start_utc, data_type: timestamptz, description: When it began.}
      - name: end_utc
        data_type: timestamptz
        description: When it was released; empty if still active where the inputs ended.
      - {name: trigger_on, data_type: varchar, description: reserve or energy.}
      - {name: trigger_price, data_type: "decimal(18,6)", description: The price at which a period qualifies.}
      - {name: trigger_hours, data_type: "decimal(18,6)", description: How many qualifying hours trip it.}
      - {name: counted_from_utc, data_type: timestamptz, description: The first qualifying period counted.}
      - {name: qualifying_periods, data_type: integer, description: How many were counted.}
      - {name: energy_cap, data_type: "decimal(18,6)", description: The cap on the energy component.}
      - {name: reserve_cap, data_type: "decimal(18,6)", description: The cap on SR.}
