"""The one form that every container is brought to: blocks of text cells under a recognised header."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.reading.header.recognised import Heading
from pjm_settle_transforms.reading.header.unrecognised import not_recognised
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.outcome.problems import NotAnInput, Unreadable
from pjm_settle_transforms.reading.outcome.reply_pages import ReplyPage
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, FileEntry, FileSettings


@dataclass
class Block:
    """Cells are text and never null. `ragged` holds the text of each row with too many or too few cells."""

    cells: dict[str, pa.Array]
    rows: np.ndarray
    ragged: pa.Array | None = None


@dataclass
class Sheet:
    """`names` may hold a feed's name, the most telling first. `notes` are complete once `blocks` is spent."""

    source: str
    names: tuple[str, ...]
    heading: Heading
    blocks: Iterator[Block]
    notes: list[str] = field(default_factory=list)
    delimiter: str = ","
    page: ReplyPage | None = None


@dataclass(frozen=True)
class Origin:
    """Where some bytes came from, and the layouts that they may be in."""

    source: str
    names: tuple[str, ...]
    layouts: tuple[Layout, ...]
    settings: FileSettings
    wrappers: tuple[str, ...] = ()
    # For a preview: filled with each source's first rows, as they were found.
    first_rows: dict[str, Sequence[Sequence[str]]] | None = None

    def entry(self, sheet: str = "") -> FileEntry:
        """What pjm-settle.toml says of these bytes, or of a sheet in them. Raises if they are not to be read."""
        inside = ":".join(filter(None, (self.source[len(self.settings.name) + 1 :], sheet)))
        entry = self.settings.merged(inside)
        if entry is None or entry.skip:
            raise NotAnInput(f"skipped by {FILE_NAME}" if entry else "")
        return entry

    def saw(self, rows: Sequence[Sequence[str]], source: str = "") -> None:
        if self.first_rows is not None:
            self.first_rows[source or self.source] = rows

    def not_recognised(self, rows: Sequence[Sequence[str]], entry: FileEntry) -> Unreadable:
        return not_recognised(rows, self.layouts, entry, " ".join(self.names))


def row_numbers(first: int, count: int) -> np.ndarray:
    return np.arange(first, first + count, dtype=np.int32)
