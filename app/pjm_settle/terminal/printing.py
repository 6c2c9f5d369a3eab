"""Prints text and tables. Results go to standard output. Warnings, errors and progress go to standard error."""

import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Sequence
from typing import Any

from pjm_settle.basics.text import printable
from pjm_settle.presentation.columns import FIGURE_STYLES, Column, cell_text
from pjm_settle_engine.progress import Counted

_BAR_WIDTH = 16
_SECONDS_BEFORE_AN_ESTIMATE = 1
_SECONDS_BETWEEN_LINES = 5
_WIDTH = 118


def print_result(*lines: object) -> None:
    for line in lines:
        print(printable(line))


def print_notice(*lines: object) -> None:
    """Prints a warning, an error or progress on standard error."""
    sys.stdout.flush()
    for line in lines:
        print(printable(line), file=sys.stderr)


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int | Sequence[int] = 1) -> str:
    """Lays out aligned columns, and never cuts a cell short.

    Text columns stand left, and the others right. `text_columns` counts the first few columns, or lists their places.
    """
    from tabulate import tabulate

    left = range(text_columns) if isinstance(text_columns, int) else text_columns
    cells = [["" if cell is None else printable(cell).replace("\n", "\\n") for cell in row] for row in rows]
    align = ["left" if n in left else "right" for n in range(len(headings))]
    return tabulate(cells, [printable(h) for h in headings], disable_numparse=True, colalign=align if cells else None)


def declared_table(columns: Sequence[Column], rows: Iterable[Any]) -> str:
    """Lays out rows under columns from `presentation/tables.py`."""
    cells = [[cell_text(column.value(row), column.style) for column in columns] for row in rows]
    text_columns = [n for n, column in enumerate(columns) if column.style not in FIGURE_STYLES]
    return table([column.title for column in columns], cells, text_columns)


def prose(text: str, prefix: str = "") -> str:
    """Wraps a paragraph that begins with `prefix`.

    A line break in a user's name is spelt out, so that the name cannot forge a line of output.
    """
    hanging = len(prefix) + 2 if prefix.isspace() else len(prefix)
    return textwrap.fill(
        printable(text).replace("\n", "\\n"),
        _WIDTH,
        initial_indent=prefix,
        subsequent_indent=" " * hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )


def more_rows_note(count: int, limit: int | None) -> list[str]:
    """Gives the line that ends a list that was cut at `limit` rows, or no line if the list is whole."""
    if limit is None or count <= limit:
        return []
    return [f"... and {count - limit:,} more. --all shows them."]


class Progress:
    """Shows progress. A terminal gets one line, which is overwritten. Counted work has a bar and the time left.

    A log gets a plain line every few seconds, and whenever a message starts with a new word.
    """

    def __init__(self) -> None:
        self._shown_at = 0.0
        self._stages: set[str] = set()
        self._live = sys.stderr.isatty()
        # For each task, when it was first heard of, and how much of it was done then.
        self._began: dict[str, tuple[float, float]] = {}

    def __call__(self, message: str) -> None:
        stage = message.split()[0]
        if self._live:
            width = shutil.get_terminal_size().columns - 1
            line = self._with_a_bar(message, width) if isinstance(message, Counted) else message
            print(f"\r\x1b[K{printable(line)[:width]}", end="", file=sys.stderr, flush=True)
        elif stage not in self._stages or time.monotonic() - self._shown_at >= _SECONDS_BETWEEN_LINES:
            self._shown_at = time.monotonic()
            self._stages.add(stage)
            print_notice(message)

    def _with_a_bar(self, message: Counted, width: int) -> str:
        """Puts a bar and the time left before the message. The bar shrinks if the line would not fit in `width`."""
        began, share_then = self._began.setdefault(message.task, (time.monotonic(), message.share))
        elapsed, words = time.monotonic() - began, f"{message.share:4.0%}"
        if elapsed >= _SECONDS_BEFORE_AN_ESTIMATE and share_then < message.share < 1:
            left = max(round(elapsed * (1 - message.share) / (message.share - share_then)), 1)
            words += f", about {left // 60}:{left % 60:02} left"
        words += f"  {message}"
        length = max(min(_BAR_WIDTH, width - len(f"[] {words}")), 1)
        return f"[{'#' * round(message.share * length):-<{length}}] {words}"

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def clear(self) -> None:
        if self._live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
