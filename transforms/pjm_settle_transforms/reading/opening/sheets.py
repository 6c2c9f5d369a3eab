"""The form that every file is brought to, whatever its format: blocks of text cells under a recognised header."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.reading.header.column_keys import ColumnKey
from pjm_settle_transforms.reading.header.recognised import Header
from pjm_settle_transforms.reading.header.unrecognised import not_recognised
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.opening.decoding import Decoder
from pjm_settle_transforms.reading.outcome.problems import NotAnInput, Unreadable
from pjm_settle_transforms.reading.outcome.reply_pages import ReplyPage
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, FileEntry, FileSettings


@dataclass(frozen=True)
class Block:
    """Some consecutive rows of a sheet, column by column. Cells are text, and never null."""

    cells: dict[ColumnKey, pa.Array]
    row_numbers: np.ndarray
    # The whole text of each ragged row, which has too many or too few cells, and "" for any other row.
    ragged: pa.Array | None = None


@dataclass(frozen=True)
class Sheet:
    """One table in a file: a whole CSV file, a member of a zip file, or a sheet of a workbook."""

    # The file, with its member or sheet after a colon.
    source: str
    # The names of the sheet, the member and the file, innermost first. They may tell a feed, a market or a unit.
    names: tuple[str, ...]
    header: Header
    # The blocks are parsed as they are asked for, and can be gone through only once.
    blocks: Iterator[Block]
    # How the sheet was stored, for `check`, such as "zip" and "header in row 3".
    notes: tuple[str, ...] = ()
    delimiter: str = ","
    page: ReplyPage | None = None
    # The decoder of a text file. It is sure of the encoding only after the last block.
    decoder: Decoder | None = None


@dataclass
class OpeningLog:
    """Collects what is noticed while a file is opened, apart from its sheets and problems."""

    # A preview shows the first rows of each source, as they were found. A run does not keep them.
    keeps_first_rows: bool = False
    first_rows: dict[str, Sequence[Sequence[str]]] = field(default_factory=dict)
    # The `match` patterns that have fitted the file, or a member or sheet inside it.
    matched: set[str] = field(default_factory=set)

    def record_first_rows(self, source: str, rows: Sequence[Sequence[str]]) -> None:
        if self.keeps_first_rows:
            self.first_rows[source] = rows


@dataclass(frozen=True)
class Origin:
    """Where the bytes that are being opened came from, and the layouts that they may have."""

    source: str
    names: tuple[str, ...]
    layouts: tuple[Layout, ...]
    settings: FileSettings
    log: OpeningLog
    # The archives around the bytes, outermost first, such as ("zip", "gzip").
    wrappers: tuple[str, ...] = ()

    def entry(self, sheet: str = "") -> FileEntry:
        """Returns what pjm-settle.toml says about these bytes, or about a sheet in them.

        Raises `NotAnInput` if they are skipped, or have had all their turns.
        """
        member = self.source[len(self.settings.name) + 1 :]
        inside = ":".join(filter(None, (member, sheet)))
        self.log.matched.update(entry.match for entry in self.settings.fitting(inside))
        entry = self.settings.merged(inside)
        if entry is None or entry.skip:
            raise NotAnInput(f"skipped by {FILE_NAME}" if entry else "")
        return entry

    def not_recognised(self, rows: Sequence[Sequence[str]], entry: FileEntry) -> Unreadable:
        return not_recognised(rows, self.layouts, entry, " ".join(self.names))

    def notes(self, file_format: str, header_row: int = 1) -> tuple[str, ...]:
        """Says how a sheet from these bytes was stored."""
        notes = (*self.wrappers, file_format)
        return (*notes, f"header in row {header_row}") if header_row > 1 else notes


def row_numbers(first: int, count: int) -> np.ndarray:
    return np.arange(first, first + count, dtype=np.int32)
