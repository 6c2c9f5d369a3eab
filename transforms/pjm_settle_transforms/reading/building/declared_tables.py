"""The general builder: a frame in any declared layout, as the rows of that layout's tables.

All that it knows of a table comes from the table's declaration. `feeds` has the few layouts that need more.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_kernels import decimals
from pjm_settle_transforms.basics.calendar import FIRST_DAY, LAST_DAY
from pjm_settle_transforms.reading import keywords
from pjm_settle_transforms.reading.building import ignored_columns
from pjm_settle_transforms.reading.cells import power_units
from pjm_settle_transforms.reading.cells.columns import Coded, Numbers
from pjm_settle_transforms.reading.cells.frame import Frame, nullable
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.times import cross_checks
from pjm_settle_transforms.reading.times.date_cells import NONE, Dates
from pjm_settle_transforms.reading.times.row_times import RowTimes
from pjm_settle_transforms.reading.times.timed_rows import TimedRows, with_lengths, without_fillers
from pjm_settle_transforms.tables.declarations import MINUTES, MW_PLACES, Column, InputTable, Mark

# A column that cannot pass this is a share, and may be written as a percentage.
_LARGEST_SHARE = 2


class Built(NamedTuple):
    table: str
    rows: pa.Table
    # The layout or feed that the rows were taken to be.
    read_as: str
    frame: Frame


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


def _decimals(frame: Frame, column: Column, rows: TimedRows | None) -> pa.Array:
    if column.places == MW_PLACES and column.heading.endswith("mw"):
        values = power_units.megawatts(
            frame, column.heading, rows.minutes if rows else None, column.heading == "meter_mw"
        )
        if rows and "Wh" in frame.unit:
            # Even in an hourly table, energy depends on the length of its row.
            frame.assume(rows.uncertain, Mark.UNCERTAIN_STEP)
        return values
    if column.high <= _LARGEST_SHARE:
        frame.read_percentages(column.heading)
    return frame.number(column.heading, None if column.default is None else int(column.default))


def read_column(frame: Frame, column: Column, rows: TimedRows | None = None) -> pa.Array:
    """An empty or absent cell takes the column's default."""
    if not column.is_required:
        frame.empty_the_nulls(column.heading)
    match column.kind:
        case "text" | "choice":
            return texts(frame, column).arrow()
        case "decimal":
            return _decimals(frame, column, rows)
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


def build(frame: Frame, table: InputTable, label: str, rows: TimedRows | None = None, **given: pa.Array) -> Built:
    """A table from all of a frame's rows, which `rows` places in time. Columns that are `given` are not read."""
    columns = dict(given)
    # A row keeps its first fault, and one in its days matters most.
    for column in sorted(table.columns, key=lambda column: column.name not in table.days):
        if column.name not in columns and column != MINUTES:
            columns[column.name] = read_column(frame, column, rows)
    ignored_columns.mark_rows(frame, table, columns, rows)
    if rows:
        cross_checks.check_times(rows)
    return Built(table.name, rows.with_columns(columns) if rows else frame.table(table.name, columns), label, frame)


def times_for_table(frame: Frame, table: InputTable) -> RowTimes:
    """A resource's rows are one series, whichever product they are for."""
    series: list[str | np.ndarray] = []
    products = []
    for column in map(table.column, table.key):
        if column.heading not in frame:
            continue
        if column.optional:
            frame.empty_the_nulls(column.heading)
        if column.kind == "choice" and "resource_id" in table.key:
            products.append(texts(frame, column).codes)
        else:
            series.append(column.heading if column.kind == "node" else texts(frame, column).codes)
    return RowTimes(frame, series, products).read()


def _day_ahead_rows(frame: Frame, table: InputTable) -> np.ndarray | None:
    """Where a table has both markets, a day-ahead row may be repeated on five-minute rows, as a schedule may."""
    return texts(frame, table.column("market")).where("da".__eq__) if "market" in table.key else None


def _with_empty_values_as_zero(frame: Frame, table: InputTable, value: str) -> Frame:
    """Keeps as 0, with a mark, each row that gives everything but its value. Otherwise it would vanish unseen."""
    column, others = frame.numeric[value], [other.heading for other in table.columns if other.is_required]
    # A row that has none of its numbers is a template's row for a period with no award.
    numbers = [name for name in others if name in frame.numeric and name != value]
    is_empty = column.blank & ~frame.ragged & (frame.filled(*numbers) if numbers else True)
    if not is_empty.any():
        return frame
    frame = frame.copy()
    states = np.where(is_empty, np.uint8(decimals.PLAIN), column.states)
    frame.numeric[value] = Numbers(np.where(is_empty, 0, column.values), states, column.places, column.texts)
    frame.assume(is_empty, Mark.EMPTY_VALUE, f"has rows whose {value} is empty, so they count as 0")
    return frame


def declared(frame: Frame, layout: Layout) -> Iterator[Built]:
    times_by_key: dict[tuple[str, ...], RowTimes] = {}
    for table in layout.tables:
        value = table.column(table.value).heading if table.value else None
        if value and value not in frame:
            continue
        if value and table.if_value_is_empty:
            frame = _with_empty_values_as_zero(frame, table, value)
        keep = frame.filled(value) if value else np.ones(len(frame), bool)
        label = f"{layout.name} ({value})" if len(layout.tables) > 1 else layout.name
        if table.step:
            key = tuple(name for name in table.key if table.column(name).heading in frame)
            if key not in times_by_key:
                times_by_key[key] = times_for_table(frame.copy(), table)
            times = times_by_key[key]
            keep = without_fillers(times, keep, value) if value else keep
            rows = with_lengths(times, keep, table, day_ahead=_day_ahead_rows(times.frame, table))
            yield build(rows.frame, table, label, rows)
        else:
            yield build(frame.only(keep), table, label)
