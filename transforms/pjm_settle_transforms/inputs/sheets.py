"""The one form that every container is brought to: blocks of text cells under a recognised header."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.inputs import layouts
from pjm_settle_transforms.inputs.results import ReplyPage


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
    heading: layouts.Heading
    blocks: Iterator[Block]
    notes: list[str] = field(default_factory=list)
    delimiter: str = ","
    page: ReplyPage | None = None


@dataclass(frozen=True)
class Origin:
    """Where some bytes came from, and the layouts that they may be in."""

    source: str
    names: tuple[str, ...]
    layouts: tuple[layouts.Layout, ...]
    wrappers: tuple[str, ...] = ()


def row_numbers(first: int, count: int) -> np.ndarray:
    return np.arange(first, first + count, dtype=np.int32)
