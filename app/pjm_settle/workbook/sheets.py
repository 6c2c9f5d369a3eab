"""Writes the dispute workbook's sheets, ready to read or print. Users' text stays text."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import xlsxwriter

from pjm_settle.basics.figures import places_of
from pjm_settle.presentation.files import writing

_WIDEST = 60
_COVER_WIDTHS = (26, 27, 34, 12, 16, 16, 16)
_BLUE = "#1f3864"
# Set in a little, so that it does not run into the number on its left.
_TEXT = {"align": "left", "indent": 1}

Rows = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Cover:
    title: str
    # Label and value.
    facts: list[tuple[str, str]]
    claims: Rows
    total: Mapping[str, Any] | None
    request: list[str]
    notes: list[str]


class Workbook:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._formats: dict[tuple, Any] = {}

    def _format(self, **settings: Any) -> Any:
        key = tuple(sorted(settings.items()))
        if key not in self._formats:
            self._formats[key] = self._book.add_format({"valign": "top", **settings})
        return self._formats[key]

    def _sheet(self, name: str) -> Any:
        # A line item of the user's own may have any name, and a sheet may not.
        name = re.sub(r"[^\w ]", "_", name)[:31]
        if name.lower() in (taken.lower() for taken in self._book.sheetnames):
            name = f"{name[:26]} {len(self._book.sheetnames)}"
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def _write(self, sheet: Any, row: int, column: int, value: Any, places: int = 2, **settings: Any) -> None:
        if isinstance(value, Decimal):
            look = self._format(num_format="#,##0." + "0" * places, **settings)
            sheet.write_number(row, column, float(value), look)
        elif isinstance(value, int):
            sheet.write_number(row, column, value, self._format(**settings))
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, self._format(num_format="yyyy-mm-dd", **_TEXT, **settings))
        elif value:
            sheet.write_string(row, column, value, self._format(text_wrap=True, **_TEXT, **settings))
        elif settings:
            sheet.write_blank(row, column, None, self._format(**settings))

    def _header(self, sheet: Any, row: int, names: Sequence[str], rows: Rows) -> None:
        for column, name in enumerate(names):
            is_number = any(isinstance(one.get(name), Decimal | int) for one in rows)
            placing = {"align": "right"} if is_number else _TEXT
            sheet.write_string(
                row, column, name, self._format(bold=True, font_color="white", bg_color=_BLUE, **placing)
            )

    def table(self, name: str, names: Sequence[str], rows: Rows) -> None:
        sheet = self._sheet(name)
        self._header(sheet, 0, names, rows)
        for column, heading in enumerate(names):
            cells = [row.get(heading) for row in rows]
            longest = max((len(str(cell)) for cell in cells if cell is not None), default=0)
            sheet.set_column(column, column, min(max(longest, len(heading)) + 4, _WIDEST))
            places = max([2, *(places_of(cell) for cell in cells if isinstance(cell, Decimal))])
            for number, cell in enumerate(cells, 1):
                self._write(sheet, number, column, cell, places)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(rows), len(names) - 1)

    def cover(self, name: str, cover: Cover) -> None:
        sheet = self._sheet(name)
        sheet.hide_gridlines(2)
        for column, width in enumerate(_COVER_WIDTHS):
            sheet.set_column(column, column, width)
        sheet.write_string(0, 0, cover.title, self._format(bold=True, font_size=16, font_color=_BLUE))
        sheet.set_row(0, 26)
        row = 2
        for label, value in cover.facts:
            sheet.write_string(row, 0, label, self._format(bold=True))
            row = self._paragraph(sheet, row, 1, value)
        row += 1
        if cover.claims:
            names = list(cover.claims[0])
            self._header(sheet, row, names, cover.claims)
            for claim in cover.claims:
                row += 1
                for column, heading in enumerate(names):
                    self._write(sheet, row, column, claim[heading])
            if cover.total:
                row += 1
                for column, heading in enumerate(names):
                    self._write(sheet, row, column, cover.total.get(heading), bold=True, top=1)
            row += 2
        for text in cover.request:
            row = self._paragraph(sheet, row, 0, text, bold=True)
        row += 1
        for text in cover.notes:
            row = self._paragraph(sheet, row, 0, text)

    def _paragraph(self, sheet: Any, row: int, column: int, text: str, **settings: Any) -> int:
        """Across the rest of the page. Gives the next row."""
        look = self._format(text_wrap=True, **settings)
        sheet.merge_range(row, column, row, len(_COVER_WIDTHS) - 1, "", look)
        sheet.write_string(row, column, text, look)
        # Excel does not fit the height of merged cells itself.
        lines = sum(math.ceil((len(part) + 1) / (1.1 * sum(_COVER_WIDTHS[column:]))) for part in text.split("\n"))
        sheet.set_row(row, min(15 * lines + 2, 400))
        return row + 1


@contextmanager
def new_workbook(path: Path) -> Iterator[Workbook]:
    with writing(path, ".xlsx", ".csv") as draft:
        try:
            with xlsxwriter.Workbook(draft) as book:
                yield Workbook(book)
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
