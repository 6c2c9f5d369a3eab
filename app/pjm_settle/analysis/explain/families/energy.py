"""Explains day-ahead and balancing energy, congestion and loss, for resources, transactions and bilaterals."""

from decimal import Decimal

from pjm_settle.analysis.explain import meters
from pjm_settle.analysis.explain.prices import PriceTracer
from pjm_settle.analysis.explain.stored_day import Row, StoredDay
from pjm_settle.analysis.explain.working import (
    NO_DAY_AHEAD,
    Line,
    Working,
    WorkingStep,
    exact_twelfth,
    place_of,
    sign_in_words,
)
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.basics.terms import TRANSACTION_KINDS, TWO_NODE_KINDS, VIRTUAL_KINDS

DETAIL_TABLE = "settlement_intervals"
_SIDES = ("seller", "buyer")


def explain(stored: StoredDay, line: Line) -> Working:
    settlement, part = line.item.split("_")
    market = "da" if settlement == "da" else "rt"
    every_row = stored.rows(DETAIL_TABLE, account=line.account, position_id=line.position)
    rows = [row for row in every_row if row.da_mw or (market == "rt" and row.rt_mw)]
    sign = sign_in_words({row.direction for row in every_row}, "withdrawing", "injecting")
    if market == "da":
        formula = f"{sign}the sum over hours of DA MW × the day-ahead {part} price, a twelfth in each interval"
        figures, held = ["DA MW", "Price"], "day-ahead MW"
    else:
        formula = f"{sign}the sum over intervals of (RT MW - DA MW) × the real-time {part} price / 12"
        figures, held = ["RT MW", "DA MW", "RT - DA", "Price"], "MW"
    notes = _position_notes(stored, line, every_row)
    if part == "energy" and any(row.kind in TWO_NODE_KINDS for row in every_row):
        return Working(
            formula, why_no_amount="It pays for congestion and loss only, and has no energy lines.", notes=notes
        )

    has_losses = market == "rt" and bool(stored.loss_factor(line.position, stored.start))
    from_the_meter = meters.columns(stored, line.position) if market == "rt" else []
    prices, steps = PriceTracer(stored, part), []
    for row in rows:
        reason, price_rows = prices.trace(market, row.start, pnode_id=row.pnode_id)
        sources = _quantity_rows(stored, row, market)
        values = [row.da_mw] if market == "da" else [row.rt_mw, row.da_mw, row.rt_mw - row.da_mw]
        values.append(getattr(row, f"{market}_{part}_price"))
        if has_losses:
            values = [*_before_losses(stored, row), *values]
        if row.kind in _SIDES:
            # A bilateral may share a resource's name, and has no meter.
            values = [None] * len(from_the_meter) + values
        else:
            values = meters.figures(stored, line.position, row.start, from_the_meter) + values
        amount = exact_twelfth(getattr(row, line.item))
        steps.append(WorkingStep(row.start, values, [amount], sources + price_rows, _series(stored, row), reason))

    if market == "rt":
        notes += _meter_notes(stored, line)
    if has_losses:
        figures = ["Meter MW", "Loss factor", *figures]
        notes.append("Its meter includes losses, so RT MW is the meter × (1 - the loss factor), to 3 places.")
    figures = from_the_meter + figures
    if stored.day_ahead_suspended:
        notes.append(NO_DAY_AHEAD)
    if 0 < len(rows) < len(every_row):
        notes.append(f"Times with no {held} are left out.")
    if part == "energy" and steps:
        notes.append("The energy price is the LMP less its congestion and loss.")
    return Working(formula, figures, steps, f"It has no {held} on this day.", notes=notes, price_notes=prices.notes())


def _series(stored: StoredDay, row: Row) -> str:
    if row.kind in TWO_NODE_KINDS:
        return f"{'withdrawal' if row.direction > 0 else 'injection'} at {stored.node(row.pnode_id)}"
    return f"{row.kind} at {stored.node(row.pnode_id)}"


def _before_losses(stored: StoredDay, row: Row) -> list[Decimal | None]:
    """Gives the metered MW and the loss factor. A bilateral that shares the load's name has neither."""
    if row.kind != "load":
        return [None, None]
    (factor,) = stored.loss_factor(row.position_id, row.start)
    return [sum((reading.mw for reading in stored.meter(row.position_id, row.start)), Decimal()), factor.loss_factor]


def _quantity_rows(stored: StoredDay, row: Row, market: str) -> list[Row]:
    """Finds the input rows that gave an interval's MW: schedules, meter readings, loss factors or bilaterals."""
    if row.kind in _SIDES:
        terms = {"contract_id": row.position_id, row.kind: row.account, "pnode_id": row.pnode_id}
        if market == "da":
            return stored.day_ahead("bilaterals", row.start, **terms, market="da")
        # A day-ahead bilateral carries its MW into real time, so the rows of both markets count.
        day_ahead, real_time = (stored.series("bilaterals", **terms, market=name) for name in ("da", "rt"))
        return day_ahead.at(row.start) + real_time.at(row.start)
    schedule = stored.day_ahead("schedules", row.start, resource_id=row.position_id)
    if market == "da" or row.kind in VIRTUAL_KINDS:
        return schedule
    return stored.meter(row.position_id, row.start) + stored.loss_factor(row.position_id, row.start) + schedule


def _meter_notes(stored: StoredDay, line: Line) -> list[str]:
    readings = stored.readings(line.position)
    ids = sorted({row.meter_id for row in readings if row.meter_id})
    notes = [f"Its meters {some(ids, 8)} are added."] if len(ids) > 1 else []
    for minutes in sorted({row.minutes for row in readings} & {15, 30}):
        notes.append(f"A {minutes}-minute reading holds for each of its {minutes // 5} intervals.")
    return notes


def _position_notes(stored: StoredDay, line: Line, rows: list[Row]) -> list[str]:
    """Says what the position is, where it is, and whether it withdraws or injects."""
    notes = []
    resource = stored.resource(line.position)
    for kind, node, direction in sorted({(row.kind, row.pnode_id, row.direction) for row in rows}):
        does = "withdraws" if direction > 0 else "injects"
        if kind in _SIDES or not resource:
            notes.append(f"{line.account} is the {kind} of {line.position} at node {stored.node(node)}. It {does}.")
        else:
            notes.append(_resource_note(stored, resource, does))
    return list(dict.fromkeys(notes))


def _resource_note(stored: StoredDay, resource: Row, does: str) -> str:
    kind, where = resource.kind, f"at node {stored.node(resource.pnode_id)}"
    if kind in TWO_NODE_KINDS:
        where = f"from node {stored.node(resource.pnode_id)} to node {stored.node(resource.sink_pnode_id)}"
        does = "injects at the first and withdraws at the second"
    if kind in VIRTUAL_KINDS:
        does += ", and has 0 MW in real time"
    elif kind in TRANSACTION_KINDS:
        does += ", and its meter_mw is its real-time schedule"
    elif kind == "storage":
        does += " as a generator does, and its MW are negative while it charges [third party]"
    what = kind if kind == "storage" else f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"
    return f"{resource.resource_id} is {what} {where} ({place_of(resource)}). It {does}."
