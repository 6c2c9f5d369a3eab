"""Explains a generator's make-whole credit: its allowed cost in a suspension, less its revenue."""

from fractions import Fraction

from pjm_settle.analysis.explain.offers import cost_offers, describe_offers
from pjm_settle.analysis.explain.prices import PriceTracer
from pjm_settle.analysis.explain.stored_day import Row, StoredDay
from pjm_settle.analysis.explain.working import NO_DAY_AHEAD, Line, Working, WorkingStep, place_of
from pjm_settle.basics.figures import exact_dollars, figure

DETAIL_TABLE = "cost_verification"
_FORMULA = "minus the excess, if any, of allowed cost over revenue, in the intervals that make-whole covers"
_AMOUNTS = {"energy_cost": "Energy cost", "no_load_cost": "No-load", "start_cost": "Start", "revenue": "Revenue"}
# The day's totals are stored to six places.
_ROUNDING = Fraction(1, 10**6)


def explain(stored: StoredDay, line: Line) -> Working:
    whose = {"account": line.account, "resource_id": line.position}
    if not (found := stored.rows(DETAIL_TABLE, **whose)):
        why = "It has no make-whole interval, which needs a covered suspension price and an economic offer."
        return Working(_FORMULA, why_no_amount=why)
    (costs,) = found
    (resource,) = stored.in_force(stored.inputs("resources", resource_id=line.position))
    offers = cost_offers(stored, line.position)
    rows, prices, steps = stored.rows("make_whole_intervals", **whose), PriceTracer(stored), []
    dispatched = stored.manifest.settings["suspension"]["make_whole_mw"] != "actual"
    figures = {"meter_mw": "Meter"}
    if dispatched:
        figures["dispatch_mw"] = "Dispatch"
    figures["make_whole_mw"] = "MW"
    if any(row.da_mw for row in rows):
        figures |= {"da_mw": "DA MW", "da_lmp": "DA LMP"}
    figures["rt_lmp"] = "RT LMP"
    for row in rows:
        reason, price_rows = prices.trace("rt", row.start, pnode_id=resource.pnode_id)
        sources = stored.meter(line.position, row.start) + offers.at(row.start)
        sources += stored.series("dispatch", resource_id=line.position).at(row.start)
        if row.da_mw:
            sources += stored.day_ahead("schedules", row.start, resource_id=line.position)
            sources += prices.trace("da", row.start, pnode_id=resource.pnode_id)[1]
        values, amounts = [getattr(row, name) for name in figures], [Fraction(getattr(row, name)) for name in _AMOUNTS]
        steps.append(WorkingStep(row.start, values, amounts, sources + price_rows, remark=reason))
    notes = [
        f"MW is {'the lesser of dispatch and meter' if dispatched else 'the meter'}, never below 0. Energy cost is "
        "the area under the offer up to that MW, / 12. No-load is the offer's, / 12, while MW is above 0.",
        "Revenue is (DA MW × DA LMP + (meter - DA MW) × RT LMP) / 12.",
    ]
    if stored.day_ahead_suspended:
        notes.append(NO_DAY_AHEAD)
    notes += describe_offers(stored, offers, rows, "an interval metered at 0 or less")
    result = min(Fraction(costs.revenue) - Fraction(costs.allowed_cost), Fraction())
    working = Working(
        _FORMULA,
        list(figures.values()),
        steps,
        amounts=list(_AMOUNTS.values()),
        notes=notes,
        price_notes=prices.notes(),
    )
    working.closing, working.result = _closing(stored, costs), result
    for (name, heading), total in zip(_AMOUNTS.items(), working.sums(), strict=True):
        if abs(total - Fraction(getattr(costs, name))) > _ROUNDING:
            working.faults.append(f"{heading} does not sum to the {exact_dollars(getattr(costs, name))} that was used.")
    return working


def _closing(stored: StoredDay, costs: Row) -> list[tuple[str, str]]:
    """Lists the day's figures that lead from the offer cost to the credit."""
    verified = ("Verified cost: none yet", "pending")
    if costs.verified_cost is not None:
        (row,) = stored.inputs("verified_costs", resource_id=costs.resource_id)
        verified = (f"Verified cost ({place_of(row)})", figure(costs.verified_cost, 6))
    return [
        ("Offer cost: energy, no-load and start", figure(costs.offer_cost, 6)),
        verified,
        ("Allowed cost: the lesser", figure(costs.allowed_cost, 6)),
        ("Revenue", figure(costs.revenue, 6)),
        ("Allowed cost less revenue", figure(costs.allowed_cost - costs.revenue, 6)),
    ]
