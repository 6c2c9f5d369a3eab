"""The general builder: a frame in any declared layout, as the rows of that layout's tables.

All that it knows of a table comes from the table's declaration. `feeds` has the few layouts that need more.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import FIRST_DAY, LAST_DAY
from pjm_settle_transforms.inputs import keywords
from pjm_settle_transforms.inputs.cells import Coded
from pjm_settle_transforms.inputs.dates import NONE, Dates
from pjm_settle_transforms.inputs.declarations import MINUTES, Column, InputTable, Step
from pjm_settle_transforms.inputs.frames import Frame, nullable
from pjm_settle_transforms.inputs.layouts import Layout
from pjm_settle_transforms.inputs.times import RowTimes, TimedRows

Columns = dict[str, pa.Array | np.ndarray]


class Built(NamedTuple):
    table: str
    rows: pa.Table
    # The layout or feed that the rows were taken to be.
    read_as: str


def texts(frame: Frame, column: Column) -> Coded:
    """A column of text or keywords, as its table spells them."""
    cells = frame.text_cells(column.heading)
    if spell := keywords.spelling(column):
        return frame.keywords(cells, spell, str(column.default or ""))
    if column.name == "fuel_type":
        return cells.recode(str.title)
    return cells.recode(str.upper if column.upper_case else str)


def _days(frame: Frame, column: Column) -> pa.Array:
    # A row for one day may give it in place of its first and last.
    name = column.heading if column.heading in frame or column.optional else "operating_day"
    if name not in frame:
        return pa.nulls(len(frame), pa.date32())
    days = Dates(frame).days(name, required=not column.optional)
    return nullable(days, days == NONE).cast(pa.date32())


def _moments(frame: Frame, column: Column) -> pa.Array:
    times = RowTimes(frame, []).merge([f"{column.name}_utc", f"{column.name}_ept"])
    assert times
    message = f"{times.name} is in the hour that autumn repeats. Give it in UTC, or with an offset such as -05:00."
    frame.faults.mark(times.early != times.late, message, times.found)
    return nullable(times.early, times.early == NONE)


def _delivery_year(text: str) -> int:
    match = re.fullmatch(r"(?:dy)?\s*(\d{4})\s*[/–-]\s*(\d{4}|\d\d)", text.lower(), re.ASCII)
    if not match or not FIRST_DAY.year <= int(match[1]) <= LAST_DAY.year:
        return NONE
    return int(match[1]) if str(int(match[1]) + 1).endswith(match[2]) else NONE


def _delivery_years(frame: Frame, column: Column) -> pa.Array:
    cells = frame.cells(column.heading)
    years = cells.spread([_delivery_year(text) for text in cells.values], np.int32)
    frame.faults.mark(
        years == NONE, f"{column.heading} is not two years in a row. Write it like 2022/2023.", cells.found
    )
    return nullable(years, years == NONE)


def read_column(frame: Frame, column: Column) -> pa.Array:
    """An empty or absent cell takes the column's default."""
    match column.kind:
        case "text" | "choice":
            return texts(frame, column).arrow()
        case "decimal":
            return frame.number(column.heading, None if column.default is None else int(column.default))
        case "node":
            return frame.node(column.heading)
        case "whole":
            return frame.whole(column.heading, None if column.default is None else int(column.default))
        case "flag":
            return frame.flag(column.heading, None if column.default is None else bool(column.default))
        case "day":
            return _days(frame, column)
        case "time":
            return _moments(frame, column)
        case "delivery_year":
            return _delivery_years(frame, column)
    raise AssertionError(f"{column.name} is of a kind that only a builder in feeds.py can fill")


def read_columns(frame: Frame, table: InputTable, given: Columns | None = None) -> Columns:
    """All of a table's columns. Those that are `given` are not read."""
    columns = dict(given or {})
    # A row keeps its first fault, and one in its days matters most.
    for column in sorted(table.columns, key=lambda column: column.name not in table.days):
        if column.name not in columns and column != MINUTES:
            columns[column.name] = read_column(frame, column)
    return columns


def row_times(frame: Frame, table: InputTable) -> RowTimes:
    """A resource's rows are one series, whichever product they are for."""
    series: list[str | np.ndarray] = []
    products = []
    for column in map(table.column, table.key):
        if column.heading not in frame:
            continue
        if column.kind == "choice" and "resource_id" in table.key:
            products.append(texts(frame, column).codes)
        else:
            series.append(column.heading if column.kind == "node" else texts(frame, column).codes)
    return RowTimes(frame, series, products).read()


def timed_rows(times: RowTimes, keep: np.ndarray, table: InputTable) -> TimedRows:
    day_ahead = None
    if "market" in table.key:
        # A day-ahead row may be repeated on five-minute rows, as a schedule may.
        day_ahead = texts(times.frame, table.column("market")).where("da".__eq__)
    rows = times.rows(keep, table, day_ahead=day_ahead)
    if table.step is Step.FIVE_MINUTES and MINUTES not in table.columns:
        message = f"the row is longer than five minutes, but {table.layout} are not. Give one row for each."
        rows.frame.faults.mark(rows.minutes != 5, message, rows.found)
    return rows


def declared(frame: Frame, layout: Layout) -> Iterator[Built]:
    times_by_key: dict[tuple[str, ...], RowTimes] = {}
    for table in layout.tables:
        value = table.column(table.value).heading if table.value else None
        if value and value not in frame:
            continue
        keep = frame.filled(value) if value else np.ones(len(frame), bool)
        label = f"{layout.name} ({value})" if len(layout.tables) > 1 else layout.name
        if table.step:
            key = tuple(name for name in table.key if table.column(name).heading in frame)
            if key not in times_by_key:
                times_by_key[key] = row_times(frame.only(np.ones(len(frame), bool)), table)
            rows = timed_rows(times_by_key[key], keep, table)
            yield Built(table.name, rows.table(table, read_columns(rows.frame, table)), label)
        else:
            own = frame.only(keep)
            yield Built(table.name, own.table(table.name, read_columns(own, table)), label)
