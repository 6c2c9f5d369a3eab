"""The Drill-down page: a period's lines by account, then line item, day and position, or in any other order.

Each of those four is a *level*. The address holds the levels chosen so far, and `by` names the level to list next.
"""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from duckdb import DuckDBPyConnection
from flask import Blueprint, Response, request

from pjm_settle.analysis.common.line_items import line_items_of
from pjm_settle.analysis.common.names import node_label
from pjm_settle.basics.family_display import FAMILY_TITLES, family_of, in_bill_order, item_title
from pjm_settle.presentation.tables import TotalsTable
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.standing import standing_of
from pjm_settle.workbench.parts.tables import Link, PageTable, TableColumn, declared, render
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.querying.views import Views, connection
from pjm_settle_engine.store.states import DayState
from pjm_settle_transforms.basics.calendar import parse_day

pages = Blueprint("lines", __name__)

# Each level's column and title, by its argument in the address. The levels are in their usual order.
_COLUMNS = {"account": "account", "item": "line_item", "day": "operating_day", "position": "position_id"}
_TITLES = {"account": "Account", "item": "Line item", "day": "Day", "position": "Position"}


@dataclass(frozen=True)
class Subtotal:
    """One row of the drill-down. A part that has no lines is None."""

    key: Any
    bill: Decimal | None
    outside: Decimal | None
    net: Decimal


@pages.get("/lines")
def drill_down() -> Response:
    store, period = app_state().store, addresses.asked_period()
    chosen: dict[str, Any] = {level: request.args[level] for level in _COLUMNS if level in request.args}
    if "day" in chosen:
        chosen["day"] = parse_day(chosen["day"])
    elif period.is_day:
        period, chosen["day"] = month_of(period.first), period.first
    open_levels = [level for level in _COLUMNS if level not in chosen]
    if not open_levels:
        return addresses.go_to(_deeper(period, chosen))
    by = request.args["by"] if request.args.get("by") in open_levels else open_levels[0]

    standing = standing_of([chosen["day"]] if "day" in chosen else period.days())
    states = standing.states
    views = Views(store, [state.version for state in states if state.version])
    with connection() as db:
        subtotals = _subtotals(db, views, chosen, by)
        about = _about(by, db, views, states)
    columns = [
        TableColumn(
            _TITLES[by],
            lambda row: row.key if by == "day" else _label(by, row.key),
            "name",
            link=lambda row: _deeper(period, chosen | {by: row.key}),
        ),
        *about,
        *_amounts(subtotals),
    ]
    return render(
        "lines.html",
        [PageTable("lines", columns, subtotals, "There are no such lines on these days. A line of $0.00 is left out.")],
        month=month_of(period.first),
        months=addresses.settled_months(),
        period=period,
        trail=trail(period, chosen),
        ways=[(_TITLES[level], addresses.lines(period, **chosen, by=level), level == by) for level in open_levels],
        standing=standing,
    )


def _label(level: str, key: Any) -> str:
    return item_title(key) if level == "item" else str(key)


def _deeper(period: BillingPeriod, chosen: dict[str, Any]) -> str:
    """Links to the next level down, or to the line's explanation once all four levels are chosen."""
    if len(chosen) < len(_COLUMNS):
        return addresses.lines(period, **chosen)
    return addresses.explanation(chosen["day"], chosen["account"], chosen["position"], chosen["item"])


def trail(period: BillingPeriod, chosen: dict[str, Any]) -> list[Link]:
    """Gives a link to each level on the way down."""
    links = [Link(f"{period.first:%B %Y}" if period.is_month else str(period), addresses.lines(period))]
    so_far: dict[str, Any] = {}
    for level in _COLUMNS:
        if level in chosen:
            so_far[level] = chosen[level]
            links.append(Link(_label(level, chosen[level]), _deeper(period, so_far)))
    return links


def _subtotals(db: DuckDBPyConnection, views: Views, chosen: dict[str, Any], by: str) -> list[Subtotal]:
    where = " and ".join(f"{_COLUMNS[level]} = ?" for level in chosen) or "true"
    order = "abs(sum(amount)) desc, 1" if by == "position" else "1"
    query = f"""
        select {_COLUMNS[by]}, sum(amount) filter (on_pjm_bill), sum(amount) filter (not on_pjm_bill), sum(amount)
        from ({views.table("settlement_lines")}) where {where} group by 1 order by {order}"""
    subtotals = {row[0]: Subtotal(*row) for row in db.execute(query, list(chosen.values())).fetchall()}
    return [subtotals[key] for key in (in_bill_order(subtotals) if by == "item" else subtotals)]


def _amounts(subtotals: list[Subtotal]) -> list[TableColumn]:
    """Makes the columns of dollars. The net is shown only if there are amounts both on and outside the bill."""
    on_the_bill = declared(TotalsTable.BILL, is_summed=True)
    outside = declared(TotalsTable.OUTSIDE, is_summed=True)
    if all(row.outside is None for row in subtotals):
        return [on_the_bill]
    if all(row.bill is None for row in subtotals):
        return [outside]
    net = declared(TotalsTable.NET, is_summed=True)
    return [replace(on_the_bill, is_detail=True), replace(outside, is_detail=True), net]


def _about(by: str, db: DuckDBPyConnection, views: Views, states: list[DayState]) -> list[TableColumn]:
    """Makes the columns that say more about each line item, day or position."""
    if by == "item":
        items = line_items_of(app_state().store, views.versions)
        return [
            TableColumn("Family", lambda row: FAMILY_TITLES[family_of(row.key)], is_detail=True),
            TableColumn(
                "PJM number", lambda row: ", ".join(map(str, items[row.key].pjm_numbers)), "name", is_detail=True
            ),
            TableColumn("Rule rests on", lambda row: items[row.key].evidence, is_detail=True),
        ]
    if by == "day":
        status: dict[date, str] = {state.day: state.status for state in states}
        return [TableColumn("State", lambda row: status[row.key], "state")]
    if by == "position":
        kinds, nodes = resources_of(db, views)
        return [
            TableColumn("Kind", lambda row: kinds.get(row.key), is_detail=True),
            TableColumn("Node", lambda row: nodes.get(row.key), "name", is_detail=True),
        ]
    return []


def resources_of(db: DuckDBPyConnection, views: Views) -> tuple[dict[str, str], dict[str, str]]:
    """Gives each resource's kind, and each resource's node label, as of the last day that lists the resource."""
    if "resources" not in views.input_tables():
        return {}, {}
    query = f"""select resource_id, arg_max(kind, operating_day), arg_max(pnode_id, operating_day)
        from ({views.input_table("resources")}) group by 1"""
    rows, names = db.execute(query).fetchall(), views.node_names()
    kinds = {resource: kind.replace("_", " ") for resource, kind, _ in rows}
    return kinds, {resource: node_label(node, names) for resource, _, node in rows}
