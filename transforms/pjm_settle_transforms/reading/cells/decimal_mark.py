"""Decides whether a file writes decimals with a point or a comma. A cell such as 1,234 alone could mean either."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from pjm_settle_kernels import decimals
from pjm_settle_transforms.reading.cells.columns import NumberColumn

_ALL_OF_PJM_MW = 200_000
_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class DecimalMark:
    """How a file's points and commas are to be read."""

    comma: bool = False
    # The states of the cells that contradict the mark, and so cannot be trusted.
    unclear: tuple[int, ...] = ()
    # The state of the cells such as 1,234 that were parsed as decimals, and turn out to be thousands.
    thousands: int | None = None

    @classmethod
    def of(cls, columns: Sequence[NumberColumn], delimiter: str, in_mw: Sequence[NumberColumn] = ()) -> "DecimalMark":
        """Decides from all the numbers in a file. `in_mw` are the columns that are known to be in MW."""

        def count(*states: int) -> int:
            return sum(int(np.count_nonzero(column.states == state)) for column in columns for state in states)

        def too_many_mw(state: int) -> bool:
            """Whether such a cell, read as thousands, would be more MW than all of PJM. Its mark is then decimal."""
            sizes = (np.abs(column.values[column.states == state]) // 10 ** (column.places - 3) for column in in_mw)
            return any((size >= _ALL_OF_PJM_MW).any() for size in sizes)

        commas, either_comma = count(decimals.COMMA, decimals.GROUPED_COMMA), count(decimals.EITHER_COMMA)
        if not commas and not either_comma and delimiter != ";":
            return cls()
        points, either_point = count(decimals.POINT), count(decimals.EITHER_POINT)
        if not commas and not points:
            commas, points = too_many_mw(decimals.EITHER_COMMA), too_many_mw(decimals.EITHER_POINT)
        with_commas = (decimals.COMMA, decimals.GROUPED_COMMA, decimals.EITHER_COMMA)
        if not commas and (points or delimiter == ","):
            return cls(thousands=decimals.EITHER_COMMA)
        if commas and not points and delimiter != "," and count(decimals.GROUPED_COMMA):
            return cls(comma=True, thousands=decimals.EITHER_POINT)
        if (delimiter == ";" or (delimiter != "," and commas)) and commas + either_comma > points + either_point:
            return cls(comma=True, unclear=(decimals.POINT, decimals.EITHER_POINT))
        return cls(unclear=(*with_commas, decimals.EITHER_POINT) if delimiter == ";" and not points else with_commas)

    def whole_number(self, text: str) -> int | None:
        """Parses `51288`, `51288.0` or `51,288`, but not `1.23457E+09`, whose last digits Excel has dropped."""
        if text.isascii() and text.isdigit():
            return int(text) if len(text) < 19 else None
        text = text.translate(_SWAP_MARKS) if self.comma else text
        if re.fullmatch(r"[1-9]\d{0,2}([, ]\d{3}){1,5}(\.0*)?", text, re.ASCII):
            text = re.sub("[, ]", "", text)
        elif re.fullmatch(r"\d+,00?", text):
            text = text.replace(",", ".")
        if not re.fullmatch(r"\+?\d{1,18}(\.\d{0,30})?([eE]\+?\d\d?)?", text, re.ASCII):
            return None
        number = Decimal(text)
        exact = int(number.as_tuple().exponent) <= 0 and number == int(number) and number < 10**18
        return int(number) if exact else None
