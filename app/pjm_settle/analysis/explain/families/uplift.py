"""Explains a pool-scheduled generator's day-ahead uplift credit: its offer cost, less its day-ahead revenue."""

from fractions import Fraction

from pjm_settle.analysis.explain.offers import cost_offers, describe_offers
from pjm_settle.analysis.explain.prices import PriceTracer
from pjm_settle.analysis.explain.stored_day import StoredDay
from pjm_settle.analysis.explain.working import Line, Working, WorkingStep
from pjm_settle.basics.figures import figure, rounded
from pjm_settle_transforms.basics.calendar import PER_HOUR

DETAIL_TABLE = "uplift_hours"
_AMOUNTS = {"energy_cost": "Energy cost", "no_load_cost": "No-load", "start_cost": "Start", "revenue": "Revenue"}
_COUNTED = "An hour counts if it has day-ahead MW above 0 and an economic offer, and make-whole does not cover it."


def explain(stored: StoredDay, line: Line) -> Working:
    formula = stored.line_items[line.item].formula
    rows = stored.rows(DETAIL_TABLE, account=line.account, position_id=line.position)
    resource = stored.resource(line.position)
    if not rows or not resource:
        return Working(formula, why_no_amount=f"It is not a pool_scheduled generator, or no hour counts. {_COUNTED}")
    offers, prices, steps = cost_offers(stored, line.position), PriceTracer(stored), []
    for row in rows:
        reason, price_rows = prices.trace("da", row.start, pnode_id=resource.pnode_id)
        sources = stored.day_ahead("schedules", row.start, resource_id=line.position) + offers.at(row.start)
        amounts = [Fraction(getattr(row, name)) for name in _AMOUNTS]
        figures = [row.da_mw, row.da_lmp]
        steps.append(WorkingStep(row.start, figures, amounts, sources + price_rows, remark=reason, intervals=PER_HOUR))
    notes = [
        _COUNTED,
        "Energy cost is the area under the offer up to the day-ahead MW. Revenue is those MW × the day-ahead LMP of "
        f"node {stored.node(resource.pnode_id)}.",
        *describe_offers(stored, offers, rows, "an hour with no day-ahead MW"),
    ]
    working = Working(
        formula, ["DA MW", "DA LMP"], steps, amounts=list(_AMOUNTS.values()), notes=notes, price_notes=prices.notes()
    )
    *costs, revenue = working.sums()
    cost = sum(costs, Fraction())
    working.closing = [
        ("Offer cost: energy, no-load and start", figure(rounded(cost, 6), 6)),
        ("Revenue", figure(rounded(revenue, 6), 6)),
        ("Offer cost less revenue", figure(rounded(cost - revenue, 6), 6)),
    ]
    working.result, working.rounding_allowance = min(revenue - cost, Fraction()), Fraction(1, 10**9)
    return working
