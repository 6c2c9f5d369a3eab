"""Tables that sort, filter, page and download as xlsx. All of that is in the address, so any view can be linked to.

A page describes a table's columns over plain rows. For a table named `lines`, the address may hold `lines.sort`
(a column's number, negative for descending), `lines.find`, `lines.page` and `download=lines`.
"""

import io
import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from flask import Response, abort, make_response, render_template, request, send_file

from pjm_settle.presentation.columns import FIGURE_STYLES, Column, Style, cell_text

ROWS_ON_A_PAGE = 320
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@dataclass(frozen=True)
class Link:
    text: str
    address: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class TableColumn:
    """A column of a table. Its functions each take a row."""

    title: str
    # Text, a number, a date, None, or a list of texts and links.
    value: Callable[[Any], Any]
    style: Style = "text"
    link: Callable[[Any], str | None] | None = None
    # What to show, or to sort by, where that is not the value.
    shown: Callable[[Any], str] | None = None
    order: Callable[[Any], Any] | None = None
    is_summed: bool = False
    # A narrow screen leaves it out. Not for the first column, which holds the label of the totals.
    is_detail: bool = False

    @property
    def is_figure(self) -> bool:
        return self.style in FIGURE_STYLES

    def text(self, row: Any) -> str:
        return self.shown(row) if self.shown else self.spell(self.value(row))

    def spell(self, value: Any) -> str:
        return cell_text(value, self.style)


def declared(column: Column, **more: Any) -> TableColumn:
    """Makes a page's column from one in `presentation/tables.py`. `more` sets other fields, such as `link`."""
    return TableColumn(column.title, column.value, column.style, **more)


def summed(title: str, value: Callable[[Any], Decimal | None], **more: Any) -> TableColumn:
    """A column of dollars with its total beneath."""
    return TableColumn(title, value, "money", is_summed=True, **more)


class PageTable:
    def __init__(
        self, name: str, headings: Sequence[TableColumn], rows: Sequence[Any], if_empty: str = "None."
    ) -> None:
        self.name, self.headings, self.all_rows, self.if_empty = name, headings, rows, if_empty
        self.find = request.args.get(f"{name}.find", "").strip()
        sort = request.args.get(f"{name}.sort", 0, type=int)
        self.sort = sort if abs(sort) <= len(headings) else 0

    @cached_property
    def rows(self) -> list[Any]:
        """The rows that hold every word of the filter, in the order asked for."""
        rows = list(self.all_rows)
        if words := self.find.casefold().replace(",", "").split():
            rows = [row for row in rows if self._holds(row, words)]
        if self.sort:
            heading = self.headings[abs(self.sort) - 1]
            key = heading.order or heading.value
            empty = [row for row in rows if key(row) is None]
            filled = [row for row in rows if key(row) is not None]
            rows = sorted(filled, key=lambda row: _sortable(key(row)), reverse=self.sort < 0) + empty
        return rows

    def _holds(self, row: Any, words: list[str]) -> bool:
        # Without commas, so that 1200 finds 1,200.00.
        text = " ".join(heading.text(row) for heading in self.headings).casefold().replace(",", "")
        return all(word in text for word in words)

    @property
    def page_count(self) -> int:
        return max(1, math.ceil(len(self.rows) / ROWS_ON_A_PAGE))

    @property
    def page(self) -> int:
        return min(max(request.args.get(f"{self.name}.page", 1, type=int), 1), self.page_count)

    @property
    def rows_on_the_page(self) -> list[Any]:
        return self.rows[(self.page - 1) * ROWS_ON_A_PAGE : self.page * ROWS_ON_A_PAGE]

    def total(self, heading: TableColumn) -> str:
        return heading.spell(sum((heading.value(row) or 0 for row in self.rows), Decimal(0)))

    def address(self, **changes: object) -> str:
        """This view, with the table's own `sort`, `find` or `page` changed."""
        return here({f"{self.name}.{key}": value for key, value in changes.items()})

    def download(self) -> Response:
        """Every row that the filter leaves, in order, with real numbers and dates."""
        from pjm_settle.presentation.sheets import new_workbook

        def write(path: Path) -> None:
            cells_by_column = [_for_a_sheet(heading, self.rows) for heading in self.headings]
            with new_workbook(path) as book:
                titles = [heading.title for heading in self.headings]
                book.add_table(self.name, titles, list(zip(*cells_by_column, strict=True)))

        return workbook(self.name, write)


def _sortable(value: Any) -> tuple[bool, Any]:
    if isinstance(value, int | Decimal):
        return False, value
    return True, str(value).casefold()


def _for_a_sheet(heading: TableColumn, rows: list[Any]) -> list[Any]:
    values = [heading.value(row) for row in rows]
    present = [value for value in values if value is not None]
    types = {type(value) for value in present}
    if types <= {int, Decimal} or types == {date}:
        return values
    return [heading.spell(value) for value in values]


def workbook(name: str, write: Callable[[Path], object]) -> Response:
    """Sends the xlsx file that `write` makes."""
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        path = Path(scratch) / "table.xlsx"
        write(path)
        content = io.BytesIO(path.read_bytes())
    response = send_file(content, _XLSX, as_attachment=True, download_name=f"{name}.xlsx")
    response.headers["Cache-Control"] = "no-store"
    return response


def arguments_but(*names: str) -> list[tuple[str, str]]:
    return [(name, value) for name, value in request.args.items(multi=True) if name not in (*names, "token")]


def here(changes: dict[str, object]) -> str:
    """This page's address with some arguments changed. None removes one."""
    arguments = arguments_but(*changes) + [(name, str(value)) for name, value in changes.items() if value is not None]
    return f"{request.path}?{urlencode(arguments)}" if arguments else request.path


def render(template: str, tables: Sequence[PageTable] = (), **context: Any) -> Response:
    """The page, whose template finds each table in `tables`; or else the table whose download the address asks for."""
    by_name = {table.name: table for table in tables}
    if wanted := request.args.get("download"):
        if wanted not in by_name:
            abort(404, "This page no longer has that table. Go back, and load the page again.")
        return by_name[wanted].download()
    return make_response(render_template(template, tables=by_name, **context))
