"""Reads a statement, the amounts that PJM billed, in our own layout. `pjm_statements` reads PJM's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.cells.loading import read_frame
from pjm_settle_transforms.reading.header.statement_header import is_pjm_statement
from pjm_settle_transforms.reading.opening.containers import reporting, sheets_of
from pjm_settle_transforms.reading.opening.small_files import MOST_BYTES, MOST_LAYERS, MOST_MEMBERS
from pjm_settle_transforms.reading.outcome.faults import problems_of
from pjm_settle_transforms.reading.outcome.problems import Problem
from pjm_settle_transforms.reading.times.date_cells import NONE, Dates
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.reading.words.cell_words import TOTAL
from pjm_settle_transforms.tables.declarations import PRICE_PLACES

_PAST_THE_LIMIT = (
    f"this is PJM's statement, but the file is over the limit for one: {limits.size(MOST_BYTES)}, packed or unpacked; "
    f"{MOST_MEMBERS} files in a zip; {MOST_LAYERS} layers of archives; 9,999 rows or column ZZ in a sheet. "
    "Give the statement in a file of its own, as it was downloaded."
)


@dataclass(frozen=True)
class StatementRow:
    """It has a `day`, or else a `month`, as that month's first day."""

    row: int
    day: date | None
    month: date | None
    account: str
    line_item: str
    position_id: str | None
    amount: Decimal
    source: str = ""
    # The first day of the month that it adjusts, if it is an adjustment.
    adjusts: date | None = None


def _month(text: str, order: stamps.Order) -> date | None:
    if match := re.fullmatch(r"(\d{4})[/.-]?(\d\d?)", text, re.ASCII) if len(text) != 5 else None:
        text = f"{match[1]}-{match[2]}-01"
    elif match := re.fullmatch(r"(\d\d?)[/.-](\d{4})", text):
        text = f"{match[2]}-{match[1]}-01"
    elif match := re.fullmatch(r"([A-Za-z]+)[ ,/-]+(\d{4}|\d\d)", text):
        text = f"1 {match[1]} {match[2]}"
    # Excel turns a month into its first day.
    days = stamps.choose(stamps.parse_stamp(text)[0], order)
    return None if days is None else stamps.as_date(days).replace(day=1)


def _months(frame: Frame, column: str, order: stamps.Order) -> tuple[list[date | None], np.ndarray]:
    """Each row's month, and whether it has none."""
    cells = frame.cells(column)
    distinct = [_month(text, order) for text in cells.values]
    has_none = cells.spread([month is None for month in distinct], bool)
    frame.faults.mark(has_none & ~cells.blank, f"{column} is not a month. Write it like 2024-07.", cells.found)
    return [distinct[code] for code in cells.codes], has_none


def _amount(scaled: int) -> Decimal:
    exact = Decimal(scaled).scaleb(-PRICE_PLACES)
    cents = exact.quantize(Decimal("0.01"))
    return cents if cents == exact else exact.normalize()


def _without_totals(frame: Frame) -> Frame:
    """An account may be called Total, so there the word marks a row of totals only if it has no line item."""
    day, month, account, item = map(frame.cells, ("operating_day", "month", "account", "line_item"))
    totals = account.where(TOTAL.fullmatch) & item.blank
    for cells in (day, month, item):
        totals |= cells.where(TOTAL.fullmatch)
    return frame.only(~totals)


def _rows(frame: Frame, problems: list[Problem]) -> list[StatementRow]:
    dates, faults = Dates(frame), frame.faults
    numbers = dates.days("operating_day", required=False) if "operating_day" in frame else np.zeros(len(frame), int)
    days = [None if number == NONE else stamps.as_date(number) for number in numbers.tolist()]
    cells = frame.cells("month")
    months, no_month = _months(frame, "month", dates.order)
    adjusted, _ = _months(frame, "adjusts", dates.order)
    faults.mark(no_month & (numbers == NONE), "the row has no operating_day or month. Give one.", cells.found)
    outside = [bool(day and month and day.replace(day=1) != month) for day, month in zip(days, months, strict=True)]
    faults.mark(np.array(outside, bool), "operating_day is not in month. Correct one.", cells.found)
    accounts, items, positions = (frame.text(name).to_pylist() for name in ("account", "line_item", "position_id"))
    amounts, _ = frame.scaled("amount")
    for name in ("account", "line_item", "amount"):
        column = frame.coded.get(name) or frame.numeric[name]
        faults.mark(column.blank, f"{name} is empty. Fill it, or remove the row.", column.found)
    if faults.marks:
        problem, found = faults.columns()
        bad = pa.table({"row": frame.rows, "problem": problem, "found": found}).filter(faults.bad)
        problems += problems_of(frame.sheet.source, bad)
        return []
    items = [re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", item) for item in items]
    return [
        StatementRow(
            row=row,
            day=days[n],
            month=None if days[n] else months[n],
            account=accounts[n],
            line_item=items[n],
            position_id=positions[n],
            amount=_amount(int(amounts[n])),
            source=frame.sheet.source,
            adjusts=adjusted[n],
        )
        for n, row in enumerate(frame.rows.tolist())
    ]


class PastTheLimit(SettleError):
    """A file holds PJM's statement, and is too large for `rows_in`, which passed over it."""


def read_statement(path: Path, name: str | None = None) -> list[StatementRow]:
    """Reads a statement in our own layout. Look for one in PJM's layout first, as `read_any_statement` does."""
    rows: list[StatementRow] = []
    problems: list[Problem] = []
    first_rows: dict[str, Sequence[Sequence[str]]] = {}
    for sheet in sheets_of(path, name or path.name, layouts.STATEMENTS, first_rows=first_rows):
        if isinstance(sheet, Problem):
            problems.append(sheet)
        else:
            with reporting(sheet.source, problems):
                rows += _rows(_without_totals(read_frame(sheet)), problems)
    # `rows_in` also passes over a damaged archive, whose own problem then says more than the limit would.
    if all(problem.source in first_rows for problem in problems):
        for source, top in first_rows.items():
            if is_pjm_statement(top):
                raise PastTheLimit(f"{source}: {_PAST_THE_LIMIT}")
    if problems:
        raise SettleError("\n".join(map(str, problems)))
    return rows
