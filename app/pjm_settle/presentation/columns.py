"""The words in which `tables.py` declares a table's columns. Imports nothing heavy."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal

from pjm_settle.basics.figures import dollars, exact_dollars, figure
from pjm_settle.basics.text import printable

# How a column is shown. On a page, `name`, `prose` and `links` may wrap, and a `state` is a coloured badge. `money` is
# written to the cent. `exact money` keeps any fraction of a cent, which an amount from a statement may have.
Style = Literal["text", "name", "prose", "links", "state", "number", "money", "exact money"]
FIGURE_STYLES = ("number", "money", "exact money")


@dataclass(frozen=True)
class Column:
    # The heading in files and data frames. Users' scripts read these names, so a released name never changes.
    name: str
    # The heading in the terminal and on pages.
    title: str
    # Takes a row, and gives the cell: text, a number, a date, or None for an empty cell.
    value: Callable[[Any], Any]
    style: Style = "text"

    def showing(self, value: Callable[[Any], Any]) -> "Column":
        """Gives the same column with other cells, for a face that words them its own way."""
        return replace(self, value=value)


class Table:
    """A subclass declares a table by listing its columns as class attributes, in the order that files have them."""

    @classmethod
    def columns(cls) -> list[Column]:
        return [column for column in vars(cls).values() if isinstance(column, Column)]


def names_of(columns: Iterable[Column]) -> list[str]:
    return [column.name for column in columns]


def records(columns: Sequence[Column], rows: Iterable[Any]) -> list[dict[str, Any]]:
    """Gives each row's cells by column name, for a file or a data frame."""
    return [{column.name: column.value(row) for column in columns} for row in rows]


def cell_text(value: Any, style: Style) -> str:
    """Writes a cell as the terminal and the pages show it. A list takes a line for each of its parts."""
    if value is None:
        return ""
    if style == "money":
        return dollars(value)
    if style == "exact money":
        return exact_dollars(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if style == "number" and isinstance(value, int | Decimal):
        return figure(value)
    return printable("\n".join(map(str, value)) if isinstance(value, list) else value)
