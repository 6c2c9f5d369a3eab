"""Shows a statement in detail beside our side: the table of periods that differ, and the chart of both sides."""

from collections.abc import Sequence
from typing import Any

from pjm_settle.analysis.reconcile import Comparison, Reconciliation
from pjm_settle.analysis.reconcile.periods import BothSides, PeriodIndex, both_sides
from pjm_settle.basics.family_display import item_title
from pjm_settle.presentation.tables import PeriodTable
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.parts.tables import PageTable, declared
from pjm_settle_transforms.basics.calendar import day_bounds, moment_of

_MOST_ROWS = 5_000
# Each panel's unit, and the fields of its billed side and of ours.
_PANELS = (
    ("Amount, $", "billed", "ours"),
    ("MWh", "billed_mwh", "our_mwh"),
    ("Price, $/MWh", "billed_price", "our_price"),
)


def periods_table(found: Reconciliation, amounts: Sequence[Comparison]) -> tuple[PageTable, int]:
    """Lists the largest of the periods in which these amounts differ, and counts them all."""
    periods, count = PeriodIndex(found).largest(amounts, _MOST_ROWS)
    figures = (PeriodTable.BILLED_MWH, PeriodTable.OUR_MWH, PeriodTable.BILLED_PRICE, PeriodTable.OUR_PRICE)
    optional = [
        (PeriodTable.ACCOUNT, len({period.account for period in periods}) > 1),
        (PeriodTable.POSITION, any(period.position for period in periods)),
        (PeriodTable.LINE_ITEM.showing(lambda period: item_title(period.line_item)), len(amounts) > 1),
    ]
    columns = [
        declared(PeriodTable.START.showing(lambda period: moment_of(period.start))),
        *(declared(column) for column, is_shown in optional if is_shown),
        *(declared(column, is_detail=True) for column in (PeriodTable.MINUTES, *figures)),
        declared(PeriodTable.BILLED, is_detail=True),
        declared(PeriodTable.OURS, is_detail=True),
        declared(PeriodTable.DIFFERENCE),
        declared(PeriodTable.CAUSE),
    ]
    return PageTable("periods", columns, periods), count


def chart_of(found: Reconciliation, amount: Comparison) -> dict[str, Any] | None:
    """Gives the data that static/explanation.js draws, or None if the amount was not given in detail."""
    periods = both_sides(app_state().store, found, amount)
    if not periods:
        return None
    panels = []
    for unit, billed, ours in _PANELS:
        sides = {
            name: [[row.start, row.end, getattr(row, side)] for row in periods if getattr(row, side) is not None]
            for name, side in (("Ours", ours), ("Billed", billed))
        }
        if sides["Billed"]:
            panels.append(
                {"unit": unit, "series": [{"name": name, "points": points} for name, points in sides.items()]}
            )
    return {
        "from": day_bounds(amount.cell.period.first)[0],
        "to": day_bounds(amount.cell.period.last)[1],
        "panels": panels,
        "events": {"suspended": [], "breaker": []},
        "differing": _stretches([row for row in periods if row.differs]),
    }


def _stretches(periods: list[BothSides]) -> list[list[int]]:
    """Joins the periods that touch."""
    stretches: list[list[int]] = []
    for period in periods:
        if stretches and stretches[-1][1] == period.start:
            stretches[-1][1] = period.end
        else:
            stretches.append([period.start, period.end])
    return stretches
