"""Reads PJM's own monthly or weekly billing statement, as downloaded or as a spreadsheet saves it again.

The statement has nine rows of label and value, then its charges and its credits, each with a total. The layout is known
from other people's readers, and the spelling of the labels is a guess, so cells are found by position.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading.header.statement_header import CHARGES, CREDITS, FilledRow, filled_rows
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.tables.declarations import MAX_DOLLARS

_LABELLED_ROWS = 9
# Which of the labelled rows, counted from 0, holds each value.
_ACCOUNT, _CUSTOMER_CODE, _START, _END, _INVOICE = 1, 2, 5, 6, 7
_LONGEST_PERIOD_DAYS = 31
_MONTHLY_CELLS, _WEEKLY_CELLS = 5, 3
_AGAIN = "Download the statement again, and give it as it is."

_WITH_A_POINT = re.compile(r"(?:\d{1,3}(?:[, ']\d{3})+|\d+)(?:\.\d{1,2}|\.\d\d0{2,})?|\.\d{1,2}", re.ASCII)
_WITH_A_COMMA = re.compile(r"(?:\d{1,3}(?:[. ]\d{3})+|\d+),\d{1,2}", re.ASCII)


@dataclass(frozen=True)
class PjmRow:
    """One charge or credit. `number` is the billing line item, such as 1200."""

    row: int
    number: str
    name: str
    # The start of the period that the row adjusts, if the row is an adjustment.
    adjusts: date | None
    # As billed: a credit is positive.
    amount: Decimal
    is_credit: bool


@dataclass(frozen=True)
class PjmStatement:
    source: str
    account: str
    customer_code: str
    invoice: str
    first_day: date
    last_day: date
    rows: list[PjmRow]


class _Fault(Exception):
    """What is wrong with a statement. Its text follows the file's name."""

    def __init__(self, at: FilledRow | None, message: str) -> None:
        super().__init__(f", row {at.row}: {message}" if at else f": {message}")


@dataclass
class _Section:
    """The rows under one header, and the totals that follow them."""

    rows: list[FilledRow] = field(default_factory=list)
    totals: list[FilledRow] = field(default_factory=list)


def read_pjm_statement(source: str, rows: Sequence[Sequence[str]]) -> PjmStatement:
    """Reads rows that `is_pjm_statement` has accepted, and checks that they add up to their totals."""
    filled = filled_rows(rows)
    header = next(n for n, row in enumerate(filled) if row.is_charges_header)
    try:
        if filled[header].cells[0].upper() != CHARGES:
            raise _Fault(filled[header], f"CHARGES is not the first cell, so its columns have been moved. {_AGAIN}")
        values, first_day, last_day = _labelled_values(filled[:header])
        sections = _sections(filled[header:])
        is_monthly = any(_has_a_flag_cell(row) for section in sections.values() for row in section.rows)
        billed = [
            _billed_row(row, is_monthly, name == CREDITS) for name, section in sections.items() for row in section.rows
        ]
        _check_totals(sections, billed, is_monthly)
        _check_adjustments(billed, last_day)
    except _Fault as fault:
        raise SettleError(f"{source}{fault}") from None
    # Excel saves a long invoice number as 2.02502E+12, which is no use to anyone.
    invoice = "" if "E+" in values[_INVOICE].upper() else values[_INVOICE]
    return PjmStatement(source, values[_ACCOUNT], values[_CUSTOMER_CODE], invoice, first_day, last_day, billed)


def _date(text: str) -> date | None:
    """Parses a date month first, as PJM writes it. 01.02.2025 was written by a spreadsheet, and could be either day."""
    day, _ = stamps.parse_stamp(text)
    if day.month_first is None or (day.separator == "." and day.month_first != day.day_first):
        return None
    return stamps.as_date(day.month_first)


def _labelled_values(rows: list[FilledRow]) -> tuple[list[str], date, date]:
    """Returns the nine values above the charges, and the first and last day of the billing period."""
    if len(rows) < _LABELLED_ROWS:
        raise _Fault(None, f"PJM's statement has nine rows of label and value above CHARGES, not {len(rows)}. {_AGAIN}")
    # Someone may have typed a title above the nine rows, or a remark below them.
    for nine in (rows[:_LABELLED_ROWS], rows[-_LABELLED_ROWS:]):
        values = [", ".join(row.cells[1:]) for row in nine]
        first, last = _date(values[_START]), _date(values[_END])
        if first and last and 0 <= (last - first).days < _LONGEST_PERIOD_DAYS:
            return values, first, last
    raise _Fault(
        nine[_START],
        f"the billing period, {values[_START][:40]!r} to {values[_END][:40]!r}, is not a month or less in MM/DD/YYYY. "
        f"A spreadsheet may have changed the dates. {_AGAIN}",
    )


def _sections(rows: list[FilledRow]) -> dict[str, _Section]:
    """Splits the rows into the charges and the credits."""
    sections: dict[str, _Section] = {}
    section = _Section()
    for row in rows:
        first = row.cells[0].upper()
        if first in (CHARGES, CREDITS):
            # A header that is repeated before its total is a page break.
            if first in sections and (sections[first] is not section or section.totals):
                raise _Fault(row, f"{first} comes a second time. Give each statement as a file of its own.")
            section = sections.setdefault(first, _Section())
        elif row.line_number and section.totals:
            raise _Fault(row, f"line {row.line_number} stands below a total, or below a row with no number. {_AGAIN}")
        elif row.line_number:
            section.rows.append(row)
        elif len(row.cells) > 1:
            section.totals.append(row)
    return sections


def _has_a_flag_cell(row: FilledRow) -> bool:
    """Whether the row has the cell that holds A for an adjustment, which only a monthly statement has."""
    return len(row.cells) >= _MONTHLY_CELLS and len(row.cells[1]) <= 1


def _billed_row(row: FilledRow, is_monthly: bool, is_credit: bool) -> PjmRow:
    """Reads one charge or credit. A name may hold unquoted commas, so the cells after it are counted from the end."""
    cells, number = row.cells, row.line_number or ""
    if len(cells) < (_MONTHLY_CELLS if is_monthly else _WEEKLY_CELLS):
        raise _Fault(row, f"line {number} has no amount, or lacks other cells. {_AGAIN}")
    if not is_monthly:
        return PjmRow(row.row, number, ", ".join(cells[1:-1]), None, _amount(row), is_credit)
    flag, start = cells[1], cells[-2]
    adjusts = _date(start)
    if flag.upper() not in ("", "A"):
        raise _Fault(row, f"the second cell is {flag[:40]!r}. It is A for an adjustment, and else empty. {_AGAIN}")
    if start and not adjusts:
        found = f"the last cell but one, {start[:40]!r}, should be empty, or the start of the period adjusted"
        raise _Fault(row, f"{found}, like 02/01/2025. A column may have been added. {_AGAIN}")
    if flag and not adjusts:
        raise _Fault(row, f"this adjustment does not name the period that it adjusts. {_AGAIN}")
    return PjmRow(row.row, number, ", ".join(cells[2:-2]), adjusts, _amount(row), is_credit)


def _amount(row: FilledRow) -> Decimal:
    """Parses the dollars and cents in a row's last cell."""
    text = row.cells[-1].replace("$", "").replace("\u2212", "-").strip()
    is_negative = text.startswith("-") or text.endswith("-") or (text.startswith("(") and text.endswith(")"))
    digits = re.sub(r"^\((.*)\)$|^[+-](.*)$|^(.*)-$", r"\1\2\3", text).strip()
    if text == "-":
        # Excel's accounting format writes 0 as a dash.
        return Decimal("0.00")
    if _WITH_A_POINT.fullmatch(digits):
        size = Decimal(re.sub("[, ']", "", digits))
    elif _WITH_A_COMMA.fullmatch(digits):
        size = Decimal(re.sub("[. ]", "", digits).replace(",", "."))
    else:
        raise _Fault(row, f"the amount {row.cells[-1][:40]!r} is not in dollars and cents, like 1234.50. {_AGAIN}")
    if size > MAX_DOLLARS:
        raise _Fault(row, f"the amount is over the limit of {MAX_DOLLARS:,} dollars. {_AGAIN}")
    return (-size if is_negative else size).quantize(Decimal("0.01"))


def _check_totals(sections: dict[str, _Section], rows: list[PjmRow], is_monthly: bool) -> None:
    """Checks each section's total, and the net total that follows the last section."""
    if not is_monthly and CREDITS in sections and not any(section.totals for section in sections.values()):
        return
    charges = sum((row.amount for row in rows if not row.is_credit), Decimal("0.00"))
    credits = sum((row.amount for row in rows if row.is_credit), Decimal("0.00"))
    for name, section in sections.items():
        if not section.totals:
            raise _Fault(None, f"its {name.lower()} have no total, so it is cut off or has been changed. {_AGAIN}")
        _require_total(
            section.totals[0], charges if name == CHARGES else credits, f"the {name.lower()} above it add up to"
        )
    later = list(sections.values())[-1].totals[1:]
    if later and (is_monthly or re.match(r"(?!previous).*\bnet\b", later[0].label.lower())):
        _require_total(later[0], charges - credits, "the charges less the credits are")
    elif CREDITS not in sections:
        raise _Fault(None, f"it ends after its charges, so it is cut off. {_AGAIN}")


def _require_total(total: FilledRow, expected: Decimal, reason: str) -> None:
    stated = _amount(total)
    if stated != expected:
        found = f"{total.label[:60]} is {stated:,}, but {reason} {expected:,}."
        raise _Fault(total, f"{found} A row is missing or has been changed. {_AGAIN}")


def _check_adjustments(rows: list[PjmRow], last_day: date) -> None:
    for row in rows:
        if row.adjusts and row.adjusts > last_day:
            raise _Fault(
                FilledRow(row.row, []), f"it adjusts {row.adjusts}, which is after this bill's period. {_AGAIN}"
            )
