"""Reads a statement in our own layout: a table of billed amounts by day or month, account and line item."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.cells.arrays import checked_text, scaled_numbers
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.cells.loading import load_frame
from pjm_settle_transforms.reading.header.statement_header import is_pjm_statement
from pjm_settle_transforms.reading.opening.containers import open_sheets
from pjm_settle_transforms.reading.opening.sheets import OpeningLog, Sheet
from pjm_settle_transforms.reading.opening.small_files import MOST_BYTES, MOST_LAYERS, MOST_MEMBERS
from pjm_settle_transforms.reading.outcome.faults import problems_of
from pjm_settle_transforms.reading.outcome.problems import Problem, as_problem
from pjm_settle_transforms.reading.settings.entries import FileSettings
from pjm_settle_transforms.reading.times.date_cells import NO_TIME, DateReader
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


def _month(text: str, order: stamps.DateOrder) -> date | None:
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


def _months(frame: Frame, column: str, order: stamps.DateOrder) -> tuple[list[date | None], np.ndarray]:
    """Returns each row's month, and whether the row has none."""
    cells = frame.cells(column)
    distinct = [_month(text, order) for text in cells.values]
    has_none = cells.per_row([month is None for month in distinct], bool)
    frame.remarks.fault(has_none & ~cells.blank, f"{column} is not a month. Write it like 2024-07.", cells.quote)
    return [distinct[code] for code in cells.codes], has_none


def _amount(scaled: int) -> Decimal:
    """Turns a scaled integer into dollars, with two decimals unless it has more."""
    exact = Decimal(scaled).scaleb(-PRICE_PLACES)
    cents = exact.quantize(Decimal("0.01"))
    return cents if cents == exact else exact.normalize()


def _without_totals(frame: Frame) -> Frame:
    """Drops the rows of totals. An account may be called Total, so that counts only in a row with no line item."""
    day, month, account, item = map(frame.cells, ("operating_day", "month", "account", "line_item"))
    totals = account.where(TOTAL.fullmatch) & item.blank
    for cells in (day, month, item):
        totals |= cells.where(TOTAL.fullmatch)
    return frame.only(~totals)


def _read_rows(frame: Frame) -> tuple[list[StatementRow], list[Problem]]:
    """Returns the rows, or the problems if any row is bad."""
    dates, faults = DateReader(frame), frame.remarks.faults
    numbers = dates.days("operating_day", required=False) if "operating_day" in frame else np.zeros(len(frame), int)
    days = [None if number == NO_TIME else stamps.as_date(number) for number in numbers.tolist()]
    cells = frame.cells("month")
    months, no_month = _months(frame, "month", dates.order)
    adjusted, _ = _months(frame, "adjusts", dates.order)
    faults.add(no_month & (numbers == NO_TIME), "the row has no operating_day or month. Give either.", cells.quote)
    outside = [bool(day and month and day.replace(day=1) != month) for day, month in zip(days, months, strict=True)]
    faults.add(np.array(outside, bool), "operating_day is not in month. Correct whichever is wrong.", cells.quote)
    accounts, items, positions = (
        checked_text(frame, name).arrow().to_pylist() for name in ("account", "line_item", "position_id")
    )
    amounts, _ = scaled_numbers(frame, "amount")
    for name in ("account", "line_item", "amount"):
        column = frame.texts.get(name) or frame.numbers[name]
        faults.add(column.blank, f"{name} is empty. Fill it, or remove the row.", column.quote)
    if faults.groups:
        problem, found = faults.columns()
        bad = pa.table({"row": frame.row_numbers, "problem": problem, "found": found}).filter(faults.bad)
        return [], problems_of(frame.sheet.source, bad)
    # A spreadsheet may write the line item 1200 as 1200.0.
    items = [re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", item) for item in items]
    rows = [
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
        for n, row in enumerate(frame.row_numbers.tolist())
    ]
    return rows, []


def _read_sheet(sheet: Sheet) -> tuple[list[StatementRow], list[Problem]]:
    try:
        frame, _ = load_frame(sheet)
        return _read_rows(_without_totals(frame))
    except BaseException as error:
        return [], [as_problem(error, sheet.source)]


class PastTheLimit(SettleError):
    """A file holds PJM's statement, and is too large for `rows_in`, which passed over it."""


def read_statement(path: Path, name: str | None = None) -> list[StatementRow]:
    """Reads a statement in our own layout. Look for one in PJM's layout first, as `read_any_statement` does."""
    rows: list[StatementRow] = []
    problems: list[Problem] = []
    log = OpeningLog(keeps_first_rows=True)
    for sheet in open_sheets(path, layouts.STATEMENTS, FileSettings(name or path.name), log):
        sheet_rows, sheet_problems = ([], [sheet]) if isinstance(sheet, Problem) else _read_sheet(sheet)
        rows += sheet_rows
        problems += sheet_problems
    # `rows_in` also passes over a damaged archive, whose own problem then says more than the limit would.
    if all(problem.source in log.first_rows for problem in problems):
        for source, top in log.first_rows.items():
            if is_pjm_statement(top):
                raise PastTheLimit(f"{source}: {_PAST_THE_LIMIT}")
    if problems:
        raise SettleError("\n".join(map(str, problems)))
    return rows
