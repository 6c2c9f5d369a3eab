"""Explains hedges and the payments under bilateral contracts. Both are settled outside PJM."""

from pjm_settle.analysis.explain.prices import PriceTracer
from pjm_settle.analysis.explain.stored_day import Row, StoredDay
from pjm_settle.analysis.explain.working import Line, Working, WorkingStep, exact_twelfth, sign_in_words
from pjm_settle_transforms.basics.calendar import is_on_peak

DETAIL_TABLE = "contract_intervals"
_ROLES = {"buy": "buyer", "sell": "seller"}


def explain(stored: StoredDay, line: Line) -> Working:
    rows = stored.rows(DETAIL_TABLE, account=line.account, position_id=line.position, line_item=line.item)
    is_hedge = line.item == "hedge"
    prices, steps = PriceTracer(stored), []
    for row in rows:
        figures, series, reason = [row.mw, row.contract_price], _ROLES[row.side], ""
        if is_hedge:
            reason, price_rows = prices.trace(row.index_market, row.start, pnode_id=row.pnode_id)
            sources = _hedge_rows(stored, row) + price_rows
            figures.append(row.index_lmp)
            series += f" against the {row.index_market.upper()} LMP of node {stored.node(row.pnode_id)}"
        else:
            terms = {"contract_id": line.position, _ROLES[row.side]: line.account}
            agreed = (row.start, row.mw, row.contract_price)
            listed = stored.inputs("bilaterals", **terms)
            sources = [
                bilateral for bilateral in listed if (bilateral.start, bilateral.mw, bilateral.contract_price) == agreed
            ]
        steps.append(
            WorkingStep(row.start, figures, [exact_twelfth(row.amount)], sources, series, reason, row.minutes // 5)
        )
    sign = sign_in_words({1 if row.side == "buy" else -1 for row in rows}, "buying", "selling")
    notes = [f"{line.account} is the {series}." for series in sorted({step.series for step in steps})]
    notes.append("This line is settled outside PJM, and is not on its bill.")
    if not is_hedge:
        formula = f"{sign}the sum over hours of MW × the contract price"
        return Working(formula, ["MW", "Price"], steps, "It has no contract price on this day.", notes=notes)
    formula = f"{sign}the sum over hours of MW × (strike - index LMP)"
    if any(row.minutes == 5 for row in rows):
        formula += ", taken by interval and divided by 12 for a real-time index"
    return Working(
        formula,
        ["MW", "Strike", "Index LMP"],
        steps,
        "It has no hedged hour on this day.",
        notes=notes,
        price_notes=prices.notes(),
    )


def _hedge_rows(stored: StoredDay, period: Row) -> list[Row]:
    """Finds the hedge's input rows whose hours, such as on_peak, include this period."""
    hours = ("all", "on_peak" if is_on_peak(period.start) else "off_peak")
    listed = stored.inputs("hedges", contract_id=period.position_id, account=period.account)
    return [row for row in listed if row.hours in hours]
