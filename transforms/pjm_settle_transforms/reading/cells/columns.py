"""The two ways in which a column of cells is held in memory: as coded text, or as exact numbers."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_kernels import decimals
from pjm_settle_transforms.reading.outcome.faults import decimal_text
from pjm_settle_transforms.reading.words.cell_words import NO_VALUE
from pjm_settle_transforms.tables.columns import TEXT


def tidy(text: str) -> str:
    """Trims a cell, and removes the invisible characters and the quoting that spreadsheets add."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text).replace("\xa0", " "))
    text = text.strip()
    # ="007" is how people stop Excel from dropping the zeros.
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


@dataclass(frozen=True)
class TextColumn:
    """A column of text, in which row n holds `values[codes[n]]`.

    A column has few distinct values, so each is tested or parsed once and not once a row. Values are trimmed after they
    are coded, so two of them may be equal.
    """

    codes: np.ndarray
    values: list[str]

    @classmethod
    def of(cls, chunks: Sequence[pa.Array]) -> "TextColumn":
        """Joins Arrow's dictionary arrays into one column, and tidies the values."""
        coded = chunks[0] if len(chunks) == 1 else pa.chunked_array(chunks, TEXT).combine_chunks()
        values = coded.dictionary.to_numpy(zero_copy_only=False).tolist()
        every = "".join(values)
        is_plain = every.isascii() and '="' not in every
        return cls(coded.indices.to_numpy(), list(map(str.strip if is_plain else tidy, values)))

    @classmethod
    def constant(cls, text: str, count: int) -> "TextColumn":
        return cls(np.zeros(count, np.int32), [text])

    def take(self, rows: np.ndarray) -> "TextColumn":
        return TextColumn(self.codes[rows], self.values)

    def per_row(self, per_value: Any, dtype: Any = None) -> np.ndarray:
        """Turns one result for each distinct value into one result for each row."""
        results = np.asarray(per_value, dtype)
        if len(results) and (results == results[0]).all():
            return np.full(len(self.codes), results[0])
        return results.take(self.codes)

    def where(self, test: Callable[[str], Any]) -> np.ndarray:
        """Returns whether each row's text passes the test."""
        return self.per_row([bool(test(value)) for value in self.values], bool)

    def equals(self, text: str) -> np.ndarray:
        return self.is_in({text})

    def is_in(self, texts: Collection[str]) -> np.ndarray:
        return self.where(lambda text: text in texts)

    def recode(self, change: Callable[[str], str]) -> "TextColumn":
        """Changes each value, and merges the values that become equal. `recode(str)` only merges."""
        changed = list(map(change, self.values))
        if len(set(changed)) == len(changed):
            return TextColumn(self.codes, changed)
        codes = {value: code for code, value in enumerate(dict.fromkeys(changed))}
        return TextColumn(self.per_row([codes[value] for value in changed], np.int32), list(codes))

    @property
    def blank(self) -> np.ndarray:
        return self.where(lambda value: not value) if "" in self.values else np.zeros(len(self.codes), bool)

    def quote(self, rows: np.ndarray) -> pa.Array:
        """Returns the text of the rows at these positions, for a message."""
        return pa.array(self.values, pa.string()).take(self.codes[rows])

    def arrow(self) -> pa.Array:
        """Makes a dictionary array in which a blank is null. The dictionary holds each value in use, once."""
        coded = self.recode(str)
        used = np.zeros(len(coded.values), bool)
        used[coded.codes] = True
        used &= np.array([bool(value) for value in coded.values], bool)
        values = pa.array(coded.values, pa.string())
        if used.all():
            return pa.DictionaryArray.from_arrays(coded.codes, values, safe=False)
        codes = coded.per_row(np.maximum(np.cumsum(used) - 1, 0), np.int32)
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=~coded.per_row(used)), values.filter(used))


@dataclass(frozen=True)
class NumberColumn:
    """A column of decimals, held as integers that are scaled by ten to the power `places`.

    `states` has a state from `pjm_settle_kernels.decimals` for each cell. A state below `BLANK` says how a number was
    written, and a state above it says why the cell is not a number.
    """

    values: np.ndarray
    states: np.ndarray
    places: int
    # The text of the cells that are not numbers, if there are any such cells.
    unparsed: TextColumn | None = None

    def take(self, rows: np.ndarray) -> "NumberColumn":
        return NumberColumn(
            self.values[rows], self.states[rows], self.places, self.unparsed and self.unparsed.take(rows)
        )

    def as_plain(self) -> "NumberColumn":
        """Returns the column as if no number had been written with a point or comma that could be doubted."""
        states = np.where(self.states < decimals.BLANK, np.uint8(decimals.PLAIN), self.states)
        return NumberColumn(self.values, states, self.places, self.unparsed)

    @property
    def blank(self) -> np.ndarray:
        return self.states == decimals.BLANK

    def quote(self, rows: np.ndarray) -> pa.Array:
        """Writes the rows at these positions much as the file had them, for a message."""
        states = self.states[rows]
        if self.unparsed and (states > decimals.BLANK).all():
            return self.unparsed.quote(rows)
        either = pa.array(np.isin(states, (decimals.EITHER_POINT, decimals.EITHER_COMMA)))
        values = self.values[rows]
        thousandths = decimal_text(values // 10 ** (self.places - 3), 3, trim=False)
        text = pc.if_else(either, thousandths, decimal_text(values, self.places))
        text = pc.if_else(pa.array(states >= decimals.BLANK), "", text)
        commas = np.isin(states, (decimals.COMMA, decimals.GROUPED_COMMA, decimals.EITHER_COMMA))
        return pc.if_else(pa.array(commas), pc.replace_substring(text, ".", ","), text)


class NumberReader:
    """Parses a column of numbers block by block. Its buffers grow in place, since joining pieces doubles the memory."""

    def __init__(self, places: int, cut: bool = False) -> None:
        """With `cut`, digits beyond `places` are dropped and not rounded."""
        self._cut = cut
        self._places, self._values, self._states = places, bytearray(), bytearray()
        # For each block, the text of its cells that are not numbers, or just its length if it has no such cell.
        self._texts: list[pa.Array | int] = []

    def add(self, cells: pa.Array) -> None:
        _, offsets, data = cells.buffers()
        bounds = np.frombuffer(offsets, np.int32, len(cells) + 1, cells.offset * 4)
        text = np.frombuffer(data or b"", np.uint8)
        # numba compiles a kernel again for writable arrays, so these are always read-only.
        bounds.flags.writeable = text.flags.writeable = False
        values, states = decimals.parse_decimals(text, bounds, self._places, self._cut)
        self._values += values.data
        self._states += states.data
        bad = states > decimals.BLANK
        self._texts.append(pc.if_else(pa.array(bad), cells, "").dictionary_encode() if bad.any() else len(cells))

    def finish(self) -> NumberColumn:
        values, states = np.frombuffer(self._values, np.int64), np.frombuffer(self._states, np.uint8)
        if all(isinstance(part, int) for part in self._texts):
            return NumberColumn(values, states, self._places)
        chunks = [pa.repeat("", part).dictionary_encode() if isinstance(part, int) else part for part in self._texts]
        unparsed = TextColumn.of(chunks)
        states[unparsed.where(lambda text: text.lower() in NO_VALUE)] = decimals.BLANK
        return NumberColumn(values, states, self._places, unparsed)
