"""Between Arrow tables, which hold rows, and the plain integer arrays that the rules work on."""

import hashlib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cache

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import INTERVAL_SECONDS, PER_HOUR
from pjm_settle_transforms.inputs.tables import PRICE_PLACES, SCHEMAS, TEXT

UTC_TIME = pa.timestamp("us", "UTC")
NOT_LISTED, UNREADABLE = -1, -2
_NO_VALUE = np.iinfo(np.int64).min
_MICROSECONDS = INTERVAL_SECONDS * 1_000_000
_PROVENANCE = ("file", "row", "problem", "found")


@cache
def no_rows(table: str) -> pa.Table:
    return SCHEMAS[table].append(pa.field("file", TEXT)).empty_table()


def joined(tables: Sequence[pa.Table]) -> pa.Table:
    """One table with one chunk, and so one dictionary, for each column."""
    filled = [table for table in tables if table.num_rows] or tables[:1]
    return filled[0] if len(filled) == 1 else pa.concat_tables(filled).combine_chunks()


def array(rows: pa.Table, name: str) -> pa.Array:
    column = rows.column(name)
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def numbers(rows: pa.Table, name: str, null: int | bool = 0) -> np.ndarray:
    return _filled(array(rows, name), null)


def _filled(column: pa.Array, null: int | bool) -> np.ndarray:
    if column.null_count:
        column = column.fill_null(pa.scalar(null).cast(column.type))
    return column.to_numpy(zero_copy_only=False)


def has_value(rows: pa.Table, name: str) -> np.ndarray:
    column = array(rows, name)
    return column.is_valid().to_numpy(zero_copy_only=False) if column.null_count else np.ones(len(column), bool)


def positions_in(rows: pa.Table, name: str, keys: Mapping[str, int]) -> np.ndarray:
    """Each row's number in `keys` for a text column, or NOT_LISTED, or UNREADABLE where the cell is null."""
    column = array(rows, name)
    lookup = np.array([*(keys.get(text, NOT_LISTED) for text in column.dictionary.to_pylist()), UNREADABLE], np.int32)
    return lookup[_filled(column.indices, -1)]


def is_one_of(rows: pa.Table, name: str, *texts: str) -> np.ndarray:
    return positions_in(rows, name, dict.fromkeys(texts, 0)) == 0


def distinct(rows: pa.Table, name: str) -> list[str]:
    column = array(rows, name)
    return sorted(column.dictionary.take(column.indices.unique().drop_null()).to_pylist())


def numbered(keys: Sequence[str]) -> dict[str, int]:
    return {key: n for n, key in enumerate(keys)}


def value_columns(rows: pa.Table) -> list[str]:
    return [name for name in rows.column_names if name not in _PROVENANCE]


def comparable(rows: pa.Table, name: str) -> np.ndarray:
    """Integers that are equal, and sort, as the column's cells do."""
    column = array(rows, name)
    if column.type == TEXT:
        return positions_in(rows, name, numbered(distinct(rows, name)))
    if column.type == pa.date32():
        column = column.view(pa.int32())
    return _filled(column.cast(pa.int64()), _NO_VALUE) if column.null_count else _filled(column, 0)


def digest(rows: pa.Table) -> str:
    """A hash of input rows' values, whichever files and lines they stand in."""
    hashed = hashlib.sha256()
    for name in value_columns(rows):
        hashed.update(repr((name, rows.field(name).type == TEXT and distinct(rows, name))).encode())
        hashed.update(np.ascontiguousarray(comparable(rows, name)).data)
    return hashed.hexdigest()


def text_column(codes: np.ndarray, texts: Sequence[str]) -> pa.Array:
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32, copy=False), pa.array(texts, pa.string()))


def utc_column(intervals: pa.Array) -> pa.Array:
    mask = intervals.is_null().to_numpy(zero_copy_only=False) if intervals.null_count else None
    return pa.array(_filled(intervals, 0).astype(np.int64) * _MICROSECONDS, UTC_TIME, mask=mask)


def _stored_name(field: pa.Field) -> str:
    if b"time" in (field.metadata or {}):
        return "interval_start_utc" if field.name == "interval" else f"{field.name}_utc"
    # Every published table starts with the day's own `version`.
    return {"version": "row_version", "file": "source_file", "row": "source_row"}.get(field.name, field.name)


def as_stored(rows: pa.Table) -> pa.Table:
    """Sound input rows as a version keeps them: decimals and times that any SQL engine reads."""
    columns = {}
    for field in rows.schema:
        column, marks = array(rows, field.name), field.metadata or {}
        if b"places" in marks:
            column = column.view(pa.decimal64(18, int(marks[b"places"])))
        elif b"time" in marks:
            column = utc_column(column)
        if field.name not in ("problem", "found"):
            columns[_stored_name(field)] = column
    return pa.table(columns)


def from_stored(table: str, stored: pa.Table) -> pa.Table:
    columns, schema = [], no_rows(table).schema
    for field in schema:
        marks = field.metadata or {}
        if field.name in ("problem", "found"):
            columns.append(pa.nulls(stored.num_rows, TEXT))
            continue
        column = array(stored, _stored_name(field))
        if b"places" in marks:
            column = column.cast(pa.decimal64(18, int(marks[b"places"]))).view(pa.int64())
        elif b"time" in marks:
            column = pa.array(column.cast(UTC_TIME).view(pa.int64()).to_numpy() // _MICROSECONDS)
        columns.append(column.cast(field.type))
    return pa.Table.from_arrays(columns, schema=schema)


def scaled_price(dollars: Decimal) -> int:
    return int(dollars.scaleb(PRICE_PLACES))


def rounded_mean(total: np.ndarray, count: int) -> np.ndarray:
    """`total / count`, half away from zero."""
    return np.sign(total) * ((2 * np.abs(total) + count) // (2 * count))


def any_in_hour(mask: np.ndarray) -> np.ndarray:
    """A mask whose last axis is intervals, by hour."""
    return np.asarray(mask.reshape(*mask.shape[:-1], mask.shape[-1] // PER_HOUR, PER_HOUR).any(axis=-1))


def stretches(mask: np.ndarray, first: int = 0) -> list[tuple[int, int]]:
    """The start and exclusive end of each run of True, counting from `first`."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)) + first
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def mask_of(runs: Sequence[Sequence[int]], start: int, end: int) -> np.ndarray:
    """The reverse of `stretches`, from `start` to `end`."""
    mask = np.zeros(end - start, bool)
    for first, last in runs:
        mask[max(first - start, 0) : max(last - start, 0)] = True
    return mask
