"""Makes tables that sort, filter, page and download as xlsx, and renders the page that holds them.

A table's state is all in the address, so any view can be linked to. For a table named `lines`, the address may hold
`lines.sort` (a column's number, negative for descending), `lines.find`, `lines.page` and `download=lines`.
"""

import html
import io
import math
import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from flask import Response, abort, current_app, make_response, render_template, request, send_file

from pjm_settle.basics.text import eastern
from pjm_settle.presentation.columns import FIGURE_STYLES, Column, Style, cell_text
from pjm_settle_transforms.basics.calendar import EASTERN

ROWS_ON_A_PAGE = 320
_LONGEST_NAME = 120
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@dataclass(frozen=True)
class Link:
    text: str
    address: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class TableColumn:
    """A column of a page's table. Each of its functions takes a row."""

    title: str
    # Gives the cell: text, a number, a date, a time, None, or a list of texts and links.
    value: Callable[[Any], Any]
    style: Style = "text"
    link: Callable[[Any], str | None] | None = None
    # These give the text to show and the key to sort by, where the value itself will not do.
    shown: Callable[[Any], str] | None = None
    order: Callable[[Any], Any] | None = None
    is_summed: bool = False
    # A narrow screen hides a detail column. The first column cannot be a detail, because it labels the totals.
    is_detail: bool = False

    @property
    def is_figure(self) -> bool:
        return self.style in FIGURE_STYLES

    def text(self, row: Any) -> str:
        return self.shown(row) if self.shown else self.spell(self.value(row))

    def spell(self, value: Any) -> str:
        return eastern(value) if isinstance(value, datetime) else cell_text(value, self.style)


def declared(column: Column, **more: Any) -> TableColumn:
    """Makes a page's column from one in `presentation/tables.py`. `more` sets other fields, such as `link`."""
    return TableColumn(column.title, column.value, column.style, **more)


def summed(title: str, value: Callable[[Any], Decimal | None], **more: Any) -> TableColumn:
    """Makes a column of dollars with its total beneath."""
    return TableColumn(title, value, "money", is_summed=True, **more)


class PageTable:
    """A table of any kind of row. The template shows it with `parts.listing(tables.NAME)`."""

    def __init__(self, name: str, columns: Sequence[TableColumn], rows: Sequence[Any], if_empty: str = "None.") -> None:
        self.name, self.columns, self.all_rows, self.if_empty = name, columns, rows, if_empty
        self.find = request.args.get(f"{name}.find", "").strip()
        sort = request.args.get(f"{name}.sort", 0, type=int)
        self.sort = sort if abs(sort) <= len(columns) else 0

    @cached_property
    def rows(self) -> list[Any]:
        """Gives the rows that have every word of the filter, in the order asked for. Empty cells sort last."""
        rows = list(self.all_rows)
        if words := self.find.casefold().replace(",", "").split():
            rows = [row for row in rows if self._holds(row, words)]
        if self.sort:
            column = self.columns[abs(self.sort) - 1]
            key = column.order or column.value
            empty = [row for row in rows if key(row) is None]
            filled = [row for row in rows if key(row) is not None]
            rows = sorted(filled, key=lambda row: _sortable(key(row)), reverse=self.sort < 0) + empty
        return rows

    def _holds(self, row: Any, words: list[str]) -> bool:
        # Commas are dropped, so that 1200 finds 1,200.00.
        text = " ".join(column.text(row) for column in self.columns).casefold().replace(",", "")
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

    def total(self, column: TableColumn) -> str:
        return column.spell(sum((column.value(row) or 0 for row in self.rows), Decimal(0)))

    def address(self, **changes: object) -> str:
        """Gives this page's address, with the table's own `sort`, `find` or `page` changed."""
        return here({f"{self.name}.{key}": value for key, value in changes.items()})

    def download(self, subject: str, caveats: Sequence[str]) -> Response:
        """Sends every row that the filter leaves as a workbook, in the order shown. A second sheet has the caveats."""
        from pjm_settle.presentation.sheets import new_workbook

        def write(path: Path) -> None:
            columns = [(column.title, _for_a_sheet(column, self.rows)) for column in self.columns]
            # A sheet's times have no zone, and one hour comes twice each autumn.
            columns += [
                (f"{title}, zone", [cell and cell.tzname() for cell in cells])
                for title, cells in columns
                if any(isinstance(cell, datetime) for cell in cells)
            ]
            with new_workbook(path) as book:
                rows = list(zip(*(cells for _, cells in columns), strict=True))
                book.add_table(self.name, [title for title, _ in columns], rows)
                if caveats:
                    book.add_table("about", ["About these amounts"], [[caveat] for caveat in caveats])

        return workbook(f"{subject} - {self.name}", write)


def _sortable(value: Any) -> tuple[bool, Any]:
    if isinstance(value, datetime):
        return False, value.timestamp()
    if isinstance(value, int | Decimal):
        return False, value
    return True, str(value).casefold()


def _for_a_sheet(column: TableColumn, rows: list[Any]) -> list[Any]:
    """Gives a column's cells for a workbook: real numbers, dates or times if it holds only those, or else text."""
    values = [column.value(row) for row in rows]
    present = [value for value in values if value is not None]
    types = {type(value) for value in present}
    if types == {datetime}:
        return [value and value.astimezone(EASTERN) for value in values]
    if types <= {int, Decimal} or types == {date}:
        return values
    return [column.spell(value) for value in values]


def workbook(name: str, write: Callable[[Path], object]) -> Response:
    """Sends the xlsx file that `write` makes. `name` may hold a user's text, of which only plain characters stay."""
    plain = " ".join(re.sub(r"[^\w,.()-]", " ", name).split()).strip(".")
    name = plain if len(plain) <= _LONGEST_NAME else f"{plain[: _LONGEST_NAME // 2]}...{plain[-_LONGEST_NAME // 2 :]}"
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        path = Path(scratch) / "table.xlsx"
        write(path)
        content = io.BytesIO(path.read_bytes())
    response = send_file(content, _XLSX, as_attachment=True, download_name=f"{name}.xlsx")
    response.headers["Cache-Control"] = "no-store"
    return response


def arguments_but(*names: str) -> list[tuple[str, str]]:
    """Lists the address's arguments, without the named ones and without the secret token."""
    return [(name, value) for name, value in request.args.items(multi=True) if name not in (*names, "token")]


def here(changes: dict[str, object]) -> str:
    """Gives this page's address with some arguments changed. A value of None removes the argument."""
    arguments = arguments_but(*changes) + [(name, str(value)) for name, value in changes.items() if value is not None]
    return f"{request.path}?{urlencode(arguments)}" if arguments else request.path


def render(template: str, tables: Sequence[PageTable] = (), **context: Any) -> Response:
    """Renders a page, whose template finds each table by name in `tables`.

    If the address asks to download one of the tables, this sends that table in place of the page.
    """
    by_name = {table.name: table for table in tables}
    if wanted := request.args.get("download"):
        if wanted not in by_name:
            abort(404, "This page no longer has that table. Go back, and load the page again.")
        standing = context.get("standing")
        return by_name[wanted].download(_subject(template, context), standing.sentences if standing else [])
    return make_response(render_template(template, tables=by_name, **context))


def _subject(template: str, context: dict[str, Any]) -> str:
    """Says what a page is about, to name its downloads: the way down to it, and its title."""
    page = current_app.jinja_env.get_template(template)
    title = html.unescape("".join(page.blocks["title"](page.new_context(context))))
    return ", ".join([*(link.text for link in context.get("trail", []) if link.text not in title), title])
