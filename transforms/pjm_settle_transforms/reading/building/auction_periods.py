"""Compares each FTR's term with the auction period that its file gives, such as AUG or Q2."""

import re
from datetime import date

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_keys import ColumnKey
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.tables.declarations import Mark

_PLANNING_YEAR_STARTS = 6


def _months_of(period: str) -> tuple[int, int] | None:
    """Returns the first month and the number of months of a period such as AUG, Q2, All or YR1."""
    key = squeeze(period)
    if month := stamps.month_number(re.sub(r"\d", "", key)):
        return month, 1
    if quarter := re.fullmatch("q([1-4])", key):
        return (_PLANNING_YEAR_STARTS + 3 * int(quarter[1]) - 4) % 12 + 1, 3
    if key == "yrall":
        return _PLANNING_YEAR_STARTS, 36
    return (_PLANNING_YEAR_STARTS, 12) if re.fullmatch(r"all|annual|(yr|year|py)\d*", key) else None


def _is_the_term(period: str, first_day: date, last_day: date, may_be_part: bool) -> bool:
    """Whether the days are exactly the period, or with `may_be_part`, lie within it."""
    months = _months_of(period)
    if months is None:
        return False
    month, count = months
    start = date(first_day.year - (first_day.month < month), month, 1)
    years, last_month = divmod(month - 1 + count, 12)
    end = date(start.year + years, last_month + 1, 1)
    return last_day < end if may_be_part else first_day == start and (end - last_day).days == 1


def check_auction_period(frame: Frame, period_column: ColumnKey, columns: dict[str, pa.Array]) -> None:
    """Marks the FTRs whose first_day and last_day are not the period in `period_column`."""
    cells = frame.texts[period_column]
    terms = zip(cells.codes, *(columns[key].to_pylist() for key in ("first_day", "last_day", "version")), strict=True)
    differs = np.zeros(len(frame), bool)
    for row, (code, first_day, last_day, version) in enumerate(terms):
        if cells.values[code] and first_day and last_day:
            # A correction may cover only part of the term.
            differs[row] = not _is_the_term(cells.values[code], first_day, last_day, may_be_part=version != 1)
    if differs.any():
        n = int(differs.argmax())
        period = cells.values[cells.codes[n]]
        note = (
            f'gives the period as "{period[:20]}" in {frame.header.quoted(period_column)}, and the '
            f"FTR's term is {columns['first_day'][n]} to {columns['last_day'][n]}"
        )
        frame.remarks.mark(differs, Mark.CONTRADICTED, note)
