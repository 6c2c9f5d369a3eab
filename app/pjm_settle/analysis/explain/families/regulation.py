"""Explains regulation credits. It adds each price's reason and input rows to the general explanation."""

from dataclasses import replace

from pjm_settle.analysis.explain import general
from pjm_settle.analysis.explain.prices import PriceTracer
from pjm_settle.analysis.explain.stored_day import StoredDay
from pjm_settle.analysis.explain.working import Line, Working

DETAIL_TABLE = "regulation_intervals"
_SERVICES = {"regulation_capability": "REG_CCP", "regulation_performance": "REG_PCP"}


def explain(stored: StoredDay, line: Line) -> Working:
    prices, steps = PriceTracer(stored), []
    for row in general.detail_rows(stored, line):
        step = general.step_of(stored, line, row)
        *quantities, price = step.figures
        if price is None or (price and not step.amounts[0]):
            # The version is sure to hold the price only for intervals in which something is paid.
            steps.append(replace(step, figures=[*quantities, None], remark="not paid"))
        else:
            reason, price_rows = prices.trace("rt", step.start, service=_SERVICES[line.item])
            steps.append(replace(step, sources=[*step.sources, *price_rows], remark=reason))
    working = general.working_of(stored.line_items[line.item], steps)
    working.price_notes = prices.notes()
    return working
