"""x"""

import re
from collections.abc import Sequence
from typing import NamedTuple

CHARGES, CREDITS = "CHARGES", "CREDITS"
_HEADER_WITHIN_ROWS = 60
# A spreadsheet may write 1200 as 1,200 or 1200.0.
_LINE_NUMBER = re.compile(r"(\d[,. ]\d{3}|\d{1,9})(?:[.,]0{1,2})?", re.ASCII)


class FilledRow(NamedTuple):
    """A row that is not blank, without the empty cells with which a spreadsheet pads it."""

    row: int
    cells: list[str]

    @property
    def line_number(self) -> str | None:
        found = _LINE_NUMBER.fullmatch(self.cells[0])
        return re.sub(r"\D", "", found[1]) if found else None

    @property
    def label(self) -> str:
        return next(cell for cell in self.cells if cell)

    @property
    def is_charges_header(self) -> bool:
        cells = [cell.upper() for cell in self.cells]
        return cells[0] == CHARGES or {CHARGES, "ADJ", "AMOUNT"} <= set(cells)


def _tidy(cell: str) -> str:
    cell = " ".join(cell.replace("\ufeff", "").replace("\u200b", "").split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def filled_rows(rows: Sequence[Sequence[str]]) -> list[FilledRow]:
    filled = []
    for number, row in enumerate(rows, 1):
        cells = [_tidy(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            filled.append(FilledRow(number, cells))
    # The whole statement may have been pasted some columns in.
    header = next((one for one in filled if one.label.upper() == CHARGES), None)
    margin = header.cells.index(header.label) if header else 0
    return [one if any(one.cells[:margin]) else FilledRow(one.row, one.cells[margin:]) for one in filled]


def is_pjm_statement(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first rows of a file or sheet have PJM's header of charges, below labels and no table's header."""
    filled = filled_rows(rows[:_HEADER_WITHIN_ROWS])
    for n, one in enumerate(filled):
        if one.is_charges_header:
            above = [cell.lower() for earlier in filled[:n] for cell in earlier.cells]
            return "amount" not in above and any(len(earlier.cells) > 1 for earlier in filled[:n])
    return False
