"""Explains an FTR's target allocation hour by hour, and its auction charges and credits.

A version keeps only one row a day for each FTR, so the hours are laid out here from the version's prices.
"""

from decimal import Decimal
from fractions import Fraction

from pjm_settle.analysis.explain import general
from pjm_settle.analysis.explain.prices import PriceTracer
from pjm_settle.analysis.explain.stored_day import Row, StoredDay
from pjm_settle.analysis.explain.working import Line, Working, WorkingStep, place_of
from pjm_settle.basics.figures import figure
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.families.ftrs import CLASSES, FTR_PRICES, FTRS

DETAIL_TABLE = "ftr_days"
_OWN_PRICE = "FTR price"


def explain(stored: StoredDay, line: Line) -> Working:
    item, rows = stored.line_items[line.item], general.detail_rows(stored, line)
    if not rows:
        return general.working_of(item, [])
    (ftr,), (terms,) = rows, stored.inputs(FTRS.name, ftr_id=line.position)
    if (ftr.hedge_type == "arr") != (line.item == "arr_credit"):
        working = Working(item.formula, why_no_amount="Only an ARR has an arr_credit, and an ARR has no other line.")
    elif line.item == "ftr_credit":
        working = _by_hour(stored, item.formula, ftr, terms)
    elif ftr.auction_price is None:
        working = Working(item.formula, why_no_amount="It has no auction_price.")
    else:
        working = general.explain(stored, line)
    working.notes.insert(0, _describe(stored, ftr, terms))
    return working


def _describe(stored: StoredDay, ftr: Row, terms: Row) -> str:
    kind = "ARR" if ftr.hedge_type == "arr" else ftr.hedge_type
    sold = " It was sold, so its MW are negative." if terms.trade_type == "sell" else ""
    return (
        f"{ftr.position_id} is an {kind} of {figure(terms.mw)} MW from node {stored.node(ftr.source_pnode_id)} to node "
        f"{stored.node(ftr.sink_pnode_id)}, in class {getattr(ftr, 'class')}, from {terms.first_day} to "
        f"{terms.last_day} ({place_of(terms)}).{sold}"
    )


def _by_hour(stored: StoredDay, formula: str, ftr: Row, terms: Row) -> Working:
    is_in_class = CLASSES[getattr(ftr, "class")]
    hours = [hour for hour in range(stored.start, stored.end, PER_HOUR) if ftr.mw and is_in_class(hour)]
    prices, steps = PriceTracer(stored, "congestion"), []
    for hour in hours:
        source, source_reason, source_rows = _congestion(stored, prices, ftr.source_pnode_id, hour)
        sink, sink_reason, sink_rows = _congestion(stored, prices, ftr.sink_pnode_id, hour)
        value = max(sink - source, Decimal()) if ftr.hedge_type == "option" else sink - source
        remark = source_reason if source_reason == sink_reason else f"source {source_reason}, sink {sink_reason}"
        amount = -Fraction(ftr.mw) * Fraction(value)
        sources = [terms, *source_rows, *sink_rows]
        steps.append(
            WorkingStep(hour, [ftr.mw, source, sink, value], [amount], sources, remark=remark, intervals=PER_HOUR)
        )
    notes = ["This is the target allocation. A payout below 100%, and forfeiture, are not modelled."]
    if any(_OWN_PRICE in step.remark for step in steps):
        notes.append(f"{_OWN_PRICE}: your ftr_congestion_price replaces the node's congestion price.")
    figures = ["MW", "Source price", "Sink price", "Path price"]
    why_no_amount = "It has no MW in any hour of this day."
    return Working(formula, figures, steps, why_no_amount, notes=notes, price_notes=prices.notes())


def _congestion(stored: StoredDay, prices: PriceTracer, node: int, hour: int) -> tuple[Decimal, str, list[Row]]:
    """Gives the congestion price that FTRs take at a node, with its reason and its input rows."""
    own = stored.day_ahead(FTR_PRICES.name, hour, pnode_id=node)
    if own:
        return own[0].ftr_congestion_price, _OWN_PRICE, own
    (final,) = (row for row in stored.rows("prices", market="da", pnode_id=node) if row.start == hour)
    reason, rows = prices.trace("da", hour, pnode_id=node)
    return final.congestion, reason, rows
