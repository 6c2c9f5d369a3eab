"""Writes xlsx workbooks: exports, the workbench's downloads and the dispute workbook.

Numbers and dates become real numbers and dates. Text is always written as text, so a name cannot run as a formula.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import xlsxwriter

from pjm_settle.basics.figures import places_of
from pjm_settle_transforms.basics.errors import SettleError

BLUE = "#1f3864"
# Excel's limits, less the row of headings.
_MOST_ROWS, _LONGEST_SHEET_NAME = 1_048_575, 31
_WIDEST_COLUMN, _MOST_PLACES_SHOWN = 60, 6
# Text is set in a little, so that it does not run into the number on its left.
_TEXT = {"align": "left", "indent": 1}

Rows = Sequence[Sequence[Any]]


class Workbook:
    """An open workbook. Write each sheet from top to bottom, because finished rows leave memory at once."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._formats: dict[tuple, Any] = {}

    def cell_format(self, **settings: Any) -> Any:
        """Gives the XlsxWriter format with these settings. Each is made only once, because Excel allows few."""
        key = tuple(settings.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format({"valign": "top", **settings})
        return self._formats[key]

    def add_sheet(self, name: str) -> Any:
        # A user's own line item may have any name, but a sheet's name must be short, plain and unique.
        name = re.sub(r"[^\w -]", "_", name)[:_LONGEST_SHEET_NAME]
        if name.lower() in (taken.lower() for taken in self._book.sheetnames):
            name = f"{name[: _LONGEST_SHEET_NAME - 5]} {len(self._book.sheetnames)}"
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def write_cell(self, sheet: Any, row: int, column: int, value: Any, places: int = 2, **settings: Any) -> None:
        """Writes a value as its own type. A decimal shows `places` places, and `settings` add to the format."""
        if isinstance(value, Decimal):
            style = self.cell_format(num_format="#,##0." + "0" * places, **settings)
            sheet.write_number(row, column, float(value), style)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value, self.cell_format(**settings))
        elif isinstance(value, int | float):
            sheet.write_number(row, column, value, self.cell_format(**settings))
        elif isinstance(value, date):
            pattern = "yyyy-mm-dd hh:mm" if isinstance(value, datetime) else "yyyy-mm-dd"
            sheet.write_datetime(row, column, value, self.cell_format(num_format=pattern, **_TEXT, **settings))
        elif value not in (None, ""):
            sheet.write_string(row, column, str(value), self.cell_format(text_wrap=True, **_TEXT, **settings))
        elif settings:
            sheet.write_blank(row, column, None, self.cell_format(**settings))

    def write_header(self, sheet: Any, row: int, headings: Sequence[str], rows: Rows) -> None:
        """Writes a row of headings. A heading stands right if `rows` have numbers under it."""
        for column, heading in enumerate(headings):
            has_numbers = any(isinstance(cells[column], Decimal | int | float) for cells in rows)
            placing = {"align": "right"} if has_numbers else _TEXT
            style = self.cell_format(bold=True, font_color="white", bg_color=BLUE, **placing)
            sheet.write_string(row, column, heading, style)

    def add_table(self, name: str, headings: Sequence[str], rows: Rows) -> None:
        """Adds a sheet that holds one table, with a fixed row of headings and filters."""
        require_room(name, len(rows))
        sheet, places = self.add_sheet(name), []
        for column, heading in enumerate(headings):
            distinct = {cells[column] for cells in rows} - {None}
            needed = max((places_of(cell) for cell in distinct if isinstance(cell, Decimal)), default=0)
            places.append(min(max(needed, 2), _MOST_PLACES_SHOWN))
            longest = max(len(str(cell)) for cell in (heading, *distinct))
            sheet.set_column(column, column, min(longest + 4, _WIDEST_COLUMN))
        self.write_header(sheet, 0, headings, rows)
        for row, cells in enumerate(rows, 1):
            for column, cell in enumerate(cells):
                self.write_cell(sheet, row, column, cell, places[column])
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(rows), len(headings) - 1)

    def add_records(self, name: str, headings: Sequence[str], records: Sequence[Mapping[str, Any]]) -> None:
        """Does what `add_table` does, for rows that have their cells by heading. A missing cell stays empty."""
        self.add_table(name, headings, [[record.get(heading) for heading in headings] for record in records])


def require_room(name: str, row_count: int) -> None:
    if row_count > _MOST_ROWS:
        raise SettleError(f"{name} has {row_count:,} rows, more than a sheet holds. Ask for fewer days, or for .csv.")


@contextmanager
def new_workbook(path: Path) -> Iterator[Workbook]:
    """Writes a workbook straight to `path`. For a user's file, give it the draft from `files.writing`."""
    options = {"constant_memory": True, "remove_timezone": True, "nan_inf_to_errors": True}
    try:
        with xlsxwriter.Workbook(path, options) as book:
            yield Workbook(book)
    except xlsxwriter.exceptions.FileCreateError as error:
        # XlsxWriter wraps the OSError, which is what names the file and the cause.
        raise error.args[0] from None
