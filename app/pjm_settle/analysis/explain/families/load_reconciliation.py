"""Explains load reconciliation. It adds the de-rating, and each hour's twelve prices, to the general explanation."""

from dataclasses import replace

from pjm_settle.analysis.explain import general
from pjm_settle.analysis.explain.prices import PriceTracer
from pjm_settle.analysis.explain.stored_day import StoredDay
from pjm_settle.analysis.explain.working import Line, Working
from pjm_settle_transforms.basics.calendar import PER_HOUR

DETAIL_TABLE = "reconciliation_hours"


def explain(stored: StoredDay, line: Line) -> Working:
    prices, steps = PriceTracer(stored, line.item.removeprefix("reconciliation_")), []
    for row in general.detail_rows(stored, line):
        step, hour = general.step_of(stored, line, row), range(row.start, row.start + PER_HOUR)
        traced = [prices.trace("rt", interval, pnode_id=row.pnode_id) for interval in hour]
        before_losses = [
            value
            for factor in stored.loss_factor(line.position, row.start)
            for value in (row.reconciled_mw, factor.loss_factor)
        ]
        steps.append(
            replace(
                step,
                figures=[*before_losses, *step.figures],
                sources=[*step.sources, *(source for _, sources in traced for source in sources)],
                remark="; ".join(dict.fromkeys(reason for reason, _ in traced)),
            )
        )
    working = general.working_of(stored.line_items[line.item], steps)
    if not steps:
        return working
    working.figures = ["Final MW", "RT MW", "Final - RT", "Price"]
    working.notes = [
        "RT MW and the price are the means of the hour's twelve intervals. Neither is rounded in the amount.",
        "The line belongs to this operating day, although PJM bills it about two months later.",
    ]
    if stored.loss_factor(line.position, stored.start):
        working.figures = ["Given MW", "Loss factor", *working.figures]
        working.notes.append(
            "Its meter includes losses, so final MW is reconciled_mw × (1 - the loss factor), to 3 places. That "
            "step's mark is [unconfirmed]."
        )
    if len(steps) * PER_HOUR < stored.end - stored.start:
        working.notes.append("An hour with no reconciled_mw adds nothing, and is left out.")
    working.price_notes = prices.notes()
    return working
