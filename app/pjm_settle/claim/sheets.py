"""Writes the dispute workbook's sheets, ready to read or print. Users' text stays text."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import xlsxwriter

from pjm_settle.output import writing

_DOLLARS = "#,##0.00;-#,##0.00"
_FIGURE = "#,##0.00####;-#,##0.00####"
_IN_DOLLARS = {"theirs", "ours", "difference", "amount", "line_total", "Billed", "Our amount", "Difference"}
_WIDEST = 60
_COVER_WIDTHS = (24, 22, 34, 12, 16, 16, 16)
_BLUE = "#1f3864"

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
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def _write(self, sheet: Any, row: int, column: int, name: str, value: Any, **settings: Any) -> None:
        if isinstance(value, Decimal):
            is_cents = name in _IN_DOLLARS and value == round(value, 2)
            look = self._format(num_format=_DOLLARS if is_cents else _FIGURE, **settings)
            sheet.write_number(row, column, float(value), look)
        elif isinstance(value, int):
            sheet.write_number(row, column, value, self._format(**settings))
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, self._format(num_format="yyyy-mm-dd", align="left", **settings))
        elif value:
            sheet.write_string(row, column, value, self._format(text_wrap=True, **settings))
        elif settings:
            sheet.write_blank(row, column, None, self._format(**settings))

    def _header(self, sheet: Any, row: int, names: Sequence[str], rows: Rows) -> None:
        for column, name in enumerate(names):
            is_number = any(isinstance(one.get(name), Decimal | int) for one in rows)
            look = self._format(bold=True, font_color="white", bg_color=_BLUE, align="right" if is_number else "left")
            sheet.write_string(row, column, name, look)

    def table(self, name: str, names: Sequence[str], rows: Rows) -> None:
        sheet = self._sheet(name)
        for column, heading in enumerate(names):
            longest = max((len(f"{row.get(heading) or ''}") for row in rows[:2000]), default=0)
            sheet.set_column(column, column, min(max(longest + 3, len(heading) + 4), _WIDEST))
        self._header(sheet, 0, names, rows)
        for number, row in enumerate(rows, 1):
            for column, heading in enumerate(names):
                self._write(sheet, number, column, heading, row.get(heading))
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
                    self._write(sheet, row, column, heading, claim[heading])
            if cover.total:
                row += 1
                for column, heading in enumerate(names):
                    self._write(sheet, row, column, heading, cover.total.get(heading), bold=True, top=1)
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
        lines = sum(math.ceil((len(part) + 1) / sum(_COVER_WIDTHS[column:])) for part in text.split("\n"))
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
