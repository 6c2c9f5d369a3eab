"""Builds input tables from a frame, knowing nothing about a table but its declaration.

`pjm_feeds` has the few layouts that need more than that.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_kernels import decimals
from pjm_settle_transforms.basics.calendar import FIRST_DAY, LAST_DAY
from pjm_settle_transforms.reading import keywords
from pjm_settle_transforms.reading.building import ignored_columns
from pjm_settle_transforms.reading.cells import power_units
from pjm_settle_transforms.reading.cells.arrays import (
    as_table,
    checked_text,
    flag_array,
    node_array,
    nullable,
    number_array,
    whole_number_array,
    with_null_words_blanked,
    with_percentages_read,
)
from pjm_settle_transforms.reading.cells.columns import TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.times import cross_checks
from pjm_settle_transforms.reading.times.date_cells import NO_TIME, DateReader
from pjm_settle_transforms.reading.times.row_times import RowKey, RowTimes, read_moments, read_row_times
from pjm_settle_transforms.reading.times.timed_rows import TimedRows, with_lengths, without_fillers
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.tables.declarations import MINUTES, MW_PLACES, Column, InputTable, Mark

# A column whose values may not exceed this is a share, and may be written as a percentage.
_LARGEST_SHARE = 2


class Built(NamedTuple):
    """One table's rows from one sheet, with what is needed to say how they were read."""

    table: str
    rows: pa.Table
    # The layout or feed that the rows were taken to be.
    read_as: str
    frame: Frame
    # None for a table whose rows have no time.
    timed: TimedRows | None


def _texts(frame: Frame, column: Column) -> TextColumn:
    """Reads a column of text or keywords, and spells it as its table does."""
    cells = checked_text(frame, column.heading)
    if spell := keywords.spelling(column):
        # An unknown keyword stays as it was typed, for validation to refuse.
        default = str(column.default or "")
        return cells.recode(lambda text: (spell(squeeze(text)) or text) if text else default)
    if column.name == "fuel_type":
        return cells.recode(str.title)
    return cells.recode(str.upper if column.upper_case else str)


def _days(frame: Frame, column: Column) -> pa.Array:
    # A row that holds for one day may give operating_day in place of first_day and last_day.
    name = column.heading if column.heading in frame or column.optional else "operating_day"
    if name not in frame:
        return pa.nulls(len(frame), pa.date32())
    days = DateReader(frame).days(name, required=not column.optional)
    return nullable(days, days == NO_TIME).cast(pa.date32())


def _moments(frame: Frame, column: Column) -> pa.Array:
    times = read_moments(frame, [f"{column.name}_utc", f"{column.name}_ept"])
    message = f"{times.name} is in the hour that autumn repeats. Give it in UTC, or with an offset such as -05:00."
    frame.remarks.fault(times.early != times.late, message, times.quote)
    return nullable(times.early, times.early == NO_TIME)


def _delivery_year(text: str) -> int:
    """Returns 2022 for `2022/2023` or `DY 2022-23`, and `NO_TIME` if the text is not a delivery year."""
    match = re.fullmatch(r"(?:dy)?\s*(\d{4})\s*[/–-]\s*(\d{4}|\d\d)", text.lower(), re.ASCII)
    if not match or not FIRST_DAY.year <= int(match[1]) <= LAST_DAY.year:
        return NO_TIME
    return int(match[1]) if str(int(match[1]) + 1).endswith(match[2]) else NO_TIME


def _delivery_years(frame: Frame, column: Column) -> pa.Array:
    cells = frame.cells(column.heading)
    years = cells.per_row([_delivery_year(text) for text in cells.values], np.int32)
    frame.remarks.fault(
        years == NO_TIME, f"{column.heading} is not two years in a row. Write it like 2022/2023.", cells.quote
    )
    return nullable(years, years == NO_TIME)


def _holds_mw(column: Column) -> bool:
    return column.places == MW_PLACES and column.heading.endswith("mw")


def _decimals(frame: Frame, column: Column, rows: TimedRows | None) -> pa.Array:
    if _holds_mw(column):
        values = power_units.megawatts(
            frame, column.heading, rows.minutes if rows else None, column.heading == "meter_mw"
        )
        if rows and "Wh" in frame.remarks.unit:
            # Even in an hourly table, energy depends on the length of its row.
            frame.remarks.mark(rows.uncertain, Mark.UNCERTAIN_STEP)
        return values
    return number_array(frame, column.heading, None if column.default is None else int(column.default))


def _read_column(frame: Frame, column: Column, rows: TimedRows | None = None) -> pa.Array:
    """Reads a column by its declared kind. A blank or absent cell takes the column's default."""
    match column.kind:
        case "text" | "choice":
            return _texts(frame, column).arrow()
        case "decimal":
            return _decimals(frame, column, rows)
        case "node":
            return node_array(frame, column.heading)
        case "whole":
            return whole_number_array(frame, column.heading, None if column.default is None else int(column.default))
        case "flag":
            return flag_array(frame, column.heading, None if column.default is None else bool(column.default))
        case "day":
            return _days(frame, column)
        case "time":
            return _moments(frame, column)
        case "delivery_year":
            return _delivery_years(frame, column)
    raise AssertionError(f"{column.name} is of a kind that only a builder in pjm_feeds.py can fill")


def _with_cells_tidied(frame: Frame, columns: Sequence[Column]) -> Frame:
    """Blanks words such as `NaN` in the optional columns, and reads cells such as 93% in the columns of shares."""
    for column in columns:
        if not column.is_required:
            frame = with_null_words_blanked(frame, column.heading)
        if column.kind == "decimal" and not _holds_mw(column) and column.high <= _LARGEST_SHARE:
            frame = with_percentages_read(frame, column.heading)
    return frame


def build(frame: Frame, table: InputTable, label: str, rows: TimedRows | None = None, **given: pa.Array) -> Built:
    """Builds a table from all of a frame's rows, which `rows` places in time if the table has times.

    `label` names the layout or feed for `check`. The columns that are `given` are not read from the frame.
    """
    # A row keeps only its first fault, and a fault in its days matters most, so the days are read first.
    in_order = sorted(table.columns, key=lambda column: column.name not in table.days)
    to_read = [column for column in in_order if column.name not in given and column != MINUTES]
    frame = _with_cells_tidied(frame, to_read)
    rows = rows and replace(rows, frame=frame)
    columns = given | {column.name: _read_column(frame, column, rows) for column in to_read}
    ignored_columns.mark_rows(frame, table, columns, rows)
    if rows is None:
        return Built(table.name, as_table(frame, table.name, columns), label, frame, None)
    cross_checks.check_times(rows)
    return Built(table.name, rows.as_table(columns), label, frame, rows)


def times_for_table(frame: Frame, table: InputTable) -> RowTimes:
    """Reads the rows' times, with the table's key as their series. All of a resource's products are one series."""
    series: list[RowKey] = []
    products = []
    for column in map(table.column, table.key):
        if column.heading not in frame:
            continue
        if column.optional:
            frame = with_null_words_blanked(frame, column.heading)
        if column.kind == "choice" and "resource_id" in table.key:
            products.append(_texts(frame, column).codes)
        else:
            series.append(column.heading if column.kind == "node" else _texts(frame, column).codes)
    return read_row_times(frame, series, products)


def _day_ahead_rows(frame: Frame, table: InputTable) -> np.ndarray | None:
    """Finds the day-ahead rows of a table that has both markets. They may repeat their hour's value
    every five minutes.
    """
    return _texts(frame, table.column("market")).equals("da") if "market" in table.key else None


def _with_empty_values_as_zero(frame: Frame, table: InputTable, value: str) -> Frame:
    """Puts 0 and a mark in each row that gives everything but its value. The row would otherwise be
    dropped silently.
    """
    column, others = frame.numbers[value], [other.heading for other in table.columns if other.is_required]
    # A row that has none of its numbers is a template's row for a period with no award.
    numbers = [name for name in others if name in frame.numbers and name != value]
    is_empty = column.blank & ~frame.ragged & (frame.filled(*numbers) if numbers else True)
    if not is_empty.any():
        return frame
    frame = frame.fork()
    states = np.where(is_empty, np.uint8(decimals.PLAIN), column.states)
    frame = frame.with_column(value, replace(column, values=np.where(is_empty, 0, column.values), states=states))
    frame.remarks.mark(is_empty, Mark.EMPTY_VALUE, f"has rows whose {value} is empty, so they count as 0")
    return frame


def build_declared_tables(frame: Frame, layout: Layout) -> Iterator[Built]:
    """Builds each of the layout's tables whose value the frame has. A row whose value is blank is left out."""
    # Tables with the same key have the same series, so their times are read once.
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
                times_by_key[key] = times_for_table(frame.fork(), table)
            times = times_by_key[key]
            keep = without_fillers(times, keep, value) if value else keep
            rows = with_lengths(times, keep, table, day_ahead=_day_ahead_rows(times.frame, table))
            yield build(rows.frame, table, label, rows)
        else:
            yield build(frame.only(keep), table, label)
