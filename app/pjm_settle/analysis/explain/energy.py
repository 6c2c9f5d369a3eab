"""Day-ahead and balancing energy, congestion and loss."""

from pjm_settle.analysis.explain.prices import Prices
from pjm_settle.analysis.explain.stored import Row, StoredDay
from pjm_settle.analysis.explain.working import NO_DAY_AHEAD, Line, Step, Working, exact_twelfth, place_of

_SIDES = ("seller", "buyer")


def explain(stored: StoredDay, line: Line) -> Working:
    settlement, part = line.item.split("_")
    market = "da" if settlement == "da" else "rt"
    rows = stored.rows("settlement_intervals", account=line.account, position_id=line.position)
    prices, steps = Prices(stored, part), []
    for row in rows:
        if not row.da_mw and (market == "da" or not row.rt_mw):
            continue
        reason, price_rows = prices.trace(market, row.start, pnode_id=row.pnode_id)
        quantities = [row.da_mw] if market == "da" else [row.rt_mw, row.da_mw, row.rt_mw - row.da_mw]
        steps.append(
            Step(
                row.start,
                [*quantities, getattr(row, f"{market}_{part}_price")],
                [exact_twelfth(getattr(row, line.item))],
                _quantity_rows(stored, row, market) + price_rows,
                f"{row.kind} at {row.pnode_id}",
                reason,
            )
        )
    directions = {row.direction for row in rows}
    sign = {(1,): "", (-1,): "minus "}.get(tuple(directions), "plus (withdrawing) or minus (injecting) ")
    if market == "da":
        formula = f"the sum over hours of DA MW × the day-ahead {part} price, a twelfth in each interval"
        figures = ["DA MW", "Price"]
    else:
        formula = f"the sum over intervals of (RT MW - DA MW) × the real-time {part} price / 12"
        figures = ["RT MW", "DA MW", "RT - DA", "Price"]
    notes = _positions(stored, line, rows) + [NO_DAY_AHEAD] * stored.day_ahead_suspended
    if 0 < len(steps) < len(rows):
        notes.append(f"Times with no {'day-ahead ' * (market == 'da')}MW are left out.")
    if part == "energy" and steps:
        notes.append("The energy price is the LMP less its congestion and loss.")
    otherwise = f"It has no {'day-ahead ' * (market == 'da')}MW on this day."
    return Working(sign + formula, figures, steps, otherwise, notes=notes + prices.notes())


def _quantity_rows(stored: StoredDay, row: Row, market: str) -> list[Row]:
    if row.kind in _SIDES:
        terms = {"contract_id": row.position_id, row.kind: row.account, "pnode_id": row.pnode_id}
        if market == "da":
            return stored.day_ahead("bilaterals", row.start, **terms, market="da")
        # A day-ahead bilateral has its MW in real time too.
        return [one for name in ("da", "rt") for one in stored.series("bilaterals", **terms, market=name).at(row.start)]
    metered = market == "rt" and row.kind in ("generator", "load")
    meter = stored.meter(row.position_id, row.start) if metered else []
    return meter + stored.day_ahead("schedules", row.start, resource_id=row.position_id)


def _positions(stored: StoredDay, line: Line, rows: list[Row]) -> list[str]:
    notes = []
    for kind, node, direction in sorted({(row.kind, row.pnode_id, row.direction) for row in rows}):
        if kind in _SIDES:
            who = f"{line.account} is the {kind} of {line.position} at node {node}"
        else:
            (listed,) = stored.inputs("resources", resource_id=line.position)
            article = "an" if kind == "increment" else "a"
            who = f"{line.position} is {article} {kind} at node {node} ({place_of(listed)})"
        virtual = ", and has 0 MW in real time" if kind in ("increment", "decrement") else ""
        notes.append(f"{who}. It {'withdraws' if direction > 0 else 'injects'}{virtual}.")
    return notes
