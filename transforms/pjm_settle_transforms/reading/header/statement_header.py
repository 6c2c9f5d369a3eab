"""Recognises PJM's billing statement by its header of charges. `statements.pjm_layout` reads the rest.

Imports nothing heavy.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pjm_settle_transforms.reading.words.cell_words import kind_of
from pjm_settle_transforms.reading.words.column_words import words_in

CHARGES, CREDITS = "CHARGES", "CREDITS"
_HEADER_WITHIN_ROWS = 60
# PJM's statement has nine labelled rows and five headings. These allow for a row that was lost, or a column added.
_FEWEST_LABELLED_ROWS, _MOST_HEADINGS = 7, 7
_TIME_WORDS = {"day", "hour", "he", "interval", "time", "datetime"}
# A spreadsheet may write 1200 as 1,200 or 1200.0.
_LINE_NUMBER = re.compile(r"(\d[,. ]\d{3}|\d{1,9})(?:[.,]0{1,2})?", re.ASCII)


class FilledRow(NamedTuple):
    """A row that is not blank, without the empty cells with which a spreadsheet pads it."""

    row: int
    cells: list[str]

    @property
    def line_number(self) -> str | None:
        """The billing line item's number, such as 1200, if the row begins with one."""
        found = _LINE_NUMBER.fullmatch(self.cells[0])
        return re.sub(r"\D", "", found[1]) if found else None

    @property
    def label(self) -> str:
        """The first cell that is not empty."""
        return next(cell for cell in self.cells if cell)

    @property
    def is_charges_header(self) -> bool:
        cells = [cell.upper() for cell in self.cells]
        return cells[0] == CHARGES or {CHARGES, "ADJ", "AMOUNT"} <= set(cells)


def _tidy(cell: str) -> str:
    cell = " ".join(cell.replace("\ufeff", "").replace("\u200b", "").split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def filled_rows(rows: Sequence[Sequence[str]]) -> list[FilledRow]:
    """Tidies the cells, and drops blank rows and any empty columns to the left of the statement."""
    filled = []
    for number, row in enumerate(rows, 1):
        cells = [_tidy(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            filled.append(FilledRow(number, cells))
    # The whole statement may have been pasted some columns in.
    header = next((row for row in filled if row.label.upper() == CHARGES), None)
    margin = header.cells.index(header.label) if header else 0
    return [row if any(row.cells[:margin]) else FilledRow(row.row, row.cells[margin:]) for row in filled]


def is_pjm_statement(rows: Sequence[Sequence[str]]) -> bool:
    """Whether these first rows have PJM's header of charges, with labelled values and no other header above it."""
    filled = filled_rows(rows[:_HEADER_WITHIN_ROWS])
    for n, row in enumerate(filled):
        if row.is_charges_header:
            above = [cell.lower() for earlier in filled[:n] for cell in earlier.cells]
            has_labels = "amount" not in above and any(len(earlier.cells) > 1 for earlier in filled[:n])
            return has_labels and _is_a_list_of_amounts(row, filled[n + 1 :], labelled_rows=n)
    return False


def _is_a_list_of_amounts(header: FilledRow, below: Sequence[FilledRow], labelled_rows: int) -> bool:
    """Tells PJM's statement, even a damaged one, from its other reports, which have days or hours, or no heading."""
    has_times = any(kind_of(cell) in ("date", "stamp") or words_in(cell) & _TIME_WORDS for cell in header.cells)
    has_its_names = {"ADJ", "AMOUNT"} <= {cell.upper() for cell in header.cells}
    starts_with_a_line = not below or bool(below[0].line_number) or "total" in below[0].label.lower()
    is_like_it = labelled_rows >= _FEWEST_LABELLED_ROWS and len(header.cells) <= _MOST_HEADINGS
    return not has_times and (
        has_its_names or (is_like_it and (starts_with_a_line or below[0].label.upper() == CREDITS))
    )
