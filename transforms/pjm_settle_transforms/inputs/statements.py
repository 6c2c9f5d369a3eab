"""Reads a statement: the amounts that PJM billed."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.inputs import layouts, stamps
from pjm_settle_transforms.inputs.containers import reporting, sheets_of
from pjm_settle_transforms.inputs.dates import NONE, Dates
from pjm_settle_transforms.inputs.declarations import PRICE_PLACES
from pjm_settle_transforms.inputs.faults import problems_of
from pjm_settle_transforms.inputs.frames import Frame, read_frame
from pjm_settle_transforms.inputs.results import Problem

_TOTAL = re.compile(r"(grand |sub-?)?totals?:?", re.IGNORECASE)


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


def _amount(scaled: int) -> Decimal:
    exact = Decimal(scaled).scaleb(-PRICE_PLACES)
    cents = exact.quantize(Decimal("0.01"))
    return cents if cents == exact else exact.normalize()


def _without_totals(frame: Frame) -> Frame:
    """An account may be called Total, so there the word marks a row of totals only if it has no line item."""
    day, month, account, item = map(frame.cells, ("operating_day", "month", "account", "line_item"))
    totals = account.where(_TOTAL.fullmatch) & item.blank
    for cells in (day, month, item):
        totals |= cells.where(_TOTAL.fullmatch)
    return frame.only(~totals)


def _rows(frame: Frame, problems: list[Problem]) -> list[StatementRow]:
    dates, faults = Dates(frame), frame.faults
    numbers = dates.days("operating_day", required=False) if "operating_day" in frame else np.zeros(len(frame), int)
    days = [None if number == NONE else stamps.as_date(number) for number in numbers.tolist()]
    cells = frame.cells("month")
    distinct = [_month(text, dates.order) for text in cells.values]
    months = [distinct[code] for code in cells.codes]
    no_month = cells.spread([month is None for month in distinct], bool)
    faults.mark(no_month & ~cells.blank, "month is not a month. Write it like 2024-07.", cells.found)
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
    columns = zip(frame.rows.tolist(), days, months, accounts, items, positions, amounts.tolist(), strict=True)
    return [
        StatementRow(row, day, None if day else month, account, item, position, _amount(amount))
        for row, day, month, account, item, position, amount in columns
    ]


def read_statement(path: Path) -> list[StatementRow]:
    rows: list[StatementRow] = []
    problems: list[Problem] = []
    for sheet in sheets_of(path, path.name, layouts.STATEMENTS):
        if isinstance(sheet, Problem):
            problems.append(sheet)
        else:
            with reporting(sheet.source, problems):
                rows += _rows(_without_totals(read_frame(sheet)), problems)
    if problems:
        raise SettleError("\n".join(map(str, problems)))
    return rows
