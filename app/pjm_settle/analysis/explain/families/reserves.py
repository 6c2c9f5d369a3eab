"""Explains day-ahead and balancing reserve credits."""

from pjm_settle.analysis.explain import general
from pjm_settle.analysis.explain.prices import PriceTracer
from pjm_settle.analysis.explain.stored_day import StoredDay
from pjm_settle.analysis.explain.working import NO_DAY_AHEAD, Line, Working, WorkingStep, exact_twelfth

DETAIL_TABLE = "reserve_intervals"
_MARKET_OF = {"da_reserve": "da", "balancing_reserve": "rt"}


def explain(stored: StoredDay, line: Line) -> Working:
    if line.item not in _MARKET_OF:
        return general.explain(stored, line)
    market = _MARKET_OF[line.item]
    prices, steps = PriceTracer(stored), []
    for row in stored.rows(DETAIL_TABLE, account=line.account, position_id=line.position):
        if market == "da" and not row.da_mw:
            continue
        reserve = {"locale": row.locale, "service": row.service}
        sources = stored.day_ahead("da_reserve_awards", row.start, resource_id=line.position, **reserve)
        quantities = [row.da_mw]
        if market == "rt":
            sources = stored.series("rt_reserve_awards", resource_id=line.position, **reserve).at(row.start) + sources
            quantities = [row.rt_mw, row.da_mw, row.rt_mw - row.da_mw]
        # A version may not keep a price for an interval in which the MW are 0.
        price = getattr(row, f"{market}_price") if quantities[-1] else None
        reason, price_rows = ("", []) if price is None else prices.trace(market, row.start, **reserve)
        amount = exact_twelfth(getattr(row, line.item))
        series = f"{row.locale} {row.service}"
        steps.append(WorkingStep(row.start, [*quantities, price], [amount], sources + price_rows, series, reason))
    if market == "da":
        formula = "minus the sum over hours of DA MW × the day-ahead reserve price, a twelfth in each interval"
        figures = ["DA MW", "Price"]
    else:
        formula = "minus the sum over intervals of (RT MW - DA MW) × the real-time reserve price / 12"
        figures = ["RT MW", "DA MW", "RT - DA", "Price"]
    notes = [f"Its awards are for {' and '.join(sorted({step.series for step in steps}))}."] if steps else []
    if stored.day_ahead_suspended:
        notes.append(NO_DAY_AHEAD)
    held = "day-ahead reserve MW" if market == "da" else "reserve MW"
    return Working(formula, figures, steps, f"It has no {held} on this day.", notes=notes, price_notes=prices.notes())
