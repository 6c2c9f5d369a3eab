"""Explains a load's share of a pool: what a whole market pays for make-whole credits and reserves."""

from decimal import Decimal
from fractions import Fraction

from pjm_settle.analysis.explain.stored_day import StoredDay
from pjm_settle.analysis.explain.working import Line, Working, WorkingStep
from pjm_settle.basics.figures import exact_dollars, figure, rounded
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.phrases import some

DETAIL_TABLE = "pool_shares"
_FORMULA = "the day's pool × this load's metered MWh / all loads' metered MWh"


def explain(stored: StoredDay, line: Line) -> Working:
    shares = stored.rows(DETAIL_TABLE, account=line.account, resource_id=line.position, line_item=line.item)
    if not shares:
        whole = stored.manifest.settings["whole_market"]
        why = "It is not a metered load, or the pool is empty." if whole else "Only a --whole-market run has pools."
        return Working(_FORMULA, why_no_amount=why)
    (share,) = shares
    # MW have three decimal places, so rounding 12 × the stored MWh recovers the exact sum of the loads' MW.
    per_mw = Fraction(share.pool) / Fraction(rounded(share.total_mwh * PER_HOUR, 3))
    steps = []
    for row in stored.rows("settlement_intervals", account=line.account, position_id=line.position, kind="load"):
        sources = stored.meter(line.position, row.start) + stored.loss_factor(line.position, row.start)
        steps.append(WorkingStep(row.start, [row.rt_mw], [per_mw * Fraction(row.rt_mw)], sources))
    items = [name for name, item in stored.line_items.items() if item.funded_by == line.item]
    funded = [row for item in items for row in stored.rows("settlement_lines", line_item=item)]
    funded.sort(key=lambda row: (-abs(row.amount), row.position_id, row.line_item))
    parts = some([f"{row.position_id} {row.line_item} {exact_dollars(row.amount)}" for row in funded], 8)
    working = Working(_FORMULA, ["RT MW"], steps, notes=[f"The pool funds: {parts}."], by_largest_remainder=True)
    working.closing = [
        ("The pool", exact_dollars(share.pool)),
        ("This load's MWh", figure(share.metered_mwh, 6)),
        ("All loads' MWh", figure(share.total_mwh, 6)),
    ]
    if share.pool + sum((row.amount for row in funded), Decimal()):
        working.faults.append("The pool is not the sum of the lines that it funds.")
    return working
