"""Lays out the first sheet of the dispute workbook, which states the claim and is ready to print."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pjm_settle.presentation.sheets import BLUE, Workbook

_COVER_WIDTHS = (26, 27, 34, 12, 16, 16, 16)


@dataclass(frozen=True)
class Cover:
    title: str
    # Pairs of a label and its value, such as the account and the invoice.
    facts: list[tuple[str, str]]
    # The table of claimed amounts, and its last row. Each row has its cells by heading.
    claims: Sequence[Mapping[str, Any]]
    total: Mapping[str, Any] | None
    # The paragraphs under the table: what we ask of PJM, in bold, and then the notes.
    request: list[str]
    notes: list[str]


def write_cover(book: Workbook, name: str, cover: Cover) -> None:
    sheet = book.add_sheet(name)
    sheet.hide_gridlines(2)
    for column, width in enumerate(_COVER_WIDTHS):
        sheet.set_column(column, column, width)
    sheet.write_string(0, 0, cover.title, book.cell_format(bold=True, font_size=16, font_color=BLUE))
    sheet.set_row(0, 26)
    row = 2
    for label, value in cover.facts:
        sheet.write_string(row, 0, label, book.cell_format(bold=True))
        row = _paragraph(book, sheet, row, 1, value)
    row += 1
    if cover.claims:
        names = list(cover.claims[0])
        book.write_header(sheet, row, names, [[claim[name] for name in names] for claim in cover.claims])
        for claim in cover.claims:
            row += 1
            for column, heading in enumerate(names):
                book.write_cell(sheet, row, column, claim[heading])
        if cover.total:
            row += 1
            for column, heading in enumerate(names):
                book.write_cell(sheet, row, column, cover.total.get(heading), bold=True, top=1)
        row += 2
    for text in cover.request:
        row = _paragraph(book, sheet, row, 0, text, bold=True)
    row += 1
    for text in cover.notes:
        row = _paragraph(book, sheet, row, 0, text)


def _paragraph(book: Workbook, sheet: Any, row: int, column: int, text: str, **settings: Any) -> int:
    """Writes wrapped text from `column` across the rest of the page. Returns the number of the next row."""
    style = book.cell_format(text_wrap=True, **settings)
    sheet.merge_range(row, column, row, len(_COVER_WIDTHS) - 1, "", style)
    sheet.write_string(row, column, text, style)
    # Excel does not fit a row's height to merged cells, so the height is estimated from the length of the text.
    lines = sum(math.ceil((len(part) + 1) / (1.1 * sum(_COVER_WIDTHS[column:]))) for part in text.split("\n"))
    sheet.set_row(row, min(15 * lines + 2, 400))
    return row + 1
