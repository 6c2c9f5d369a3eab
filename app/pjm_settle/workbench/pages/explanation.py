"""The page that explains one line, with its formula, chart and hours, and the page of input rows that it cites."""

import html
import re
from datetime import date
from decimal import Decimal
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, Response, request

from pjm_settle.analysis.common.events import event_stretches
from pjm_settle.analysis.common.names import node_label
from pjm_settle.analysis.explain import Citation, ExplainedPeriod, Explanation, explain, input_rows
from pjm_settle.analysis.explain.general import heading as column_title
from pjm_settle.analysis.explain.working import span
from pjm_settle.basics.figures import figure, places_of
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.pages.lines import resources_of, trail
from pjm_settle.workbench.parts.standing import standing_of
from pjm_settle.workbench.parts.tables import Link, PageTable, TableColumn, render
from pjm_settle.workbench.parts.wording import in_page_words
from pjm_settle_engine.month_end.periods import month_of
from pjm_settle_engine.querying.views import Views, connection
from pjm_settle_transforms.basics.calendar import INTERVAL_SECONDS, day_bounds, interval_at, parse_day
from pjm_settle_transforms.basics.terms import FEED_RANKS

pages = Blueprint("explanation", __name__)

_INPUT_ROWS = "/input-rows"
# The chart draws the figures whose headings match these: quantities in its upper panel, and prices in its lower.
_QUANTITY = re.compile(r".*\bMWh?|Meter|Dispatch|Expected|Actual")
_PRICE = re.compile(r".*\b(price|lmp|rate|strike)", re.IGNORECASE)


@pages.get("/explain")
def line() -> Response:
    store, day = app_state().store, parse_day(request.args["day"])
    chosen = {level: request.args[level] for level in ("account", "item", "position")}
    number = request.args.get("version", type=int)
    explanation, *_ = explain(store, day, chosen["position"], chosen["item"], chosen["account"], number)
    by_interval = "intervals" in request.args
    finest = explanation.periods(by_interval=True)
    periods = finest if by_interval else explanation.periods()
    views = Views(store, [store.version(day, number)])
    with connection() as db:
        kinds, nodes = resources_of(db, views)
        events = event_stretches(db, views, ["da", "rt"])
    return render(
        "explanation.html",
        [PageTable("hours", _columns(explanation, periods), periods, explanation.working.why_no_amount)],
        month=month_of(day),
        trail=trail(month_of(day), chosen | {"day": day})[:-1],
        explanation=explanation,
        standing=standing_of([day], views.versions),
        kind=kinds.get(explanation.position),
        node=nodes.get(explanation.position),
        by_interval=by_interval,
        has_intervals=any(period.minutes == 5 for period in finest),
        has_means=any(cell.is_mean for period in periods for cell in period.figures),
        chart=_chart(explanation, finest, events),
    )


def _columns(explanation: Explanation, periods: list[ExplainedPeriod]) -> list[TableColumn]:
    working = explanation.working
    columns = [TableColumn("From", lambda period: period.start, shown=lambda period: period.clock)]
    if len({period.series for period in periods}) > 1:
        columns.append(TableColumn("For", lambda period: period.series, "name"))
    if {period.minutes for period in periods} not in ({5}, {60}):
        columns.append(TableColumn("Minutes", lambda period: period.minutes, "number"))
    columns += [_figure_column(title, n, periods) for n, title in enumerate(working.figures)]
    columns += [_amount_column(title, n, periods) for n, title in enumerate(working.amounts)]
    if any(period.remark for period in periods):
        columns.append(TableColumn(working.remarks, lambda period: in_page_words(period.remark)))
    columns.append(
        TableColumn(
            "Input rows", lambda period: [_cited(explanation, citation) for citation in period.citations], "links"
        )
    )
    return columns


def _figure_column(title: str, n: int, periods: list[ExplainedPeriod]) -> TableColumn:
    """Makes the column of the working's nth figure, with the decimal points lined up."""
    places = max((places_of(value) for period in periods if (value := period.figures[n].value)), default=0)

    def shown(period: ExplainedPeriod) -> str:
        value, is_mean = period.figures[n]
        return "" if value is None else f"{'~' if is_mean else ''}{figure(value, places)}"

    return TableColumn(title, lambda period: period.figures[n].value, "number", shown=shown)


def _amount_column(title: str, n: int, periods: list[ExplainedPeriod]) -> TableColumn:
    """Makes the column of the nth amount. It has no total, because rounded rows may not add up to the exact total."""
    places = max([2, *(places_of(period.amounts[n]) for period in periods)])
    return TableColumn(
        title, lambda period: period.amounts[n], "number", shown=lambda period: figure(period.amounts[n], places)
    )


def _cited(explanation: Explanation, citation: Citation) -> Link:
    # A page may have a thousand of these links, and making them with `url_for` would take most of the page's time.
    which = {
        "day": explanation.day,
        "version": explanation.version_status.version,
        "table": citation.table,
        "file": citation.file,
    }
    address = f"{_INPUT_ROWS}?{urlencode(which)}" + "".join(f"&row={number}" for number in citation.rows)
    return Link(f"{PurePosixPath(citation.file).name}:{span(citation.rows)}", address)


def _chart(
    explanation: Explanation, periods: list[ExplainedPeriod], events: dict[str, list[list[int]]]
) -> dict[str, Any] | None:
    """Gives the data that static/explanation.js draws, or None if the line has no quantity or price to draw."""
    start, end = day_bounds(explanation.day)
    panels = []
    for unit, pattern in (("MW", _QUANTITY), ("Price, $", _PRICE)):
        places = [n for n, title in enumerate(explanation.working.figures) if pattern.fullmatch(title)]
        if series := [found for n in places for found in _series(explanation.working.figures[n], n, periods)]:
            is_energy = explanation.working.figures[places[0]].endswith("MWh")
            panels.append({"unit": "MWh" if is_energy else unit, "series": series})
    if not panels:
        return None
    return {"from": start, "to": end, "panels": panels, "events": events}


def _series(title: str, n: int, periods: list[ExplainedPeriod]) -> list[dict[str, Any]]:
    """Gives a line for each of the position's services, sides or nodes. Floats will do, because this is only drawn."""
    points: dict[str, list[list[float]]] = {}
    for period in periods:
        if (value := period.figures[n].value) is not None:
            start = interval_at(period.start)
            end = start + period.minutes * 60 // INTERVAL_SECONDS
            points.setdefault(period.series, []).append([start, end, float(value)])
    # Plotly reads a label as HTML.
    return [
        {"name": html.escape(f"{title}, {name}" if len(points) > 1 else title), "points": its_points}
        for name, its_points in points.items()
    ]


@pages.get(_INPUT_ROWS)
def stored_rows() -> Response:
    store, day = app_state().store, parse_day(request.args["day"])
    version = store.version(day, request.args.get("version", type=int))
    table, file = request.args["table"], request.args["file"]
    rows = input_rows(store, day, version.number, table, file, request.args.getlist("row", type=int))
    names = Views(store, [version]).node_names()
    filled = [name for name in (rows[0] if rows else ()) if any(row[name] is not None for row in rows)]
    columns = [TableColumn("Row", lambda row: row["source_row"])]
    columns += [_stored_column(name, rows, names) for name in filled if name not in ("source_file", "source_row")]
    return render(
        "input_rows.html",
        [PageTable("rows", columns, rows, "This version keeps no such row.")],
        month=month_of(day),
        version=version,
        table=table,
        file=file,
    )


def _stored_column(name: str, rows: list[dict[str, Any]], node_names: dict[int, str]) -> TableColumn:
    """Makes the column for one field of the stored input rows, with times in Eastern and nodes by name."""

    def value(row: dict[str, Any]) -> object:
        cell = row[name]
        if cell is None:
            return None
        if name.endswith("pnode_id"):
            return node_label(cell, node_names)
        if name == "feed" and isinstance(cell, int):
            return FEED_RANKS[cell]
        return cell if isinstance(cell, bool | int | Decimal | date) else str(cell)

    title = column_title(name.removesuffix("_utc"))
    if decimals := [row[name] for row in rows if isinstance(row[name], Decimal)]:
        places = max(map(places_of, decimals))
        return TableColumn(
            title, value, "number", shown=lambda row: "" if row[name] is None else figure(row[name], places)
        )
    return TableColumn(title, value, order=lambda row: row[name])
