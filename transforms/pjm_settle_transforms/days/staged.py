"""Collects the tables that a prepared day hands to dbt: quantities and final prices, and no computed dollars."""

from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.tables.columns import TEXT, UTC_TIME, text_column, utc_column
from pjm_settle_transforms.tables.staged_tables import StagedTable

_TYPES = {"text": TEXT, "node": pa.int64(), "time": UTC_TIME, "flag": pa.bool_(), "whole": pa.int32()}


@cache
def schema_of(table: StagedTable) -> pa.Schema:
    types = {"operating_day": pa.date32()}
    for column in table.columns:
        kind = pa.decimal64(18, column.places) if column.kind == "decimal" else _TYPES[column.kind]
        types[column.name] = pa.list_(kind) if column.name in table.lists else kind
    return pa.schema(types)


class Staged(dict[str, list[pa.Table]]):
    """One day's staged rows, as lists of Arrow tables under each table's name. A table without rows is absent."""

    def __init__(self, day: date) -> None:
        super().__init__()
        self.day = day
        # The memory that the day's tables take.
        self.bytes = 0

    def count(self, table: str) -> int:
        return sum(part.num_rows for part in self.get(table, []))

    def add(self, table: StagedTable, count: int, **columns: Any) -> None:
        """Adds `count` rows to a table. A column that is left out is null.

        A column may be an array or list of scaled integers, intervals or texts. It may also be a pair of an array and a
        mask of the cells that have a value, or one value for every row.
        """
        if count:
            schema = schema_of(table)
            arrays = [pa.repeat(pa.scalar(self.day), count)]
            arrays += [_column(columns.pop(field.name, None), field.type, count) for field in list(schema)[1:]]
            if columns:
                raise KeyError(f"{table.name} has no column {min(columns)}")
            self.setdefault(table.name, []).append(pa.Table.from_arrays(arrays, schema=schema))
            self.bytes += self[table.name][-1].get_total_buffer_size()

    def add_rows(self, table: StagedTable, rows: list[dict[str, Any]]) -> None:
        if rows:
            self.add(table, len(rows), **{name: [row[name] for row in rows] for name in rows[0]})


def _column(values: Any, kind: pa.DataType, count: int) -> pa.Array:
    """Converts any of the forms that `Staged.add` takes to an Arrow array."""
    if values is None:
        return pa.nulls(count, kind)
    if isinstance(values, pa.Array) and values.type == kind:
        return values
    if isinstance(values, pa.Array):
        # This is a column of an input table, which holds scaled integers.
        values = (values.fill_null(0).to_numpy(), values.is_valid().to_numpy(zero_copy_only=False))
    if isinstance(values, str):
        return text_column(np.zeros(count, np.int32), [values])
    if kind == TEXT:
        return pa.array(values, pa.string()).dictionary_encode()
    if pa.types.is_list(kind):
        # Each row of the matrix becomes one list.
        offsets = np.arange(count + 1, dtype=np.int32) * values.shape[1]
        return pa.ListArray.from_arrays(offsets, _column(values.ravel(), kind.value_type, values.size))
    values, has_value = values if isinstance(values, tuple) else (values, None)
    mask = None if has_value is None or has_value.all() else ~has_value
    if np.isscalar(values):
        values = np.full(count, values)
    if kind == UTC_TIME:
        return utc_column(pa.array(values, pa.int64(), mask=mask))
    if pa.types.is_decimal(kind):
        return pa.array(values, pa.int64(), mask=mask).view(kind)
    return pa.array(values, kind, mask=mask)
