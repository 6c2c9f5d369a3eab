"""Columns of cells: exact numbers, and coded text whose distinct values are each looked at once."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_kernels import decimals
from pjm_settle_transforms.reading.outcome.faults import decimal_text
from pjm_settle_transforms.reading.words.cell_words import NO_VALUE
from pjm_settle_transforms.tables.columns import TEXT


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text).replace("\xa0", " "))
    text = text.strip()
    # ="007" is how people stop Excel from dropping the zeros.
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


@dataclass
class Coded:
    """Row n holds `values[codes[n]]`. Values are trimmed, so two may be equal."""

    codes: np.ndarray
    values: list[str]

    @classmethod
    def of(cls, chunks: Sequence[pa.Array]) -> "Coded":
        coded = chunks[0] if len(chunks) == 1 else pa.chunked_array(chunks, TEXT).combine_chunks()
        values = coded.dictionary.to_numpy(zero_copy_only=False).tolist()
        every = "".join(values)
        is_plain = every.isascii() and '="' not in every
        return cls(coded.indices.to_numpy(), list(map(str.strip if is_plain else _tidy, values)))

    @classmethod
    def constant(cls, text: str, count: int) -> "Coded":
        return cls(np.zeros(count, np.int32), [text])

    def take(self, rows: np.ndarray) -> "Coded":
        return Coded(self.codes[rows], self.values)

    def spread(self, per_value: Any, dtype: Any = None) -> np.ndarray:
        """One result for each distinct value, as one for each row."""
        results = np.asarray(per_value, dtype)
        if len(results) and (results == results[0]).all():
            return np.full(len(self.codes), results[0])
        return results.take(self.codes)

    def where(self, test: Callable[[str], Any]) -> np.ndarray:
        return self.spread([bool(test(value)) for value in self.values], bool)

    def recode(self, change: Callable[[str], str]) -> "Coded":
        """With each value changed, and equal ones under one code."""
        changed = list(map(change, self.values))
        if len(set(changed)) == len(changed):
            return Coded(self.codes, changed)
        codes = {value: code for code, value in enumerate(dict.fromkeys(changed))}
        return Coded(self.spread([codes[value] for value in changed], np.int32), list(codes))

    @property
    def blank(self) -> np.ndarray:
        return self.where(lambda value: not value) if "" in self.values else np.zeros(len(self.codes), bool)

    def found(self, rows: np.ndarray) -> pa.Array:
        return pa.array(self.values, pa.string()).take(self.codes[rows])

    def arrow(self) -> pa.Array:
        """Blank is null. The dictionary holds only what the rows use, each value once."""
        coded = self.recode(str)
        used = np.zeros(len(coded.values), bool)
        used[coded.codes] = True
        used &= np.array([bool(value) for value in coded.values], bool)
        values = pa.array(coded.values, pa.string())
        if used.all():
            return pa.DictionaryArray.from_arrays(coded.codes, values, safe=False)
        codes = coded.spread(np.maximum(np.cumsum(used) - 1, 0), np.int32)
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=~coded.spread(used)), values.filter(used))


@dataclass
class Numbers:
    """Scaled integers and the state of each cell. `texts` keeps the cells that are no numbers, if there are any."""

    values: np.ndarray
    states: np.ndarray
    places: int
    texts: Coded | None = None

    def take(self, rows: np.ndarray) -> "Numbers":
        return Numbers(self.values[rows], self.states[rows], self.places, self.texts and self.texts.take(rows))

    def as_plain(self) -> "Numbers":
        """With no doubt about its decimal mark."""
        states = np.where(self.states < decimals.BLANK, np.uint8(decimals.PLAIN), self.states)
        return Numbers(self.values, states, self.places, self.texts)

    @property
    def blank(self) -> np.ndarray:
        return self.states == decimals.BLANK

    def found(self, rows: np.ndarray) -> pa.Array:
        states = self.states[rows]
        if self.texts and (states > decimals.BLANK).all():
            return self.texts.found(rows)
        either = pa.array(np.isin(states, (decimals.EITHER_POINT, decimals.EITHER_COMMA)))
        values = self.values[rows]
        thousandths = decimal_text(values // 10 ** (self.places - 3), 3, trim=False)
        text = pc.if_else(either, thousandths, decimal_text(values, self.places))
        text = pc.if_else(pa.array(states >= decimals.BLANK), "", text)
        commas = np.isin(states, (decimals.COMMA, decimals.GROUPED_COMMA, decimals.EITHER_COMMA))
        return pc.if_else(pa.array(commas), pc.replace_substring(text, ".", ","), text)


class NumberReader:
    """Parses a column block by block. Its buffers grow in place: joining pieces would need twice the memory."""

    def __init__(self, places: int, cut: bool = False) -> None:
        """With `cut`, further digits are dropped and not rounded."""
        self._cut = cut
        self._places, self._values, self._states = places, bytearray(), bytearray()
        # Each block's cells that are no numbers, or its length where it has none.
        self._texts: list[pa.Array | int] = []

    def add(self, cells: pa.Array) -> None:
        _, offsets, data = cells.buffers()
        bounds = np.frombuffer(offsets, np.int32, len(cells) + 1, cells.offset * 4)
        text = np.frombuffer(data or b"", np.uint8)
        # One signature, so one compilation.
        bounds.flags.writeable = text.flags.writeable = False
        values, states = decimals.parse_decimals(text, bounds, self._places, self._cut)
        self._values += values.data
        self._states += states.data
        bad = states > decimals.BLANK
        self._texts.append(pc.if_else(pa.array(bad), cells, "").dictionary_encode() if bad.any() else len(cells))

    def finish(self) -> Numbers:
        numbers = Numbers(np.frombuffer(self._values, np.int64), np.frombuffer(self._states, np.uint8), self._places)
        if not all(isinstance(texts, int) for texts in self._texts):
            chunks = [
                pa.repeat("", part).dictionary_encode() if isinstance(part, int) else part for part in self._texts
            ]
            numbers.texts = Coded.of(chunks)
            numbers.states[numbers.texts.where(lambda text: text.lower() in NO_VALUE)] = decimals.BLANK
        return numbers
