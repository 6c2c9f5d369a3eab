"""Reads the rows of a statement in our own layout that each give an amount for a day or a month."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.reading.cells.arrays import checked_text, scaled_numbers
from pjm_settle_transforms.reading.cells.columns import TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.times.date_cells import NO_TIME, DateReader
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.tables.declarations import PRICE_PLACES


@dataclass(frozen=True, eq=False)
class TimedSheet:
    """The timed rows of one sheet. A month may have millions, so they stay in columns."""

    source: str
    # The columns are day_sum, row, start (an interval), minutes, amount (in millionths of a dollar), mwh and price.
    rows: pa.Table
    # How far the sheet's rounding may have moved its `mwh` (for a row of an hour) and its `price`.
    mwh_rounding: float
    price_rounding: float
    # True if the sheet gives MW, whose rounding counts for less in a row that is shorter than an hour.
    is_in_mw: bool


class Detail(NamedTuple):
    """Says which timed rows add up to a day's amount: the rows of `sheet` whose day_sum is `number`."""

    sheet: TimedSheet
    number: int
    row_count: int
    # The intervals from the start of the first row to the end of the last, and how long each row is.
    intervals: range
    minutes: int


@dataclass(frozen=True)
class StatementRow:
    """One billed amount. It has either a `day` or a `month`, and a month is held as its first day."""

    row: int
    day: date | None
    month: date | None
    account: str
    line_item: str
    position_id: str | None
    amount: Decimal
    source: str = ""
    # The first day of the month that the row adjusts, if the row is an adjustment.
    adjusts: date | None = None
    # For the sum of a day's timed rows, those rows. `row` is then the first of them.
    detail: Detail | None = None


class Labels(NamedTuple):
    """Whose each row's amount is, and what it is for."""

    accounts: TextColumn
    line_items: TextColumn
    positions: TextColumn


def month_in(text: str, order: stamps.DateOrder) -> date | None:
    """Parses a month such as 2024-07, 7/2024 or Jul 2024 into its first day."""
    if match := re.fullmatch(r"(\d{4})[/.-]?(\d\d?)", text, re.ASCII) if len(text) != 5 else None:
        text = f"{match[1]}-{match[2]}-01"
    elif match := re.fullmatch(r"(\d\d?)[/.-](\d{4})", text):
        text = f"{match[2]}-{match[1]}-01"
    elif match := re.fullmatch(r"([A-Za-z]+)[ ,/-]+(\d{4}|\d\d)", text):
        text = f"1 {match[1]} {match[2]}"
    # Excel turns a month into its first day.
    days = stamps.choose_date(stamps.parse_stamp(text)[0], order)
    return None if days is None else stamps.as_date(days).replace(day=1)


def months_in(frame: Frame, column: str, order: stamps.DateOrder) -> np.ndarray:
    """Returns the first day of each row's month, which is NaT for a row that has none."""
    cells = frame.cells(column)
    months = cells.per_row([month_in(text, order) for text in cells.values], "datetime64[D]")
    message = f"{column} is not a month. Write it like 2024-07."
    frame.remarks.fault(np.isnat(months) & ~cells.blank, message, cells.quote)
    return months


def require_in_month(frame: Frame, days: np.ndarray, months: np.ndarray) -> None:
    """Gives a fault to each row whose day, counted from 1970, is outside the month that the row names."""
    outside = (days != NO_TIME) & ~np.isnat(months) & (days.astype("datetime64[D]").astype("datetime64[M]") != months)
    frame.remarks.fault(
        outside, "operating_day is not in month. Correct whichever is wrong.", frame.cells("month").quote
    )


def as_dollars(scaled: int) -> Decimal:
    """Turns a scaled integer into dollars, with two decimals unless it has more."""
    exact = Decimal(scaled).scaleb(-PRICE_PLACES)
    cents = exact.quantize(Decimal("0.01"))
    return cents if cents == exact else exact.normalize()


def labels_and_amounts(frame: Frame) -> tuple[Labels, np.ndarray]:
    """Reads the cells that every row needs, and gives a fault to a row that leaves one empty."""
    accounts, items, positions = (checked_text(frame, name) for name in ("account", "line_item", "position_id"))
    amounts, _ = scaled_numbers(frame, "amount")
    for name in ("account", "line_item", "amount"):
        column = frame.texts.get(name) or frame.numbers[name]
        frame.remarks.fault(column.blank, f"{name} is empty. Fill it, or remove the row.", column.quote)
    # A spreadsheet may write the line item 1200 as 1200.0.
    items = items.recode(lambda item: re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", item))
    return Labels(accounts.recode(str), items, positions.recode(str)), amounts


def texts_of(column: TextColumn) -> list[str]:
    return [column.values[code] for code in column.codes.tolist()]


def read_billed_rows(frame: Frame) -> list[StatementRow]:
    """Returns the frame's rows. If any row is bad, it returns none, and the frame's remarks have the faults."""
    dates = DateReader(frame)
    days = dates.days("operating_day", required=False) if "operating_day" in frame else np.zeros(len(frame), int)
    months, adjusted = months_in(frame, "month", dates.order), months_in(frame, "adjusts", dates.order)
    message = "the row has no operating_day or month. Give either."
    frame.remarks.fault(np.isnat(months) & (days == NO_TIME), message, frame.cells("month").quote)
    require_in_month(frame, days, months)
    labels, amounts = labels_and_amounts(frame)
    if frame.remarks.faults.groups:
        return []
    cells = (frame.row_numbers, days, months, amounts, adjusted)
    return [
        StatementRow(
            row=row,
            day=None if day == NO_TIME else stamps.as_date(day),
            month=month if day == NO_TIME else None,
            account=account,
            line_item=item,
            position_id=position or None,
            amount=as_dollars(amount),
            source=frame.sheet.source,
            adjusts=adjusts,
        )
        for row, day, month, amount, adjusts, account, item, position in zip(
            *(column.tolist() for column in cells), *map(texts_of, labels), strict=True
        )
    ]
