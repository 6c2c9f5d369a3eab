"""Turns rows of plain values into an Arrow table with exact decimals, for a file or a data frame."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import pyarrow as pa

from pjm_settle.basics.figures import places_of

# A column whose cells are all empty shows no type of its own, so these columns have their types fixed by name.
_DOLLARS = ("theirs", "ours", "difference", "tolerance", "amount", "amount_before", "amount_after", "change")
_TYPES = {
    "operating_day": pa.date32(),
    "on_pjm_bill": pa.bool_(),
    **dict.fromkeys(("version", "version_before", "version_after", "statement_row"), pa.int32()),
}


def arrow_table(names: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> pa.Table:
    return pa.table({name: _column(name, [row.get(name) for row in rows]) for name in names})


def _column(name: str, cells: list[Any]) -> pa.Array:
    """Types a column. Decimals get as many places as their cells need, and at least two."""
    decimals = [cell for cell in cells if isinstance(cell, Decimal)]
    if decimals or name in _DOLLARS:
        places = max([2, *map(places_of, decimals)])
        return pa.array(cells, pa.decimal128(18 if places == 2 else 38, places))
    if all(cell is None for cell in cells):
        return pa.array(cells, _TYPES.get(name, pa.string()))
    return pa.array(cells, _TYPES.get(name))
